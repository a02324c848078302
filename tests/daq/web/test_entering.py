"""Rounds and files through the API, with the slips that people make."""

import json
from urllib.parse import quote

import pytest

from daq.site.load import load_site
from daq.store.database import Database
from daq.store.journal import SheetDay
from daq.store.snapshot import snapshot
from tests.support.commands import table
from tests.support.exports import EXPORTS
from tests.support.processes import eventually, served
from tests.support.site_files import write_site
from tests.support.steady_chamber import SITE


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with served(write_site(tmp_path_factory.mktemp("site"), SITE)) as running:
        for animal, start, end in (("Alba", "14", "16"), ("Bea", "16", "18")):
            times = {"start": f"2026-03-{start}T08:00", "end": f"2026-03-{end}T08:00"}
            running.tell("POST", "/api/trials", {"chamber": "c1", "animal": animal, **times})
        yield running


def days(service):
    with Database(load_site(service.site)) as database, snapshot(database) as data:
        return [(each.source, each.offered_kg, each.refused_kg) for each in data.entries(SheetDay)]


def send(service, path, name, body, **headers):
    headers = {"Authorization": f"Bearer {service.token}"} | headers
    return service.ask(f"/api/files{path}name={quote(name)}", "POST", body, **headers)


def test_a_round_is_stored_whole_or_not_at_all_and_can_be_mended(service):
    def enter(day, **form):
        return service.tell("PATCH", f"/api/rounds/2026-03-{day}", form)

    assert enter(15, offered={1: "20"}).status == 200
    changeover = {"refused": {1: "2,5"}, "offered": {2: "9 + 9"}}
    for slip, cause in (
        ({"refused": {1: "25"}}, "more was refused"),
        ({"refused": {2: "1"}}, "Bea was not in c1 on 2026-03-15"),
        ({"milk": {2: "ten"}}, 'milk: "ten" is no credible number of kg for Bea'),
        ({"door": {"c1": True}}, "needed for another day"),
        ({"door": {"c9": True}, "at": "08:00"}, "no chamber or barn"),
    ):
        assert cause in enter(16, **changeover | slip).json()["detail"]
        assert days(service) == [("Alba", 20, None)]
    assert [enter(16, **changeover).status for _ in range(2)] == [200, 200]
    assert days(service) == [("Alba", 20, 2.5), ("Bea", 18, None)]
    page = service.ask("/round?day=2026-03-16").body.decode()
    assert ('name="refused.1"' in page, 'name="offered.1"' in page) == (True, False)
    warned = enter(15, offered={1: ""}).headers["Barndaq-Warnings"]
    assert "no feed offered" in json.loads(warned)[0]


def test_an_event_is_corrected_and_its_amount_taken_back(service):
    meal = {"source": "c1", "what": "meal", "start": "2026-03-14T09:00", "eaten": "9 kg"}
    number = service.tell("POST", "/api/events", meal).json()["event"]
    assert service.tell("PATCH", f"/api/events/{number}", {"eaten": ""}).json()["eaten_kg"] is None


def test_an_unknown_file_gets_a_device_and_is_then_imported(service):
    body = EXPORTS["aeris"].text.encode()
    assert b"[devices.aeris]" in send(service, "/preview?", "a.txt", body).body
    assert send(service, "/devices?", "a.txt", body).status == 204
    eventually(lambda: b"Import into aeris" in send(service, "/preview?", "a.txt", body).body)
    assert not (uploads := service.site.with_name("uploads")).exists()
    added = [send(service, "?into=aeris&", "../../a.txt", body).json()["added"] for _ in range(2)]
    assert (added, [each.name for each in uploads.iterdir()]) == ([18, 0], ["a.txt"])
    assert b"imported before" in send(service, "/preview?", "b.txt", body).body
    other = body.replace(b"2.25", b"9.25")
    assert b"already has readings" in send(service, "/preview?", "b.txt", other).body
    assert send(service, "?into=aeris&", "a.txt", b"something else").status == 409
    assert (uploads / "a.txt").read_bytes() == body
    (record,) = service.ask("/api/imports").json()
    service.tell("DELETE", f"/api/imports/{record['import']}")
    assert table("export", "--site", service.site) == []


def test_a_sheet_is_known_as_one(service):
    body = "cow,date,milk (kg)\nAlba,2026-03-14,30\n"
    assert b"Import into days" in send(service, "/preview?", "milk.csv", body).body


def test_a_file_needs_the_token_a_sound_name_and_its_stated_size(service):
    assert send(service, "/preview?", "a", b"x", Authorization="Bearer no").status == 401
    assert send(service, "/preview?", "a", None, Content_Length="100000001").status == 413
    for name in ("..", "x" * 300, "site.toml.token"):
        assert send(service, "?into=out&", name, b"x").status in (400, 409)
    assert b"not a text file" in send(service, "/preview?", "a", bytes(range(256)) * 999).body
