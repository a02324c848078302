"""Starting workers as they are needed, and ending any that hangs.

Not `multiprocessing`: it would run a user's script again in each worker, and cannot end just one.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from daq.errors import UserError
from daq.site.model import Site

START = "from daq.results.workers.process import work; work()"
_MOST_AT_ONCE = 4  # each takes about 100 MB
_MOST_IDLE = 3  # for a service's kept results, its live rates, and its page or broker
_FIRST_ANSWER_S, _ANSWER_S = 120.0, 15.0
_NICENESS = 5
_TUNING = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # Or glibc hands each freed array back to the system, and must have the next one cleared.
    "MALLOC_TRIM_THRESHOLD_": "64000000",
    "MALLOC_MMAP_THRESHOLD_": "16000000",
}
_T = TypeVar("_T")


class _LostError(Exception):
    """A worker has ended, or has been ended."""


class _Worker:
    def __init__(self, gives_way: bool) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _TUNING | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for its parent
        )
        if gives_way and sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)
        self._answers_within_s = _FIRST_ANSWER_S
        self.has_hung = False

    def ask(self, request: bytes, patience_s: float) -> Any:
        self._exchange(request, self._answers_within_s)  # it says that it has begun
        self._answers_within_s = _ANSWER_S
        return self._exchange(b"", patience_s)

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self._process:
            pass

    def _exchange(self, request: bytes, patience_s: float) -> Any:
        def give_up() -> None:
            self.has_hung = not request
            self.kill()

        assert self._process.stdin
        assert self._process.stdout
        deadline = threading.Timer(patience_s, give_up)
        deadline.daemon = True
        deadline.start()
        try:
            self._process.stdin.write(request)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise _LostError from None
        finally:
            deadline.cancel()


class Workers:
    """Close it after use."""

    def __init__(self, *, is_for_service: bool = False) -> None:
        """A service's take every job however small, and give way to it on a busy computer."""
        self.is_for_service = is_for_service
        self.count = min(_cores(), _MOST_AT_ONCE)
        self._threads = ThreadPoolExecutor(self.count, "worker")
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._is_closed = False

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for worker in self._busy:
                worker.kill()
            while self._idle:
                self._idle.pop().close()
        self._threads.shutdown(cancel_futures=True)

    def submit(
        self, site: Site, job: Callable[..., _T], items: Sequence[Any], patience_s: float
    ) -> Future[list[_T]]:
        """It waits for a free core."""
        return self._threads.submit(self.run, site, job, items, patience_s)

    def run(
        self, site: Site, job: Callable[..., _T], items: Sequence[Any], patience_s: float
    ) -> list[_T]:
        """At once, since someone is waiting. A worker that is found dead costs only a retry."""
        request = pickle.dumps(pickle.dumps((site, job, items)))
        for _ in range(_MOST_IDLE + 2):
            worker, is_sound = self._take(), False
            try:
                answers: list[_T] | Exception = worker.ask(request, patience_s)
                is_sound = True
            except _LostError:
                if worker.has_hung:
                    raise UserError(f"a calculation was ended after {patience_s:g} s") from None
                continue
            finally:
                self._put_back(worker, is_sound)
            if isinstance(answers, Exception):
                raise answers
            return answers
        raise UserError("the process that calculates keeps ending; memory may be short")

    def _take(self) -> _Worker:
        with self._lock:
            if self._is_closed:
                raise UserError("barndaq is stopping")
            worker = self._idle.pop() if self._idle else _Worker(self.is_for_service)
            self._busy.add(worker)
            # A start takes a second or two, which the next live rate should not wait for.
            if self.is_for_service and len(self._busy) == _MOST_IDLE - 1 and not self._idle:
                self._idle.append(_Worker(gives_way=True))
            return worker

    def _put_back(self, worker: _Worker, is_sound: bool) -> None:
        with self._lock:
            self._busy.remove(worker)
            if is_sound and not self._is_closed and len(self._idle) < _MOST_IDLE:
                self._idle.append(worker)
            else:
                worker.close()


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
