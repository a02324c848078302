"""A real PostgreSQL server on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psycopg

from tests.support.processes import eventually, free_port

PASSWORD = "hay-and-0ats"


def folder_of_programs():
    """Debian keeps them out of the PATH."""
    found = [shutil.which("postgres"), *Path("/usr/lib/postgresql").glob("*/bin/postgres")]
    return next((Path(each).resolve().parent for each in found if each), None)


class Postgresql:
    def __init__(self, folder):
        self._folder, self._port, self._run, self._numbers = folder, free_port(), None, count()
        # It refuses to run as root.
        self._user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        (folder / "password").write_text(PASSWORD)
        if self._user:
            shutil.chown(folder, self._user)
        options = "-D data -U rig --pwfile password -A scram-sha-256 -E UTF8 --no-locale --no-sync"
        assert self._start("initdb", options).wait() == 0

    def url(self, database="postgres"):
        return f"postgresql://rig:{PASSWORD}@127.0.0.1:{self._port}/{database}"

    def new_database(self):
        self.sql(self.url(), f"CREATE DATABASE {(name := f'd{next(self._numbers)}')}")
        return self.url(name)

    def sql(self, url, query):
        with psycopg.connect(url, autocommit=True) as link:
            cursor = link.execute(query)
            return cursor.fetchall() if cursor.description else None

    def start(self):
        if self._run is None:
            options = f"-D data -h 127.0.0.1 -p {self._port} -c unix_socket_directories="
            self._run = self._start("postgres", options)
            eventually(self._answers)

    def crash(self):
        if self._run:
            self._run.send_signal(getattr(signal, "SIGQUIT", signal.SIGTERM))
            self._run.wait()
            self._run = None

    @contextmanager
    def frozen(self, url):
        """Its sockets stay open, and nothing answers on them."""
        query = "SELECT pid FROM pg_stat_activity WHERE usename = 'rig' AND pid <> pg_backend_pid()"
        ids = [self._run.pid, *(pid for (pid,) in self.sql(url, query))]
        try:
            _signal(ids, signal.SIGSTOP)
            yield
        finally:
            _signal(ids, signal.SIGCONT)

    def _answers(self):
        assert self._run.poll() is None
        with suppress(psycopg.OperationalError):
            return self.sql(self.url(), "SELECT 1")

    def _start(self, program, options):
        command = [folder_of_programs() / program, *options.split()]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(command, cwd=self._folder, user=self._user, **quiet)


def _signal(ids, number):
    for pid in ids:
        with suppress(ProcessLookupError):
            os.kill(pid, number)


@contextmanager
def postgresql_server():
    with tempfile.TemporaryDirectory() as folder:
        server = Postgresql(Path(folder))
        try:
            yield server
        finally:
            server.crash()
