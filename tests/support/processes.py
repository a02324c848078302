"""Running the command as a process of its own."""

import http.client
import json
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from typing import NamedTuple
from urllib.parse import urlsplit

import pytest

from daq.site.load import load_site
from daq.web.access import read_access

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
_LONGEST_LIFE_S, _LONGEST_WAIT_S = 590, 240
# An ignored signal is inherited: Ctrl-C by a shell's background job, and SIGHUP under nohup.
_USUAL_SIGNALS = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
for name in {"SIGHUP", "SIGTERM"} & vars(signal).keys():
    signal.signal(getattr(signal, name), signal.SIG_DFL)
"""
# The service rests for many times as long as it has worked, which on a busy computer is minutes.
NO_RESTS = "import daq.service.kept_results as k; k._SHORTEST_REST_S = k._REST_PER_WORK = 0.2"
_MAIN = "import daq.cli.main; daq.cli.main.main()"


@contextmanager
def process(*arguments, output=subprocess.PIPE, prelude=""):
    """`prelude` is Python that it runs first, to plant a fault."""
    command = [sys.executable, "-c", f"{_USUAL_SIGNALS}{prelude}\n{_MAIN}", *map(str, arguments)]
    with subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT, text=True) as run:
        # The test's own time limit cannot end a wait in another thread.
        (deadline := threading.Timer(_LONGEST_LIFE_S, run.kill)).start()
        try:
            yield run
        finally:
            deadline.cancel()
            run.kill()


def read_until(run, text):
    lines = []
    for line in run.stdout:
        lines.append(line)
        if text in line:
            return "".join(lines)
    pytest.fail(f"never saw {text!r} in: {''.join(lines)}")


def eventually(question):
    """Waits for another process."""
    until_s = time.monotonic() + _LONGEST_WAIT_S
    while not (answer := question()):
        assert time.monotonic() < until_s, "it never came"
        time.sleep(0.05)
    return answer


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)


class Served:
    """A service that is running."""

    def __init__(self, run, site, log):
        self.run, self.site, self.log = run, site, log
        eventually(lambda: "The page is at" in log.read_text() or run.poll() is not None)
        assert run.poll() is None, log.read_text()
        self.url = re.search(r"The page is at (\S+)/", log.read_text())[1]
        site = load_site(site)
        self.token = read_access(
            (site.as_simulated() if "--simulate" in run.args else site).side_files
        ).token

    def ask(self, path, method="GET", body=None, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        with closing(http.client.HTTPConnection(urlsplit(self.url).netloc)) as link:
            link.request(method, path, body, headers)
            response = link.getresponse()
            return Answer(response.status, response.headers, response.read())

    def tell(self, method, path, body=None, **headers):
        headers |= {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        return self.ask(path, method, body and json.dumps(body), **headers)


@contextmanager
def served(site, *options, command="run", prelude=""):
    log, port = site.with_name("log.txt"), () if "--port" in options else ("--port", 0)
    with (
        log.open("w") as output,
        process(command, "--site", site, *port, *options, output=output, prelude=prelude) as run,
    ):
        yield Served(run, site, log)
    assert "Traceback" not in log.read_text()
