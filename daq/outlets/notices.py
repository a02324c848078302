"""Alarms by webhook, e-mail and chat. Each has a thread, so a dead server delays nothing else."""

import asyncio
import smtplib
import ssl
import threading
import urllib.error
import urllib.request
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from email.message import EmailMessage
from email.utils import formatdate
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from daq.outlets import messages
from daq.outlets.heartbeat import beat
from daq.outlets.messages import Notice
from daq.service.running import Service
from daq.site.alerts import Alarms, Heartbeat, Mail, Webhook, check_url
from daq.store.records import SERVICE
from drivers.readings import EventKind
from drivers.secrets import Secret

_TIMEOUT_S = 15.0
_MAX_WAITING = 200
_IDLE_S = 0.2
_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 300.0
_MOVED = (301, 307, 308)  # a 302 or a 303 may lead to a login page, which takes anything
_TRY_LATER = (408, 425, 429)


async def send_notices(service: Service, unsent: dict[str, deque[Notice]] | None = None) -> None:
    """`unsent` carries what waits for each recipient over a restart for an edit."""
    site, stop, heartbeat = service.site, threading.Event(), service.site.alarms.heartbeat
    complain = partial(service.acquisition.report, SERVICE, EventKind.FAULT)
    ways, unsent = dict(_ways(site.alarms)), {} if unsent is None else unsent
    for name in unsent.keys() - ways.keys():
        del unsent[name]
    couriers = [
        _Courier(name, way, complain, stop, unsent.setdefault(name, deque()))
        for name, way in ways.items()
    ]

    def send(by: list[_Courier], notice: Notice) -> None:
        for courier in by:
            courier.take(notice)

    service.alarms.listeners.append(lambda alarm: send(couriers, messages.notice_of(site, alarm)))
    try:
        if heartbeat is None:
            await asyncio.Event().wait()
        elif heartbeat.has_a_watcher:
            own = _Courier("the heartbeat's url", partial(post, heartbeat), complain, stop, deque())
            await beat(service, heartbeat, own.take)
        else:
            await beat(service, heartbeat, partial(send, couriers))
    finally:
        stop.set()


def _ways(settings: Alarms) -> Iterator[tuple[str, Callable[[Notice], None]]]:
    """One for each recipient, so that one who is refused is noticed, and holds up nobody else."""
    if settings.webhook:
        yield "the webhook", partial(post, settings.webhook)
    if email := settings.email:
        yield from ((f"e-mail to {each}", partial(mail, email, each)) for each in email.to)
    for secret in settings.notify:
        yield f"the address in {secret.env or secret.file}", partial(notify, secret)


class _Courier:
    """Sends in order. Unless a notice is refused for good, it tries as long as the service runs."""

    def __init__(
        self,
        name: str,
        send: Callable[[Notice], None],
        complain: Callable[[str], None],
        stop: threading.Event,
        waiting: deque[Notice],
    ) -> None:
        self._name, self._send, self._complain, self._stop = name, send, complain, stop
        self._waiting, self._retry_s = waiting, 0.0
        threading.Thread(target=self._run, name="notices", daemon=True).start()

    def take(self, notice: Notice) -> None:
        if len(self._waiting) >= _MAX_WAITING:
            self._give_up(notice, f"{_MAX_WAITING} notices are waiting already")
        elif notice.is_fleeting and self._retry_s:
            self._give_up(notice, "an earlier notice is still waiting")
        else:
            self._waiting.append(notice)

    def _run(self) -> None:
        """A notice waits until it is settled. The last run's courier may yet settle the first."""
        while not self._stop.wait(self._retry_s if self._waiting else _IDLE_S):
            with suppress(IndexError, ValueError):
                if self._is_settled(notice := self._waiting[0]):
                    self._retry_s = 0.0
                    self._waiting.remove(notice)

    def _is_settled(self, notice: Notice) -> bool:
        """Tries it once."""
        try:
            self._send(notice)
        except Exception as error:  # whatever a library raises, later notices must go out
            cause, is_final = _diagnose(error)
            if not (is_final or notice.is_fleeting):
                if not self._retry_s:
                    self._complain(f"cannot send an alarm by {self._name}: {cause}")
                self._retry_s = min(2 * self._retry_s or _FIRST_RETRY_S, _LAST_RETRY_S)
                return False
            self._give_up(notice, cause)
        return True

    def _give_up(self, notice: Notice, cause: str) -> None:
        self._complain(
            f'cannot send an alarm by {self._name}: {cause}. "{notice.topic}" is given up'
        )


def _diagnose(error: Exception) -> tuple[str, bool]:
    """The cause, in words that quote no secret address, and whether another try is useless."""
    if isinstance(error, _UnknownAddressError):
        return str(error), True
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


def post(webhook: Webhook | Heartbeat, notice: Notice) -> None:
    url = check_url(webhook.secret_url.reveal() if webhook.secret_url else str(webhook.url))
    body = messages.encode(notice.facts)
    request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
    try:
        urllib.request.build_opener(_PostAgain).open(request, timeout=_TIMEOUT_S).close()
    except urllib.error.HTTPError as refusal:
        refusal.close()  # it holds the connection
        raise


def mail(settings: Mail, recipient: str, notice: Notice) -> None:
    letter = EmailMessage()
    letter["Subject"] = notice.facts["text"]
    letter["From"], letter["To"] = settings.sender, ", ".join(settings.to)
    letter["Date"] = formatdate(localtime=True)
    letter.set_content("\n".join(f"{k}: {v}" for k, v in notice.facts.items()))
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


class _UnknownAddressError(OSError):
    pass


def notify(address: Secret, notice: Notice) -> None:
    from apprise import Apprise, NotifyFormat  # slow to import

    service = Apprise()
    if not service.add(address.reveal()):
        raise _UnknownAddressError("it is no address that Apprise knows")
    # Its own account of a failure may quote the address, which is the password.
    if not service.notify(notice.facts["text"], body_format=NotifyFormat.TEXT):
        raise OSError("the message was not taken; check the address and the network")
