"""The API and its guard, on a running service that also has a long record from files."""

import html
import json
import re
import socket
from contextlib import chdir
from http.cookies import SimpleCookie

import pytest
from fastapi import HTTPException, Request

from daq.web.guard import Guard
from tests.support.commands import succeed, table
from tests.support.processes import eventually, served
from tests.support.site_files import simulated_site, write_site
from tests.support.steady_chamber import SITE, load

METER = """
[devices.meter]
driver = "modbus"
port = "/dev/no-such-port"
channels.n = { address = 0, type = "uint16" }
"""
SPIKE_MINUTE = 2001


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("http")
    site = folder / "site.toml"
    with chdir(folder):
        load(folder, METER + SITE, range(4000), CH4=lambda m: 900 if m == SPIKE_MINUTE else 52)
    with served(site) as running:
        yield running


def figures(page):
    found = re.findall("data-figure='(.*?)'", page.body.decode())
    return [json.loads(html.unescape(each)) for each in found]


def test_every_write_needs_the_token_even_on_loopback(service):
    paths = service.ask("/openapi.json").json()["paths"]
    writes = [(m.upper(), path) for path, methods in paths.items() for m in methods if m != "get"]
    cookie = SimpleCookie(service.tell("POST", "/login").headers["Set-Cookie"]).output([], "")
    assert len(writes) > 10
    for method, path in writes:
        filled = path.format(number=1, day="2026-01-01")
        for headers in ({}, {"Authorization": "Bearer guess"}, {"Cookie": cookie}):
            assert service.ask(filled, method, **headers).status == 401
    assert succeed("token", "--site", service.site).out.strip() == service.token
    assert service.token not in service.log.read_text() + cookie


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Host": "rebound.example"}, 421),
        ({"Host": "127.0.0.1.example"}, 421),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
    ],
)
def test_other_hosts_and_sites_are_refused(service, headers, status):
    assert service.ask("/api/trials", **headers).status == status
    assert service.tell("DELETE", "/api/hold", Origin="http://elsewhere.example").status == 403


def test_beyond_loopback_reading_needs_the_token_or_a_login():
    def status(path="/", method="GET", host="192.0.2.7:8765", **headers):
        listed = [
            (name.encode(), value.encode()) for name, value in {"host": host, **headers}.items()
        ]
        scope = {"type": "http", "method": method, "headers": listed, "query_string": b""}
        try:
            guard.check(Request(scope | {"path": path, "raw_path": path.encode()}))
        except HTTPException as refusal:
            return refusal.status_code
        return 200

    guard = Guard("secret", "0.0.0.0", is_loopback=False)
    cookie = f"{guard.cookie}={guard.reading_key}"
    assert [status(), status("/api/results"), status(cookie=f"{guard.cookie}=é")] == [401] * 3
    assert [status(cookie=cookie), status(authorization="Bearer secret")] == [200] * 2
    assert [status("/healthz"), status("/static/page.js")] == [200] * 2
    assert status("/api/hold", "DELETE", cookie=cookie) == 401
    assert status(host="rebound.example", cookie=cookie) == 421


def test_what_is_oversized_is_refused_with_its_limit(service):
    never_sent = service.tell("POST", "/api/trials", Content_Length=str(10**10))
    assert (never_sent.status, b"65536 bytes" in never_sent.body) == (413, True)
    assert service.tell("POST", "/api/trials", Transfer_Encoding="chunked").status == 411
    long = service.ask("/api/results?" + "gas=CH4&" * 500)
    assert (long.status, b"2000 characters" in long.body) == (414, True)
    note = service.tell("POST", "/api/events", {"source": "c1", "what": "note", "note": "x" * 3000})
    assert (note.status, b"at most 2000 characters" in note.body) == (422, True)


def test_health_fails_while_no_device_answers_and_old_figures_are_stale(service):
    assert service.ask("/healthz")[::2] == (503, b'{"ok":false}')
    status = service.ask("/api/status").json()
    assert (status["stalled"], status["sources"][0]["stale"]) == ("no device answers", True)
    assert b"Nothing is being recorded" in service.ask("/").body


def test_a_thinned_plot_keeps_a_spike_of_one_reading(service):
    rate, readings = figures(service.ask("/sources/c1?hours=1000&per=visit"))
    rows = table("results", "--per", "visit", "--gas", "CH4", "--site", service.site)
    drawn = next(trace["y"] for trace in rate["data"] if trace["name"] == "by visit")
    assert len(drawn) <= 1202 < len(rows)
    assert max(drawn) == max(float(row["g_per_h"]) for row in rows)
    assert (max(readings["data"][0]["y"]), len(readings["data"][0]["y"]) <= 1202) == (900, True)


def test_a_review_of_no_readings_does_not_call_the_rig_sound(tmp_path):
    with served(write_site(tmp_path, METER + SITE)) as empty:
        page = empty.ask("/review").body.decode()
    assert "no chamber or barn has readings in this period" in page
    assert "show no fault" not in page


def test_a_period_that_is_not_on_offer_is_shown_as_it_was_asked(service):
    assert b"selected>48 h<" in service.ask("/plots?hours=48").body


def test_the_api_and_the_command_print_the_same_rows(service):
    printed = succeed(
        "results", "--to", "2026-03-14T05:00", "--format", "json", "--site", service.site
    )
    assert service.ask("/api/results?to=2026-03-14T05:00").json() == json.loads(printed.out)


@pytest.mark.parametrize(
    ("method", "path", "body", "cause"),
    [
        ("POST", "/api/trials", {"chamber": "c1"}, "animal: is missing"),
        ("POST", "/api/trials", {"chamber": "c1", "animal": "A", "mass": "6"}, "has no unit"),
        ("POST", "/api/trials", {"chamber": "c1", "animal": "A", "start": "0026-03-14"}, "year"),
        ("POST", "/api/trials", {"chamber": "c1", "animal": "A", "weight": "6 kg"}, "weight"),
        ("POST", "/api/events", {"source": "c1", "what": "exclude"}, "needs an end"),
        ("PATCH", "/api/events/99", {"withdrawn": True}, "no event 99"),
        ("POST", "/api/recovery/acceptances", {"tests": [4]}, "no test 4"),
        ("PUT", "/api/hold", {"line": "out", "lasting": "soon"}, "lasting"),
        ("GET", "/api/results?gas=CH5", None, "CH4"),
        ("GET", "/sources/c2", None, "no chamber or barn"),
        ("GET", "/sources/c1?gas=CH5", None, "no gas"),
        ("GET", "/sources/c1?from=yesterday", None, "is not a time"),
        ("GET", "/explanation?source=c1&gas=CH4&per=hour&at=2020-01-01", None, "no result"),
    ],
)
def test_a_refusal_names_its_cause(service, method, path, body, cause):
    answer = service.tell(method, path, body)
    assert 400 <= answer.status < 500
    assert cause in answer.json()["detail"]


def test_a_port_that_is_taken_costs_no_readings(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        served(simulated_site(tmp_path, "pit"), "--port", taken.getsockname()[1]) as running,
    ):
        eventually(lambda: "cannot serve the page at" in running.log.read_text())
        assert eventually(lambda: running.ask("/healthz").status == 200)


def test_a_meal_with_no_time_spans_its_date(service):
    meal = {"source": "c1", "what": "meal", "start": "2026-03-15", "eaten": "2 kg"}
    saved = service.tell("POST", "/api/events", meal).json()
    assert (saved["start"][:16], saved["end"][:16]) == ("2026-03-15T00:00", "2026-03-16T00:00")
