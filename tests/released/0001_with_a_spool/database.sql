BEGIN TRANSACTION;
CREATE TABLE barndaq_schema (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT barndaq_schema_pkc PRIMARY KEY (version_num)
);
INSERT INTO "barndaq_schema" VALUES('0001');
CREATE TABLE changes (
	site_id INTEGER NOT NULL, 
	day INTEGER NOT NULL, 
	mark BIGINT NOT NULL, 
	PRIMARY KEY (site_id, day)
);
INSERT INTO "changes" VALUES(1,20526,6605935118060834528);
CREATE TABLE channels (
	site_id INTEGER NOT NULL, 
	id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	unit TEXT NOT NULL, 
	average_ms BIGINT NOT NULL, 
	PRIMARY KEY (site_id, id), 
	UNIQUE (site_id, name, unit, average_ms)
);
INSERT INTO "channels" VALUES(1,1,'weather.wind','m/s',0);
CREATE TABLE events (
	site_id INTEGER NOT NULL, 
	id BIGINT NOT NULL, 
	time_ms BIGINT NOT NULL, 
	source TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	message TEXT NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (site_id, id)
);
INSERT INTO "events" VALUES(1,1,1798087586249,'weather','imported','wind.txt: 6 samples',X'');
CREATE TABLE flags (
	bit BIGINT NOT NULL, 
	name TEXT NOT NULL, 
	PRIMARY KEY (bit)
);
INSERT INTO "flags" VALUES(1,'missing');
INSERT INTO "flags" VALUES(2,'not_measured');
INSERT INTO "flags" VALUES(4,'not_calculated');
INSERT INTO "flags" VALUES(8,'saturated');
INSERT INTO "flags" VALUES(16,'mixed');
INSERT INTO "flags" VALUES(32,'conflict');
INSERT INTO "flags" VALUES(64,'clock');
INSERT INTO "flags" VALUES(128,'device_error');
INSERT INTO "flags" VALUES(256,'device_warning');
INSERT INTO "flags" VALUES(512,'air_flow');
INSERT INTO "flags" VALUES(1024,'filter_alignment');
INSERT INTO "flags" VALUES(2048,'power_lost');
INSERT INTO "flags" VALUES(4096,'operating_fault');
INSERT INTO "flags" VALUES(8192,'event_mark');
INSERT INTO "flags" VALUES(16384,'over_range');
INSERT INTO "flags" VALUES(32768,'wrong_gas');
INSERT INTO "flags" VALUES(65536,'not_controlling');
INSERT INTO "flags" VALUES(131072,'pressure_limit');
CREATE TABLE journal (
	site_id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	number INTEGER NOT NULL, 
	revision INTEGER NOT NULL, 
	entered_ms BIGINT NOT NULL, 
	source TEXT NOT NULL, 
	start_ms BIGINT NOT NULL, 
	end_ms BIGINT, 
	withdrawn BOOLEAN NOT NULL, 
	details JSON NOT NULL, 
	PRIMARY KEY (site_id, kind, number, revision)
);
INSERT INTO "journal" VALUES(1,'site_file',1,1,1798087586240,'import',1798087586235,NULL,0,'{"text": "[site]\nname = \"released\"\ntimezone = \"Europe/Paris\"\nsimulated = true\n\n[devices.innova]\ndriver = \"innova1312\"\nport = \"COM1\"\nreference = \"20 degC\"\nmode = \"synchronised\"\n\n[devices.innova.filters]\nA = \"CH4\"\n\n[devices.innova.channels.CH4]\naccuracy = \"2.5 %\"\nnoise = \"1 %\"\n\n[devices.sampler]\ndriver = \"innova1309\"\nvia = \"innova\"\n\n[devices.logger]\ndriver = \"cr1000\"\nport = \"COM2\"\ntimezone = \"+01:00\"\ntables = [\n    \"Min10\",\n]\n\n[devices.logger.channels.Flow_Avg]\nunit = \"m3/h\"\naccuracy = \"2 %\"\n\n[devices.weather]\ndriver = \"file\"\ntime = \"time\"\n\n[devices.weather.channels.wind]\nunit = \"m/s\"\n\n[cycles.main]\nanalyser = \"innova\"\nmultiplexer = \"sampler\"\nperiod = \"15 min\"\nreadings = 3\nkeep = 1\n\n[cycles.main.lines]\nroom = 1\nc1 = 2\n\n[chambers.c1]\nvolume = \"6 m3\"\ninlet = \"room\"\noutlet = \"c1\"\nflow = \"logger.Flow_Avg\"\ntemperature = \"logger.Temp_Avg\"\npressure = \"100.8 kPa\"\n"}');
CREATE TABLE positions (
	site_id INTEGER NOT NULL, 
	device TEXT NOT NULL, 
	name TEXT NOT NULL, 
	position JSON NOT NULL, 
	PRIMARY KEY (site_id, device, name)
);
INSERT INTO "positions" VALUES(1,'weather','sha256 5bf47af0b2edeaa4027a658a605e133317f8333d4d5b1a9186c9c544344d0b76','{"device": {"driver": "file", "time": "time", "channels": {"wind": {"unit": "m/s"}}}, "zone": "Europe/Paris"}');
INSERT INTO "positions" VALUES(1,'weather','name wind.txt','{"device": {"driver": "file", "time": "time", "channels": {"wind": {"unit": "m/s"}}}, "zone": "Europe/Paris"}');
CREATE TABLE rigs (
	site_id INTEGER NOT NULL, 
	rig TEXT NOT NULL, 
	host TEXT NOT NULL, 
	is_running BOOLEAN NOT NULL, 
	run TEXT NOT NULL, 
	number BIGINT NOT NULL, 
	PRIMARY KEY (site_id, rig)
);
CREATE TABLE samples (
	site_id INTEGER NOT NULL, 
	channel_id INTEGER NOT NULL, 
	time_ms BIGINT NOT NULL, 
	variant SMALLINT NOT NULL, 
	value DOUBLE, 
	flags BIGINT NOT NULL, 
	PRIMARY KEY (site_id, channel_id, time_ms, variant)
)
 WITHOUT ROWID

;
INSERT INTO "samples" VALUES(1,1,1773446400000,0,1.0,0);
INSERT INTO "samples" VALUES(1,1,1773447000000,0,2.0,0);
INSERT INTO "samples" VALUES(1,1,1773447600000,0,3.0,0);
INSERT INTO "samples" VALUES(1,1,1773448200000,0,4.0,0);
INSERT INTO "samples" VALUES(1,1,1773448800000,0,5.0,0);
INSERT INTO "samples" VALUES(1,1,1773449400000,0,6.0,0);
CREATE TABLE sites (
	id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	simulated BOOLEAN NOT NULL, 
	PRIMARY KEY (id), 
	UNIQUE (name)
);
INSERT INTO "sites" VALUES(1,'released',1);
CREATE TABLE texts (
	site_id INTEGER NOT NULL, 
	channel_id INTEGER NOT NULL, 
	time_ms BIGINT NOT NULL, 
	variant SMALLINT NOT NULL, 
	value TEXT, 
	flags BIGINT NOT NULL, 
	PRIMARY KEY (site_id, channel_id, time_ms, variant)
)
 WITHOUT ROWID

;
CREATE TABLE visits (
	site_id INTEGER NOT NULL, 
	cycle TEXT NOT NULL, 
	start_ms BIGINT NOT NULL, 
	end_ms BIGINT NOT NULL, 
	line TEXT NOT NULL, 
	valve INTEGER NOT NULL, 
	state TEXT NOT NULL, 
	cause TEXT NOT NULL, 
	PRIMARY KEY (site_id, cycle, start_ms)
);
CREATE VIEW readings AS
SELECT sites.name AS site,
       strftime('%Y-%m-%dT%H:%M:%fZ', samples.time_ms / 1000.0, 'unixepoch') AS time,
       samples.time_ms AS time_ms,
       channels.name AS channel,
       samples.value AS value,
       channels.unit AS unit,
       coalesce((SELECT group_concat(name, ';') FROM flags WHERE samples.flags & bit <> 0), '') AS flags
FROM sites
JOIN channels ON channels.site_id = sites.id
JOIN samples ON samples.site_id = channels.site_id AND samples.channel_id = channels.id;
COMMIT;
