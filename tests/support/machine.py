"""What tests need to find on the computer, and marks that skip them without it."""

import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")


def program(name):
    """Debian keeps servers where a user's PATH does not look."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin")


def needs_program(name):
    return pytest.mark.skipif(not program(name), reason=f"{name} is not installed")
