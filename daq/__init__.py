"""Gas emissions from livestock. `daq.open` is the way in from Python.

    with daq.open("site.toml") as site:
        rows = site.results(per="day", gases=["CH4"])

Only the names in `__all__` are a promise. The modules below this one are not.
"""

from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any

from daq.errors import UserError as Error

if TYPE_CHECKING:
    from daq.project.importing import ImportedFile
    from daq.project.public import AnimalFigure, Finding, Reading, RecoveryTest, Result, Rows, Site

__all__ = [
    "AnimalFigure",
    "Error",
    "Finding",
    "ImportedFile",
    "Reading",
    "RecoveryTest",
    "Result",
    "Rows",
    "Site",
    "open",
]


def open(path: str | PathLike[str] = "site.toml", *, simulated: bool = False) -> "Site":  # noqa: A001
    """The site that this file describes. With `simulated`, the data of `run --simulate`."""
    from daq.project.public import Site

    return Site(path, simulated=simulated)


def __getattr__(name: str) -> Any:
    """They are imported at their first use, so that `import daq` is quick."""
    if name not in __all__:
        raise AttributeError(f"module 'daq' has no attribute '{name}'")
    return getattr(import_module("daq.project.public"), name)
