import re
import subprocess
import sys
from pathlib import Path

from daq.acquire.records import Readings
from daq.rehearsal.scenarios import scenario_text
from daq.store.database import Database
from daq.store.writing import write
from drivers.readings import Batch, Channel, Flag, Sample
from tests.support import make_site, needs_program, site_head

DEPLOY = Path(__file__).parents[1] / "deploy"


@needs_program("systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    text = (DEPLOY / "barndaq.service").read_text()
    (unit := tmp_path / "barndaq.service").write_text(
        text.replace("/opt/barndaq/bin", str(Path(sys.executable).parent))
    )
    verdict = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, "barndaq" in verdict.stderr) == (0, False), verdict.stderr


def test_the_grafana_query_gives_the_good_readings_of_its_period(tmp_path, postgresql):
    url, methane = postgresql.new_database(), Channel("CH4", "mg/m3")
    samples = [Sample(methane, t, 1.5 * t, Flag.MIXED * (t == 2)) for t in range(1, 5)]
    with Database(make_site(tmp_path, "", site_head(url, "chambers")), create=True) as database:
        write(database, [Readings("innova", Batch(samples))])
    query = (
        (DEPLOY / "grafana.sql").read_text().replace("${__from}", "0").replace("${__to}", "3000")
    )
    assert [(t.timestamp(), v) for t, _, v in postgresql.sql(url, query)] == [(1, 1.5), (3, 4.5)]


def test_the_loggers_program_names_every_field_that_the_example_uses():
    aliases = re.findall(r"^Alias .* = (\w+)", (DEPLOY / "chambers.cr1").read_text(), re.M)
    assert set(aliases) == set(re.findall(r"logger\.(\w+)_Avg", scenario_text("chambers")))
