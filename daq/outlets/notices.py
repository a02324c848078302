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
from typing import Any
from urllib.parse import urlsplit

from daq.outlets import messages
from daq.service.running import Service
from daq.site.alerts import Mail, Webhook, check_url
from daq.site.model import Site
from daq.store.journal import Alarm
from daq.store.records import SERVICE
from drivers.readings import EventKind

_TIMEOUT_S = 15.0
_MAX_WAITING = 200
_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 300.0
_MOVED = (301, 307, 308)  # a 302 or a 303 may lead to a login page, which takes anything
_TRY_LATER = (408, 425, 429)


async def send_notices(service: Service) -> None:
    site, stop = service.site, threading.Event()
    ways: dict[str, Callable[[Alarm], None]] = {}
    if site.alarms.webhook:
        ways["the webhook"] = partial(post, site, site.alarms.webhook)
    if email := site.alarms.email:
        # A way for each, so that one who is refused is noticed, and holds up nobody else.
        ways |= {f"e-mail to {each}": partial(mail, site, email, each) for each in email.to}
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
    """Sends in order. Unless a notice is refused for good, it tries as long as the service runs."""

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
        try:
            self._waiting.put_nowait(alarm)
        except queue.Full:
            self._give_up(alarm, f"{_MAX_WAITING} notices are waiting already")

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
                cause, is_final = _diagnose(error)
                if is_final:
                    return self._give_up(alarm, cause)
                if not wait_s:
                    self._complain(f"cannot send an alarm by {self._name}: {cause}")
                wait_s = min(2 * wait_s or _FIRST_RETRY_S, _LAST_RETRY_S)
        return None

    def _give_up(self, alarm: Alarm, cause: str) -> None:
        notice = f"{alarm.rule} {alarm.state}, {alarm.source}"
        self._complain(f'cannot send an alarm by {self._name}: {cause}. "{notice}" is given up')


def _diagnose(error: Exception) -> tuple[str, bool]:
    """The cause, in words that quote no secret address, and whether another try is useless."""
    if isinstance(error, urllib.error.HTTPError):
        is_final = error.code < 500 and error.code not in _TRY_LATER
        advice = ", and points elsewhere; give the address that takes a POST" * (error.code < 400)
        return f"it answers HTTP {error.code}{advice}", is_final
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        error = smtplib.SMTPResponseException(*next(iter(error.recipients.values())))
    if isinstance(error, smtplib.SMTPResponseException):
        said = error.smtp_error
        words = (said if isinstance(said, str) else said.decode(errors="replace")).split()
        return f"the server answers {error.smtp_code} {' '.join(words)}", error.smtp_code >= 500
    return str(error) if isinstance(error, OSError) else type(error).__name__, False


class _PostAgain(urllib.request.HTTPRedirectHandler):
    """The usual handler follows a redirect with an empty GET, which a server answers gladly."""

    def redirect_request(
        self, req: urllib.request.Request, _fp: Any, code: int, _msg: str, _headers: Any, url: str
    ) -> urllib.request.Request | None:
        """Only on the host that the user named, and never out of HTTPS."""
        old, new = urlsplit(req.full_url), urlsplit(url)
        if code in _MOVED and new.hostname == old.hostname and new.scheme in (old.scheme, "https"):
            return urllib.request.Request(url, req.data, req.headers)
        return None


def post(site: Site, webhook: Webhook, alarm: Alarm) -> None:
    url = check_url(webhook.secret_url.reveal() if webhook.secret_url else str(webhook.url))
    body = messages.encode(messages.of_alarm(site, alarm))
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
    try:
        urllib.request.build_opener(_PostAgain).open(request, timeout=_TIMEOUT_S).close()
    except urllib.error.HTTPError as refusal:
        refusal.close()  # it holds the connection
        raise


def mail(site: Site, settings: Mail, recipient: str, alarm: Alarm) -> None:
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
        server.send_message(letter, to_addrs=[recipient])
