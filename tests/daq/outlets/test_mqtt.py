"""Publishing to, and reading from, a real Mosquitto."""

import asyncio
import json
import re
import signal
import subprocess
from itertools import count

import pytest
from openpyxl import load_workbook
from pytest import approx

from daq.results.cells import shown
from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.serving import serve_tcp
from tests.support.commands import barndaq, succeed, table
from tests.support.machine import needs_program
from tests.support.mosquitto import Mosquitto, under
from tests.support.processes import eventually, needs_signals, served
from tests.support.site_files import simulated_site, write_site

pytestmark = [needs_program("mosquitto"), needs_signals]
METER = """
[devices.meter]
driver = "modbus"
port = "{}"
every = "0.05 s"
timeout = "10 s"
channels.n = {{ address = 0, type = "uint32" }}

[mqtt]
broker = "{}"
"""
SENSORS = """
[devices.air]
driver = "mqtt"
port = "{}"
channels.temp = {{ topic = "barn/北", field = "sht.0.t", unit = "degC" }}
channels.flow = {{ topic = "barn/fan", unit = "m3/h" }}
"""


@pytest.fixture
def broker(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    yield mosquitto
    mosquitto.stop()


def stop(service):
    service.run.terminate()
    assert service.run.wait() == 0


async def test_a_dead_or_frozen_broker_costs_no_reading_and_publishing_resumes(tmp_path, broker):
    def some_more_readings():
        enough = len(sent) + 20
        eventually(lambda: len(sent) > enough)

    def hear_the_present():
        newest = len(sent)
        with broker.listening() as (_, heard):
            readings = "barndaq/test/readings/meter"
            eventually(
                lambda: any(m["channels"]["n"]["value"] > newest for m in under(heard, readings))
            )
            eventually(lambda: under(heard, "devices/meter"))
            assert under(heard, "status")[-1] == {"online": True}

    def run(site):
        with served(site) as service:
            some_more_readings()
            broker.start()
            hear_the_present()
            broker.run.send_signal(signal.SIGSTOP)
            some_more_readings()
            broker.stop()
            some_more_readings()
            broker.start()
            hear_the_present()
            stop(service)
        with broker.listening() as (_, heard):
            assert eventually(lambda: under(heard, "status")) == [{"online": False}]

    sent, numbers = [], count()
    unit = ModbusUnit([Point(0, lambda: sent.append(0) or next(numbers), "uint32")])
    async with serve_tcp(ModbusLine({1: unit}, is_rtu=False)) as address:
        site = write_site(tmp_path, METER.format(address, broker.address))
        await asyncio.to_thread(run, site)
    values = [float(row["value"]) for row in table("export", "--site", site)]
    assert values == list(range(1, len(values) + 1))
    assert len(values) >= len(sent) - 2  # connecting takes one, and one may be on its way
    kinds = [e["kind"] for e in table("export", "events", "--site", site) if e["source"] == "mqtt"]
    assert kinds == ["fault", "connected", "fault", "connected"]


def test_a_killed_service_leaves_its_will_and_its_alarms_under_an_escaped_name(tmp_path, broker):
    broker.start()
    more = f'[mqtt]\nbroker = "{broker.address}"\n[alarms]\nleast_disk_mb = 1e12\ndelay = "0 s"'
    site = simulated_site(tmp_path, "pit", more)
    site.write_text(re.sub('name = ".*"', 'name = "北/#+"', site.read_text()), encoding="utf-8")
    with broker.listening() as (_, heard):
        with served(site):
            eventually(lambda: any(under(heard, "alarms/open")))
        eventually(lambda: {"online": False} in under(heard, "status"))
    with broker.listening() as (_, heard):
        (alarms,) = eventually(lambda: under(heard, "barndaq/北%2F%23%2B.simulated/alarms/open"))
    assert [(each["rule"], each["state"]) for each in alarms] == [("disk", "raised")]


def test_no_visit_waits_for_the_hours_and_days(tmp_path, broker):
    broker.start()
    site = simulated_site(tmp_path, "pit", f'[mqtt]\nbroker = "{broker.address}"')
    hang = "import daq.outlets.mqtt as m; m.recent_rates = lambda *_: m.threading.Event().wait()"
    with broker.listening() as (_, heard), served(site, "--speed", 900, prelude=hang):
        eventually(lambda: len({row["start"] for row in under(heard, "NH3/visit")}) >= 4)
    assert under(heard, "NH3/hour") == []


def test_the_page_mqtt_the_report_and_the_command_give_the_same_numbers(tmp_path, broker):
    broker.start()
    site = simulated_site(tmp_path, "pit", f'[mqtt]\nbroker = "{broker.address}"')
    with broker.listening() as (_, heard), served(site, "--speed", 900) as service:
        eventually(lambda: len({row["start"] for row in under(heard, "NH3/hour")}) >= 5)
        published = {row["start"]: row for row in under(heard, "NH3/hour")}
        row = published[sorted(published)[2]]  # the start may cut into the first two
        period = ("--from", row["start"], "--to", row["end"], "--site", site)
        query = f"gas=NH3&from={row['start']}&to={row['end']}".replace("+", "%2B")
        page = service.ask(f"/sources/{row['source']}?{query}").body.decode()
        (served_row,) = service.ask(f"/api/results?{query}").json()
        stop(service)
    assert row["coverage"] == 1
    (final,) = json.loads(succeed("results", "--gas", "NH3", "--format", "json", *period).out)
    # The scatter between visits is judged from the whole day, so it moves while the day lasts.
    unsettled = dict.fromkeys(("u_g_per_h", "u_sampling_g_per_h", "largest_uncertainty"))
    assert served_row | unsettled == row | unsettled == final | unsettled
    assert row["u_g_per_h"] == approx(final["u_g_per_h"], rel=0.2)
    (rounded,) = set(re.findall(f'<data value="{row["g_per_h"]}">(.*?)</data>', page))
    assert float(rounded) == approx(row["g_per_h"], abs=row["u_g_per_h"] / 10)
    for name in ("r.xlsx", "r.html"):
        succeed("report", "--output", tmp_path / name, *period)
    hours = [each for each in load_workbook(tmp_path / "r.xlsx")["Hours"].values if "NH3" in each]
    assert [each[4:7] for each in hours] == [(row["g_per_h"], final["u_g_per_h"], 1)]
    assert f"{shown(row['g_per_h'])} <small>" in (tmp_path / "r.html").read_text("utf-8")


@needs_program("openssl")
def test_tls_and_a_password_from_a_file(tmp_path, broker):
    def faults():
        events = table("export", "events", "--site", site)
        return [e["message"] for e in events if (e["source"], e["kind"]) == ("mqtt", "fault")]

    def prepare(client):
        client.tls_set(str(tmp_path / "ca.pem"))
        client.username_pw_set("rig", "hay")

    for command in (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out ca.pem -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1",
        "mosquitto_passwd -c -b users rig hay",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    files = {"certfile": "ca.pem", "keyfile": "key.pem", "password_file": "users"}
    broker.settings = [f"{key} {tmp_path / name}" for key, name in files.items()]
    broker.start()
    login = f'[mqtt]\nbroker = "{broker.address}"\nusername = "rig"\npassword.file = "secret"\n'
    (tmp_path / "secret").write_text("straw\n")
    site = simulated_site(tmp_path, "pit", login + "tls = true")
    with served(site):
        assert "CERTIFICATE_VERIFY_FAILED" in eventually(faults)[0]
    site = simulated_site(tmp_path, "pit", login + 'ca_file = "ca.pem"')
    with broker.listening(prepare) as (_, heard), served(site) as service:
        assert "ot authori" in eventually(lambda: faults()[1:])[0]
        (tmp_path / "secret").write_text("hay\n")
        assert eventually(lambda: under(heard, "status"))[0] == {"online": True}
    assert "straw" not in service.log.read_text()


def test_a_secret_is_refused_in_the_site_file_and_not_repeated(tmp_path):
    site = simulated_site(tmp_path, "pit", '[mqtt]\nbroker = "tcp://h:1"\npassword = "hay"')
    refusal = barndaq("check", "--site", site).err
    assert ("mqtt.password: is never written here" in refusal, "hay" in refusal) == (True, False)


def test_sensors_that_publish_are_stored_also_after_the_brokers_restart(tmp_path, broker):
    def stored():
        return [(r["channel"], r["value"], r["flags"]) for r in table("export", "--site", site)]

    def publish(connections, *messages):
        eventually(lambda: service.log.read_text().count("connected: subscribed") == connections)
        with broker.listening() as (client, _):
            for topic, payload in messages:
                client.publish(topic, payload, qos=1).wait_for_publish()

    broker.start()
    with broker.listening() as (client, _):
        client.publish("barn/fan", "1", qos=1, retain=True).wait_for_publish()
    site = write_site(tmp_path, SENSORS.format(broker.address))
    with served(site) as service:
        publish(1, ("barn/北", '{"sht": [{"t": 21.5}]}'), ("barn/fan", b"\xffon"))
        eventually(lambda: "no number for flow" in service.log.read_text())
        broker.stop()
        broker.start()
        publish(2, ("barn/北", '{"sht": [{"t": null}]}'), ("barn/fan", " 950 "))
        eventually(lambda: len(stored()) == 3)
    assert sorted(stored()) == [
        ("air.flow", "950.0", ""),
        ("air.temp", "", "missing"),
        ("air.temp", "21.5", ""),
    ]


def test_a_rehearsal_simulates_sensors_that_publish(tmp_path):
    site = simulated_site(
        tmp_path, "pit", SENSORS.format(Mosquitto(tmp_path).address).replace(".0.", ".")
    )
    with served(site, "--speed", 30):
        rows = eventually(
            lambda: [r for r in table("export", "--site", site) if r["channel"] == "air.temp"][2:]
        )
    assert {row["value"] for row in rows} == {"1.0"}
