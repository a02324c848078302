"""Alarms by webhook and e-mail. Each has a thread, so a dead server delays nothing else."""

import asyncio
import queue
import smtplib
import ssl
import threading
import urllib.error
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from email.message import EmailMessage
from email.utils import formatdate
from functools import partial
from http.client import HTTPException

from daq.acquire.records import SERVICE
from daq.outlets import messages
from daq.service.running import Service
from daq.site.alerts import Mail, Webhook, check_url
from daq.site.model import Site
from daq.store.journal import Alarm
from drivers.readings import EventKind

_TIMEOUT_S = 15.0
_MAX_WAITING = 200
_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 300.0


async def send_notices(service: Service) -> None:
    site, stop = service.site, threading.Event()
    ways: dict[str, Callable[[Alarm], None]] = {}
    if site.alarms.webhook:
        ways["the webhook"] = partial(post, site, site.alarms.webhook)
    if site.alarms.email:
        ways["e-mail"] = partial(mail, site, site.alarms.email)
    complain = partial(service.acquisition.report, SERVICE, EventKind.FAULT)
    for name, send in ways.items():
        courier = _Courier(name, send, complain, stop)
        service.alarms.listeners.append(courier.take)
        threading.Thread(target=courier.run, name="notices", daemon=True).start()
    try:
        await asyncio.Event().wait()
    finally:
        stop.set()


class _Courier:
    """Sends in order, and keeps trying for as long as the service runs."""

    def __init__(
        self,
        name: str,
        send: Callable[[Alarm], None],
        complain: Callable[[str], None],
        stop: threading.Event,
    ) -> None:
        self._name, self._send, self._complain, self._stop = name, send, complain, stop
        self._waiting: queue.Queue[Alarm] = queue.Queue(_MAX_WAITING)

    def take(self, alarm: Alarm) -> None:
        with suppress(queue.Full):
            self._waiting.put_nowait(alarm)

    def run(self) -> None:
        while not self._stop.is_set():
            with suppress(queue.Empty):
                self._deliver(self._waiting.get(timeout=1))

    def _deliver(self, alarm: Alarm) -> None:
        wait_s = 0.0
        while not self._stop.wait(wait_s):
            try:
                return self._send(alarm)
            except (OSError, ValueError, HTTPException) as error:
                if not wait_s:
                    # Only a system error's text is sure not to quote a secret address.
                    cause = error if isinstance(error, OSError) else type(error).__name__
                    self._complain(f"cannot send an alarm by {self._name}: {cause}")
                wait_s = min(2 * wait_s or _FIRST_RETRY_S, _LAST_RETRY_S)
        return None


def post(site: Site, webhook: Webhook, alarm: Alarm) -> None:
    url = check_url(webhook.secret_url.reveal() if webhook.secret_url else str(webhook.url))
    body = messages.encode(messages.of_alarm(site, alarm))
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
    try:
        urllib.request.urlopen(request, timeout=_TIMEOUT_S).close()
    except urllib.error.HTTPError as refusal:
        refusal.close()  # it holds the connection
        raise


def mail(site: Site, settings: Mail, alarm: Alarm) -> None:
    letter = EmailMessage()
    letter["Subject"] = messages.headline(site, alarm)
    letter["From"], letter["To"] = settings.sender, ", ".join(settings.to)
    letter["Date"] = formatdate(localtime=True)
    letter.set_content("\n".join(f"{k}: {v}" for k, v in messages.of_alarm(site, alarm).items()))
    place, secure = (settings.host, settings.port), ssl.create_default_context()
    with (
        smtplib.SMTP_SSL(*place, timeout=_TIMEOUT_S, context=secure)
        if settings.security == "tls"
        else smtplib.SMTP(*place, timeout=_TIMEOUT_S)
    ) as server:
        if settings.security == "starttls":
            server.starttls(context=secure)
        if settings.username and settings.password:
            server.login(settings.username, settings.password.reveal())
        server.send_message(letter)
