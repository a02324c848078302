-- One site's methane readings, for a time series panel on a PostgreSQL data source.
SELECT time, channel AS metric, value
FROM readings
WHERE site = 'chambers'
  AND channel = 'innova.CH4'
  AND flags = ''
  AND time_ms BETWEEN ${__from} AND ${__to}
ORDER BY time_ms
