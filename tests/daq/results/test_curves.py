"""A channel's hourly means, as days are laid over each other."""

import numpy as np
import pytest

from daq.project.opening import Project
from daq.results.curves import channel_curve
from daq.store.database import Database
from daq.store.records import Readings
from daq.store.snapshot import Period
from daq.store.transaction import write
from drivers.readings import Batch, Channel, Sample
from tests.support.site_files import make_site
from tests.support.times import unix_s

LOGGER = '[devices.logger]\ndriver = "cr1000"\nport = "COM3"\ntables = ["Hourly"]\n'
START_S = 86_400 * (unix_s("2026-03-14T12:00+00:00") // 86_400)


@pytest.mark.parametrize(
    ("average_s", "by_stamp", "by_middle"),
    [
        (3600, {23: 10.0, 24: 20.0, 25: 60.0}, {22.5: 10, 23.5: 20, 24.5: 60}),
        (0, {1.25: 10.0, 50.25: 20.0}, {1.5: 10, 50.5: 20}),
    ],
)
def test_each_reading_counts_in_the_hour_that_it_covers(tmp_path, average_s, by_stamp, by_middle):
    site, channel = make_site(tmp_path, LOGGER), Channel("T", "degC", average_s)
    samples = [Sample(channel, START_S + 3600 * hour, value) for hour, value in by_stamp.items()]
    with Database(site, create=True) as database:
        write(database, [Readings("logger", Batch(samples))])
    with Project.at(site.path) as project, project.enquiry() as enquiry:
        period = Period(START_S + 1800, START_S + 3 * 86_400)
        curve = channel_curve(enquiry, "logger.T", period, by_hour=True)
    known = np.isfinite(curve.value)
    hours = (curve.time_s[known] - START_S) / 3600
    assert dict(zip(hours, curve.value[known], strict=True)) == pytest.approx(by_middle)
