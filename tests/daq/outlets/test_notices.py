"""Alarms on their way to a webhook and a mail server, which may refuse them."""

import asyncio
import json
import re
import threading
from contextlib import contextmanager
from datetime import datetime
from email import message_from_bytes, policy
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from queue import Queue

import pytest
from aiosmtpd.controller import Controller
from apprise import Apprise

from daq.outlets.notices import send_notices
from tests.support.commands import table
from tests.support.laboratory import ALICAT, laboratory
from tests.support.manual import PAGES
from tests.support.processes import eventually, free_port

SITE = f"{ALICAT}\n[alarms]\nleast_disk_mb = 1e12\n"
HOOKED = f'{SITE}webhook.secret_url = {{ env = "HOOK" }}\n'


@pytest.fixture
def webhook(monkeypatch):
    """Gives each answer once, as a status and perhaps a new address, and then takes all."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            status, *moved = server.answers.pop(0) if server.answers else (204,)
            if status == 204:
                server.taken.put((self.command, self.path, json.loads(body or "{}")))
            self.send_response(status)
            for address in moved:
                self.send_header("Location", address.format(port=server.server_port))
            self.end_headers()

        def do_GET(self):
            self.do_POST()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.answers, server.taken = [], Queue()
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/s3cret")
        monkeypatch.setenv("no_proxy", "127.0.0.1,localhost")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


class Mailbox:
    """Gives each recipient's refusals once, and then takes all."""

    def __init__(self, refusals):
        self.port, self.taken, self._refusals = free_port(), Queue(), refusals

    def site(self, *to):
        server = f'host = "127.0.0.1", port = {self.port}, security = "none"'
        return f'{SITE}email = {{ {server}, from = "rig@example.org", to = {list(to)} }}\n'

    async def handle_RCPT(self, _server, _session, envelope, address, _options):  # noqa: N802 - aiosmtpd's name
        if self._refusals.get(address):
            return self._refusals[address].pop(0)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        letter = message_from_bytes(envelope.content, policy=policy.default)
        self.taken.put((envelope.rcpt_tos, letter))
        return "250 OK"


@contextmanager
def mail_server(refusals):
    mailbox = Mailbox(refusals)
    server = Controller(mailbox, "127.0.0.1", mailbox.port, server_hostname="localhost")
    server.start()
    try:
        yield mailbox
    finally:
        server.stop()


async def notices(folder, text, server, count):
    """The first that a server takes, of an alarm that is raised and then acknowledged."""
    async with laboratory(folder, text, companions=[send_notices]) as lab:
        await asyncio.sleep(200)
        await lab.service.alarms.acknowledge(1)
        return [await asyncio.to_thread(server.taken.get, timeout=20) for _ in range(count)]


def faults(folder):
    events = table("export", "events", "--site", folder / "site.toml")
    return "\n".join(each["message"] for each in events if each["kind"] == "fault")


@pytest.mark.parametrize("status", [429, 500])
async def test_a_webhook_is_tried_again_and_its_address_can_be_a_secret(tmp_path, webhook, status):
    webhook.answers += [(status,)]
    [(_, path, body)] = await notices(tmp_path, HOOKED, webhook, 1)
    assert (path, body["rule"], body["state"], body["alarm"]) == ("/s3cret", "disk", "raised", 1)
    assert "cannot send an alarm by the webhook" in faults(tmp_path)
    assert "s3cret" not in faults(tmp_path)


@pytest.mark.parametrize("status", [301, 307, 308])
async def test_a_webhook_that_has_moved_gets_the_whole_post(tmp_path, webhook, status):
    webhook.answers += [(status, "/s3cret/")]
    [(method, path, body)] = await notices(tmp_path, HOOKED, webhook, 1)
    assert (method, path, body.get("state"), faults(tmp_path)) == ("POST", "/s3cret/", "raised", "")


@pytest.mark.parametrize(
    "answer", [(302, "/login"), (301, "http://localhost:{port}/s3cret"), (400,), (404,)], ids=str
)
async def test_a_notice_that_a_webhook_refuses_is_told_and_holds_up_no_other(
    tmp_path, webhook, answer
):
    webhook.answers += [answer]
    [(method, path, body)] = await notices(tmp_path, HOOKED, webhook, 1)
    assert (method, path, body.get("state")) == ("POST", "/s3cret", "acknowledged")
    assert f"it answers HTTP {answer[0]}" in faults(tmp_path)
    assert '"disk raised, recovery" is given up' in faults(tmp_path)
    assert "s3cret" not in faults(tmp_path)


@pytest.mark.parametrize(
    ("refusal", "got"),
    [("550 no such user", ["acknowledged"]), ("450 try later", ["raised", "acknowledged"])],
)
@pytest.mark.parametrize("others", [[], ["barn@example.org"]], ids=["alone", "with another"])
async def test_a_refused_recipient_is_told_of_and_tried_again_if_that_can_help(
    tmp_path, refusal, got, others
):
    expected = {"vet@example.org": got} | {each: ["raised", "acknowledged"] for each in others}
    with mail_server({"vet@example.org": [refusal]}) as mailbox:
        count = sum(map(len, expected.values()))
        taken = await notices(tmp_path, mailbox.site(*expected), mailbox, count)
    for address, states in expected.items():
        subjects = [letter["Subject"] for to, letter in taken if address in to]
        assert [subject.split()[2].rstrip(",:") for subject in subjects] == states
    assert f"e-mail to vet@example.org: the server answers {refusal}" in faults(tmp_path)


async def test_a_name_cannot_add_a_header_to_an_email(tmp_path):
    with mail_server({}) as mailbox:
        text = mailbox.site("barn@example.org")
        text = text.replace('name = "recovery"', r'name = "北场\r\nBcc: x@example.org"')
        [(to, letter)] = await notices(tmp_path, text, mailbox, 1)
    assert (to, letter["Bcc"]) == (["barn@example.org"], None)
    assert letter["Subject"].startswith("北场 Bcc: x@example.org: disk raised")


@pytest.mark.parametrize("status", [204, 500])
async def test_an_alarm_goes_through_apprise(tmp_path, webhook, monkeypatch, status):
    monkeypatch.setenv("CHAT", f"json://127.0.0.1:{webhook.server_port}/s3cret")
    webhook.answers += [(status,)]
    [(_, path, body)] = await notices(tmp_path, f'{SITE}notify.env = "CHAT"\n', webhook, 1)
    assert (path, body["message"][:22]) == ("/s3cret", "recovery: disk raised,")
    assert ("the address in CHAT" in faults(tmp_path), "s3cret" in faults(tmp_path)) == (
        status == 500,
        False,
    )


def test_apprise_knows_the_addresses_that_the_manual_shows():
    shown = re.findall(r"`(\w+://[A-Z/_]+)`", PAGES["docs/how-to/alarms.md"])
    filled = [each.replace("BOT_TOKEN", "1:abc").replace("_", "") for each in shown]
    names = {str(Apprise.instantiate(each).service_name).split()[0] for each in filled}
    assert names == {"WeCom", "DingTalk", "Feishu", "Telegram"}


@pytest.mark.parametrize("way", ["heartbeat.secret_url", "webhook.secret_url"])
async def test_a_heartbeat_goes_out_at_its_interval(tmp_path, webhook, way):
    text = f'{ALICAT}\n[alarms]\nheartbeat.every = "10 min"\n{way}.env = "HOOK"\n'
    async with laboratory(tmp_path, text, companions=[send_notices]):
        await asyncio.sleep(700)
        beats = [(await asyncio.to_thread(webhook.taken.get, timeout=20))[2] for _ in range(2)]
    first, second = (datetime.fromisoformat(each["heartbeat"]) for each in beats)
    assert ((second - first).total_seconds(), beats[1]["ok"]) == (600, True)


async def test_a_watcher_gets_no_heartbeat_from_a_rig_that_records_nothing(
    tmp_path, webhook, monkeypatch
):
    text = f'{ALICAT}\n[alarms]\nheartbeat = {{ every = "2 min", secret_url.env = "HOOK" }}\n'
    async with laboratory(tmp_path, text, companions=[send_notices]) as lab:
        await asyncio.to_thread(webhook.taken.get, timeout=20)
        monkeypatch.setattr(lab.service, "stall", lambda: "no device answers")
        await asyncio.sleep(300)
        monkeypatch.setattr(lab.service, "stall", lambda: None)
        await asyncio.sleep(100)
        _, _, beat = await asyncio.to_thread(webhook.taken.get, timeout=20)
    assert beat["ok"]


async def test_an_alarm_that_waits_outlasts_a_restart_for_an_edit(tmp_path, webhook):
    outlet = partial(send_notices, unsent={})
    webhook.answers += [(500,)] * 100
    async with laboratory(tmp_path, HOOKED, companions=[outlet]):
        await asyncio.sleep(200)
    webhook.answers.clear()
    async with laboratory(tmp_path, HOOKED, companions=[outlet]):
        _, _, body = await asyncio.to_thread(webhook.taken.get, timeout=5)
    assert (body["alarm"], body["state"]) == (1, "raised")


async def test_heartbeats_do_not_pile_up_behind_an_alarm_that_waits(tmp_path, webhook):
    webhook.answers += [(500,)] * 100
    text = f'{HOOKED}heartbeat.every = "10 min"\n'
    async with laboratory(tmp_path, text, companions=[send_notices]) as lab:
        await asyncio.sleep(200)
        await asyncio.to_thread(eventually, lambda: len(webhook.answers) < 98)
        await asyncio.sleep(1200)
        webhook.answers.clear()
        await lab.service.alarms.acknowledge(1)
        taken = [(await asyncio.to_thread(webhook.taken.get, timeout=20))[2] for _ in range(2)]
    assert [each.get("state") for each in taken] == ["raised", "acknowledged"]
