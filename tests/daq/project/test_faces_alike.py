"""The command, the route, the page and Python give the same warnings."""

import html
import json

import pytest

import daq
from tests.support.commands import barndaq, succeed, table
from tests.support.processes import needs_signals, served
from tests.support.site_files import write_site
from tests.support.steady_chamber import SITE, load

pytestmark = needs_signals
COPIED = SITE.replace('driver = "file"', 'driver = "file"\nfollow = "data.csv"') + SITE[
    SITE.index("[chambers.c1]") :
].replace("c1", "c2")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faces")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        load(folder, minutes=range(0, 120, 5))
    with served(write_site(folder, COPIED)) as service:
        yield service


def page(service, path):
    return html.unescape(service.ask(path).body.decode())


def warnings_of(answer):
    return json.loads(answer.headers["Barndaq-Warnings"])


def test_a_slip_in_the_site_file(service):
    slip = 'c1 and c2 have the same flow, "out.flow"'
    assert slip in succeed("results", "--site", service.site).err
    assert slip in daq.open(service.site).results().warnings
    assert slip in warnings_of(service.ask("/api/results"))
    assert slip in page(service, "/")
    assert slip in page(service, "/sources/c1")


def test_a_slip_in_an_entry(service):
    meal = {"source": "c1", "what": "meal", "eaten": "900 kg"}
    assert "900 kg is very much feed" in warnings_of(service.tell("POST", "/api/events", meal))
    assert "900 kg is very much feed" in page(service, "/journal")


def test_an_empty_period(service):
    said = "no chamber or barn has readings in this period; readings are stored from 2026-03-14"
    options = ("--from", "2026-04-01", "--site", service.site)
    for command in ("results", "totals"):
        assert table(command, *options) == []
        assert said in succeed(command, *options).err
    assert said in barndaq("report", *options).err
    assert said in daq.open(service.site).results(start="2026-04-01").warnings[-1]
    answer = service.ask("/api/results?from=2026-04-01")
    assert (answer.json(), said in warnings_of(answer)[-1]) == ([], True)
    assert said in service.ask("/api/report?from=2026-04-01").json()["detail"]
    assert said in page(service, "/sources/c1?from=2026-04-01")
