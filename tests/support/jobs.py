"""Jobs for workers, which can run only what they can import."""

import os
import threading
from pathlib import Path

from daq.errors import InputError


def own_id(_enquiry, *_):
    return os.getpid()


def hang(_enquiry, mark=None):
    if mark:
        Path(mark).write_text(str(os.getpid()))
    threading.Event().wait()


def fail(_enquiry, is_users):
    print("noise")  # noqa: T201
    raise InputError("key", "cause") if is_users else ZeroDivisionError("by zero")
