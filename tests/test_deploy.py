import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from daq.rehearsal.scenarios import scenario_text
from daq.store.database import Database
from daq.store.records import Readings
from daq.store.transaction import write
from drivers.readings import Batch, Channel, Flag, Sample
from tests.support.machine import needs_program
from tests.support.postgresql import PASSWORD
from tests.support.site_files import make_site, site_head

DEPLOY = Path(__file__).parents[1] / "deploy"


@needs_program("systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    text = (DEPLOY / "barndaq.service").read_text()
    (unit := tmp_path / "barndaq.service").write_text(
        text.replace("/opt/barndaq/bin", str(Path(sys.executable).parent))
    )
    verdict = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, "barndaq" in verdict.stderr) == (0, False), verdict.stderr


def test_the_unit_neither_hides_nor_locks_a_folder_that_a_site_may_name():
    unit = dict(re.findall(r"^(\w+)=(.*)", (DEPLOY / "barndaq.service").read_text(), re.M))
    hiding = {"ProtectHome", "PrivateTmp", "DynamicUser", "InaccessiblePaths", "ReadOnlyPaths"}
    assert not hiding & unit.keys()
    assert unit["ProtectSystem"] == "yes"  # "full" locks /etc as well, and "strict" everything


def test_the_container_owns_and_keeps_the_folders_that_it_writes_in():
    (owned,) = re.findall(r"--owner barndaq (.*)", (DEPLOY / "Containerfile").read_text())
    volumes = re.findall(r"^ +- \w+:(/\w+)", (DEPLOY / "compose.yaml").read_text(), re.M)
    assert owned.split() == volumes == ["/site", "/backups"]


@pytest.mark.skipif(sys.platform == "win32", reason="the recipe is for Linux")
def test_the_manuals_password_file_serves_a_command_under_sudo(tmp_path, postgresql):
    url = postgresql.new_database()
    with Database(make_site(tmp_path, "", site_head(url)), create=True):
        site = make_site(tmp_path, "", site_head(url.replace(f":{PASSWORD}", "")))

    def status():
        """sudo passes on no variables, and with -H gives the user's own home."""
        command = [sys.executable, "-c", "from daq.cli.main import main; main()", "status"]
        bare = {"HOME": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
        return subprocess.run([*command, "--site", site.path], env=bare, capture_output=True)

    assert b"no password supplied" in status().stderr
    (line,) = re.findall(
        r"`(\S+:PASSWORD)`", (DEPLOY.parent / "docs/how-to/deploy.md").read_text("utf-8")
    )
    (tmp_path / ".pgpass").touch(0o600)
    (tmp_path / ".pgpass").write_text(line.replace("PASSWORD", PASSWORD))
    assert status().returncode == 0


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
