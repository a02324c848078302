BEGIN TRANSACTION;
CREATE TABLE barndaq_schema (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT barndaq_schema_pkc PRIMARY KEY (version_num)
);
INSERT INTO "barndaq_schema" VALUES('0003');
CREATE TABLE changes (
	site_id INTEGER NOT NULL, 
	day INTEGER NOT NULL, 
	mark BIGINT NOT NULL, 
	PRIMARY KEY (site_id, day)
);
INSERT INTO "changes" VALUES(1,20526,6572796916609759958);
INSERT INTO "changes" VALUES(1,20525,5009257749871675106);
INSERT INTO "changes" VALUES(1,20527,8912998124528800204);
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
INSERT INTO "channels" VALUES(1,2,'logger.Temp_Avg','Deg C',600000);
INSERT INTO "channels" VALUES(1,3,'logger.Flow_Avg','m3/h',600000);
INSERT INTO "channels" VALUES(1,4,'innova.CH4','mg/m3',0);
INSERT INTO "channels" VALUES(1,5,'innova.H2O','mg/m3',0);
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
INSERT INTO "events" VALUES(1,2,1773446400000,'barndaq','started','version 0.1.0',X'');
INSERT INTO "events" VALUES(1,3,1773446400000,'innova','connected','measuring, synchronised',X'');
INSERT INTO "events" VALUES(1,4,1773446400000,'logger','connected','CR1000.Std.24, serial SIM1; program CPU:simulated.CR1 is running',X'');
INSERT INTO "events" VALUES(1,5,1773446400000,'sampler','connected','all valves closed, routed to the waste outlet',X'');
INSERT INTO "events" VALUES(1,6,1773446400000,'sampler','device_status','warnings: 1 (reset); errors: 128 (power up)',X'310A313238');
INSERT INTO "events" VALUES(1,7,1773446420000,'sampler','device_status','warnings: none; errors: none',X'300A30');
INSERT INTO "events" VALUES(1,8,1773450000000,'barndaq','stopped','it was told to',X'');
INSERT INTO "events" VALUES(1,9,1798090475751,'weather','imported','import 2 (b.csv): 2 samples',X'');
INSERT INTO "events" VALUES(1,10,1798090475822,'weather','imported','import 3 (c.csv): 1 samples',X'');
INSERT INTO "events" VALUES(1,11,1798090475883,'weather','imported','import 3 (c.csv) is withdrawn',X'');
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
CREATE TABLE import_parts (
	site_id INTEGER NOT NULL, 
	id INTEGER NOT NULL, 
	import_id INTEGER NOT NULL, 
	device TEXT NOT NULL, 
	first_ms BIGINT NOT NULL, 
	last_ms BIGINT NOT NULL, 
	size INTEGER NOT NULL, 
	overrides_below INTEGER NOT NULL, 
	state TEXT NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (site_id, id)
);
INSERT INTO "import_parts" VALUES(1,1,1,'weather',1773446400000,1773449400000,6,0,'in force',X'6E780163648000462269868E252FE700151F50E704EB2044438CFD600F35DE014273406901282D02A525A03403D100007EB60A1C');
INSERT INTO "import_parts" VALUES(1,2,2,'weather',1773450000000,1773450600000,2,0,'in force',X'6E7801636480004628DD5076FBE51C20E7803A275404440938403822501AC2039100CC7B04EE');
INSERT INTO "import_parts" VALUES(1,3,3,'weather',1773536400000,1773536400000,1,0,'withdrawn',X'6E780163648080864B8CEFE73042390C020E30160041F20331');
INSERT INTO "import_parts" VALUES(1,4,4,'',1773442800000,1773442800000,1,0,'in force',X'6A789C6590E1AAC2300C855F45FA5B2E9BEEA2F8023E8448C96DE3ACDB3249536488EF7ED33A51F05F723E72C23987BBA134FC219BDDA25E2ECC099C449DEF268E891DEA685C6D944401169B59BDD9AC9B66B5ADAA9F4A01922F32A5BED7F516E4EC196EA4D209FA88AA018501FAECB52F5E03C468BB5685E6B778F88092718681043A546CAFC8D6BF9D6700CE250637BD81E7C90E205252CC5ACBA3FE40426E155E8A57F938F3C48140EF28088F2D92FD7A47A394F8E6A14B8753CE787845F90891BB7976F5D1D2F171FC0788C56E3C');
CREATE TABLE imports (
	site_id INTEGER NOT NULL, 
	id INTEGER NOT NULL, 
	kind TEXT NOT NULL, 
	device TEXT NOT NULL, 
	digest TEXT NOT NULL, 
	sheet TEXT NOT NULL, 
	paths JSON NOT NULL, 
	terms JSON NOT NULL, 
	kept_under JSON NOT NULL, 
	imported_ms BIGINT NOT NULL, 
	overrides_below INTEGER NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (site_id, id)
);
INSERT INTO "imports" VALUES(1,1,'earlier','weather','','','[]','{}','{}',1798090475725,0,'in force');
INSERT INTO "imports" VALUES(1,2,'readings','weather','9dbbd626abf94bbe364904509974201eb7b52b48cf0149fa61b44bb4fe86cdda','','["/data/b.csv"]','{"time": ["time"], "timezone": "Europe/Paris", "channels": {"wind": {"unit": "m/s"}}}','{}',1798090475719,0,'in force');
INSERT INTO "imports" VALUES(1,3,'readings','weather','01b86ccfe21f8c0fd21587599b74133c2a7c28482fa739318b5d8b37755b76e5','','["/data/c.csv"]','{"time": ["time"], "timezone": "Europe/Paris", "channels": {"wind": {"unit": "m/s"}}}','{}',1798090475800,0,'withdrawn');
INSERT INTO "imports" VALUES(1,4,'trials','','f7503b252bf8eae59c330b41d067b1ba6fea4d3c433c87cbe0574154dea867a3','','["/data/t.csv"]','{"timezone": "Europe/Paris", "channels": {}}','{}',1798090475927,0,'in force');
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
INSERT INTO "journal" VALUES(1,'trial',1,1,1798090475936,'c1',1773442800000,NULL,0,'{"by_import": 4, "animal": "G1", "mass_kg": 45.0, "diet": "", "intake_kg_per_d": null, "intake_accuracy": null, "dry_matter": null, "gross_energy_mj_per_kg": null, "urinary_nitrogen_g_per_d": null, "note": ""}');
CREATE TABLE kept (
	site_id INTEGER NOT NULL, 
	product TEXT NOT NULL, 
	source TEXT NOT NULL, 
	gas TEXT NOT NULL, 
	start_ms BIGINT NOT NULL, 
	settings TEXT NOT NULL, 
	site_file TEXT NOT NULL, 
	fingerprint TEXT NOT NULL, 
	aftermath_s DOUBLE NOT NULL, 
	reach_s DOUBLE NOT NULL, 
	worked_out_ms BIGINT NOT NULL, 
	content TEXT NOT NULL, 
	PRIMARY KEY (site_id, product, source, gas, start_ms)
);
INSERT INTO "kept" VALUES(1,'hour','c1','CH4',1773442800000,'087e7acdcb2f1ccf4d5840744e2131e2','site.toml','3e89472973dcf0a3184604156ef886a7',2.91984869185205616302e+03,0.0,1798090476001,'[["c1","CH4","2026-03-14T01:00:00+01:00","2026-03-14T02:00:00+01:00",-0.00164687296,0.000590472234,0.625,"incomplete;no_exhaust;no_inlet;negative",0.000589716856,2.98578145e-05,null,null,null,54.0164984,2.03386166,1.98942938,null,"innova.CH4 noise","G1",-0.00164687296,null,9.00274973,null,null,null,null,null]]');
INSERT INTO "kept" VALUES(1,'day','c1','CH4',1773442800000,'087e7acdcb2f1ccf4d5840744e2131e2','site.toml','3e89472973dcf0a3184604156ef886a7',2.91984869185205616302e+03,0.0,1798090476005,'[["c1","CH4","2026-03-14T00:00:00+01:00","2026-03-15T00:00:00+01:00",-0.00164687296,0.000590472234,0.026041667,"incomplete;no_exhaust;no_inlet;no_flow;no_temperature;negative",0.000589716856,2.98578145e-05,null,null,null,54.0164984,2.03386166,1.98942938,null,"innova.CH4 noise","G1",-0.00164687296,null,9.00274973,null,null,null,null,null]]');
INSERT INTO "kept" VALUES(1,'mean','c1','CH4',1773442800000,'087e7acdcb2f1ccf4d5840744e2131e2','site.toml','3e89472973dcf0a3184604156ef886a7',2.91984869185205616302e+03,0.0,1798090476006,'[-0.0016468729639716202,{"innova.CH4 span":-2.3770563756562176e-05,"logger.Flow_Avg span":-1.8067910420121465e-05,"innova.CH4 noise":0.0005896860944327415,"innova.H2O noise":6.023282319513704e-06},2250.0,2250.000000000001,65567,[[1773442800.0,1773446972.0,30],[1773449222.0,1773529200.0,30]]]');
INSERT INTO "kept" VALUES(1,'readings','c1','CH4',1773442800000,'087e7acdcb2f1ccf4d5840744e2131e2','site.toml','3e89472973dcf0a3184604156ef886a7',2.91984869185205616302e+03,0.0,1798090476007,'{"c1":["mg/m3",[1773447872.0,1773448772.0,1773449592.0,1773449632.0],[1.3632,1.2585,1.2888,1.371],["kept","kept","too early in its visit","too early in its visit"]],"room":["mg/m3",[1773448322.0,1773449222.0,1773447342.0,1773447382.0],[1.3236,1.3586,1.43,1.2497],["kept","kept","too early in its visit","too early in its visit"]]}');
CREATE TABLE positions (
	site_id INTEGER NOT NULL, 
	device TEXT NOT NULL, 
	name TEXT NOT NULL, 
	position JSON NOT NULL, 
	PRIMARY KEY (site_id, device, name)
);
INSERT INTO "positions" VALUES(1,'weather','sha256 5bf47af0b2edeaa4027a658a605e133317f8333d4d5b1a9186c9c544344d0b76','{"device": {"driver": "file", "time": "time", "channels": {"wind": {"unit": "m/s"}}}, "zone": "Europe/Paris"}');
INSERT INTO "positions" VALUES(1,'weather','name wind.txt','{"device": {"driver": "file", "time": "time", "channels": {"wind": {"unit": "m/s"}}}, "zone": "Europe/Paris"}');
INSERT INTO "positions" VALUES(1,'logger','.program','{"description": "CR1000.Std.24, serial SIM1; program CPU:simulated.CR1 is running", "compiled_s": 1142297100.0}');
INSERT INTO "positions" VALUES(1,'logger','.owners','{"Temp_Avg": "Min10", "Flow_Avg": "Min10"}');
INSERT INTO "positions" VALUES(1,'logger','.intervals','{"Min10": 600.0}');
INSERT INTO "positions" VALUES(1,'logger','Min10','{"signature": 55033, "record": 7, "logger_s": 1142301600.0}');
INSERT INTO "positions" VALUES(1,'logger','.last','{"Min10": 1773450000.0}');
CREATE TABLE rigs (
	site_id INTEGER NOT NULL, 
	rig TEXT NOT NULL, 
	host TEXT NOT NULL, 
	is_running BOOLEAN NOT NULL, 
	run TEXT NOT NULL, 
	number BIGINT NOT NULL, 
	PRIMARY KEY (site_id, rig)
);
INSERT INTO "rigs" VALUES(1,'db2d4fcbaa8d563f','vm',0,'0755bd9ad1eb39ab',1);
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
INSERT INTO "samples" VALUES(1,1,1773450000000,0,4.0,0);
INSERT INTO "samples" VALUES(1,1,1773450600000,0,5.0,0);
INSERT INTO "samples" VALUES(1,2,1773445800000,0,22.3250732421875,0);
INSERT INTO "samples" VALUES(1,2,1773446400000,0,2.22903118133544921866e+01,0);
INSERT INTO "samples" VALUES(1,2,1773447000000,0,2.2246685028076171875e+01,0);
INSERT INTO "samples" VALUES(1,2,1773447600000,0,2.22063961029052734383e+01,0);
INSERT INTO "samples" VALUES(1,2,1773448200000,0,2.21695213317871093745e+01,0);
INSERT INTO "samples" VALUES(1,2,1773448800000,0,2.21361312866210937491e+01,0);
INSERT INTO "samples" VALUES(1,2,1773449400000,0,2.21062908172607421866e+01,0);
INSERT INTO "samples" VALUES(1,2,1773450000000,0,2.20800533294677734383e+01,0);
INSERT INTO "samples" VALUES(1,3,1773445800000,0,5.4003543853759765625e+01,0);
INSERT INTO "samples" VALUES(1,3,1773446400000,0,5.39933700561523437482e+01,0);
INSERT INTO "samples" VALUES(1,3,1773447000000,0,5.39700050354003906232e+01,0);
INSERT INTO "samples" VALUES(1,3,1773447600000,0,5.40395889282226562491e+01,0);
INSERT INTO "samples" VALUES(1,3,1773448200000,0,5.40386810302734375008e+01,0);
INSERT INTO "samples" VALUES(1,3,1773448800000,0,5.39479598999023437491e+01,0);
INSERT INTO "samples" VALUES(1,3,1773449400000,0,5.40526618957519531258e+01,0);
INSERT INTO "samples" VALUES(1,3,1773450000000,0,5.40022926330566406267e+01,0);
INSERT INTO "samples" VALUES(1,4,1773446420000,0,1.3273,16);
INSERT INTO "samples" VALUES(1,4,1773446460000,0,1.3603,0);
INSERT INTO "samples" VALUES(1,4,1773446500000,0,1.3289,0);
INSERT INTO "samples" VALUES(1,4,1773446892000,0,1.347,0);
INSERT INTO "samples" VALUES(1,4,1773446932000,0,1.3407,0);
INSERT INTO "samples" VALUES(1,4,1773446972000,0,1.3053,0);
INSERT INTO "samples" VALUES(1,4,1773447342000,0,1.43,0);
INSERT INTO "samples" VALUES(1,4,1773447382000,0,1.2497,0);
INSERT INTO "samples" VALUES(1,4,1773447422000,0,1.358,0);
INSERT INTO "samples" VALUES(1,4,1773447792000,0,1.3188,0);
INSERT INTO "samples" VALUES(1,4,1773447832000,0,1.3168,0);
INSERT INTO "samples" VALUES(1,4,1773447872000,0,1.3632,0);
INSERT INTO "samples" VALUES(1,4,1773448242000,0,1.3774,0);
INSERT INTO "samples" VALUES(1,4,1773448282000,0,1.2922,0);
INSERT INTO "samples" VALUES(1,4,1773448322000,0,1.3236,0);
INSERT INTO "samples" VALUES(1,4,1773448692000,0,1.3047,0);
INSERT INTO "samples" VALUES(1,4,1773448732000,0,1.3156,0);
INSERT INTO "samples" VALUES(1,4,1773448772000,0,1.2585,0);
INSERT INTO "samples" VALUES(1,4,1773449142000,0,1.2777,0);
INSERT INTO "samples" VALUES(1,4,1773449182000,0,1.4033,0);
INSERT INTO "samples" VALUES(1,4,1773449222000,0,1.3586,0);
INSERT INTO "samples" VALUES(1,4,1773449592000,0,1.2888,0);
INSERT INTO "samples" VALUES(1,4,1773449632000,0,1.371,0);
INSERT INTO "samples" VALUES(1,4,1773449672000,0,1.3348,0);
INSERT INTO "samples" VALUES(1,5,1773446420000,0,7437.1,16);
INSERT INTO "samples" VALUES(1,5,1773446460000,0,7571.8,0);
INSERT INTO "samples" VALUES(1,5,1773446500000,0,7458.2,0);
INSERT INTO "samples" VALUES(1,5,1773446892000,0,7424.9,0);
INSERT INTO "samples" VALUES(1,5,1773446932000,0,7357.6,0);
INSERT INTO "samples" VALUES(1,5,1773446972000,0,7520.0,0);
INSERT INTO "samples" VALUES(1,5,1773447342000,0,7485.1,0);
INSERT INTO "samples" VALUES(1,5,1773447382000,0,7431.5,0);
INSERT INTO "samples" VALUES(1,5,1773447422000,0,7398.1,0);
INSERT INTO "samples" VALUES(1,5,1773447792000,0,7235.3,0);
INSERT INTO "samples" VALUES(1,5,1773447832000,0,7393.1,0);
INSERT INTO "samples" VALUES(1,5,1773447872000,0,7374.7,0);
INSERT INTO "samples" VALUES(1,5,1773448242000,0,7385.4,0);
INSERT INTO "samples" VALUES(1,5,1773448282000,0,7495.1,0);
INSERT INTO "samples" VALUES(1,5,1773448322000,0,7459.1,0);
INSERT INTO "samples" VALUES(1,5,1773448692000,0,7382.9,0);
INSERT INTO "samples" VALUES(1,5,1773448732000,0,7486.7,0);
INSERT INTO "samples" VALUES(1,5,1773448772000,0,7594.0,0);
INSERT INTO "samples" VALUES(1,5,1773449142000,0,7434.6,0);
INSERT INTO "samples" VALUES(1,5,1773449182000,0,7435.7,0);
INSERT INTO "samples" VALUES(1,5,1773449222000,0,7530.1,0);
INSERT INTO "samples" VALUES(1,5,1773449592000,0,7373.0,0);
INSERT INTO "samples" VALUES(1,5,1773449632000,0,7479.3,0);
INSERT INTO "samples" VALUES(1,5,1773449672000,0,7359.6,0);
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
INSERT INTO "visits" VALUES(1,'main',1773446401000,1773446500000,'room',1,'complete','');
INSERT INTO "visits" VALUES(1,'main',1773446851000,1773446972000,'c1',2,'complete','');
INSERT INTO "visits" VALUES(1,'main',1773447301001,1773447422000,'room',1,'complete','');
INSERT INTO "visits" VALUES(1,'main',1773447751000,1773447872000,'c1',2,'complete','');
INSERT INTO "visits" VALUES(1,'main',1773448201001,1773448322000,'room',1,'complete','');
INSERT INTO "visits" VALUES(1,'main',1773448651000,1773448772000,'c1',2,'complete','');
INSERT INTO "visits" VALUES(1,'main',1773449101001,1773449222000,'room',1,'complete','');
INSERT INTO "visits" VALUES(1,'main',1773449551000,1773449672000,'c1',2,'complete','');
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
CREATE INDEX import_parts_by_import ON import_parts (site_id, import_id, id);
CREATE INDEX import_parts_by_time ON import_parts (site_id, last_ms, first_ms);
CREATE VIEW results AS
SELECT sites.name AS site, kept.product AS per, kept.source AS "source", kept.gas AS "gas", json_extract(cells.value, '$[2]') AS "start", json_extract(cells.value, '$[3]') AS "end", json_extract(cells.value, '$[4]') AS "g_per_h", json_extract(cells.value, '$[5]') AS "u_g_per_h", json_extract(cells.value, '$[6]') AS "coverage", json_extract(cells.value, '$[7]') AS "flags", json_extract(cells.value, '$[8]') AS "u_noise_g_per_h", json_extract(cells.value, '$[9]') AS "u_bias_g_per_h", json_extract(cells.value, '$[10]') AS "g_per_h_per_animal", json_extract(cells.value, '$[11]') AS "g_per_h_per_500kg", json_extract(cells.value, '$[12]') AS "g_per_h_per_m2", json_extract(cells.value, '$[13]') AS "flow_m3_per_h", json_extract(cells.value, '$[14]') AS "inlet_ppm", json_extract(cells.value, '$[15]') AS "exhaust_ppm", json_extract(cells.value, '$[16]') AS "line", json_extract(cells.value, '$[17]') AS "largest_uncertainty", json_extract(cells.value, '$[18]') AS "animal", json_extract(cells.value, '$[19]') AS "g_per_h_uncorrected", json_extract(cells.value, '$[20]') AS "recovery_percent", json_extract(cells.value, '$[21]') AS "air_changes_per_h", json_extract(cells.value, '$[22]') AS "method", json_extract(cells.value, '$[23]') AS "reason", json_extract(cells.value, '$[24]') AS "linear_g_per_h_per_m2", json_extract(cells.value, '$[25]') AS "exponential_g_per_h_per_m2", json_extract(cells.value, '$[26]') AS "detection_limit_g_per_h_per_m2", json_extract(cells.value, '$[27]') AS "u_sampling_g_per_h", strftime('%Y-%m-%dT%H:%M:%fZ', kept.worked_out_ms / 1000.0, 'unixepoch') AS worked_out
FROM sites
JOIN kept ON kept.site_id = sites.id
CROSS JOIN json_each(kept.content) AS cells
WHERE kept.product IN ('hour', 'day');
COMMIT;
