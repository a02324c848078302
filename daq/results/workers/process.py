"""A worker's own side. Ending it at any moment loses nothing: it only reads, or imports a file."""

import os
import pickle
import signal
import sys
import threading
import traceback
from queue import SimpleQueue
from typing import Any

from daq.errors import UserError
from daq.results.enquiry import Enquiry
from daq.store.database import Database
from daq.store.engines.engine import StoreError
from daq.store.snapshot import snapshot


def work() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # so that nothing that is printed passes for an answer
        while request := requests.get():
            for step in (lambda _: None, _answer):
                try:
                    pickle.dump(step(request), answers)
                    answers.flush()
                except OSError:
                    os._exit(0)


def _listen(requests: SimpleQueue[bytes]) -> None:
    """It ends with its parent, even in the middle of a job."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _answer(request: bytes) -> list[Any] | Exception:
    """An error goes back as a plain kind, which is sure to be understood there."""
    try:
        site, job, items = pickle.loads(request)
        with Database(site) as database, snapshot(database) as data:
            enquiry = Enquiry(site, database, data)
            return [job(enquiry, *item) for item in items]
    except UserError as error:
        return (StoreError if isinstance(error, StoreError) else UserError)(str(error))
    except Exception as error:
        failure = RuntimeError(repr(error))
        failure.add_note(traceback.format_exc())
        return failure
