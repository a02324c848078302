"""A site at rest: its file, and its database once that is needed."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from daq.errors import UserError
from daq.journal.typed import now_s
from daq.results.enquiry import USUAL_PATIENCE_S, Enquiry
from daq.results.kept.ownership import as_keeper, rightful_keeper
from daq.results.progress import Progress, no_progress
from daq.results.workers.pool import Workers
from daq.site.load import load_site
from daq.site.model import Site
from daq.site.side_files import SideFiles
from daq.site.stored_copy import copy_of, keys_that_rewrite_the_past, past_rewritten
from daq.store.database import Database
from daq.store.engines.engine import StoreError
from daq.store.kept import KeptDay, keep
from daq.store.records import SiteFileUsed
from daq.store.snapshot import Snapshot, snapshot
from daq.store.transaction import write


class Project:
    """Use it in a `with` block."""

    def __init__(
        self,
        site: Site,
        database: Database | None = None,
        progress: Progress = no_progress,
        service_clock: Callable[[], float] | None = None,
    ) -> None:
        """A service gives its `database`, which it closes itself, and its clock."""
        self.site, self.progress = site, progress
        self.warnings: list[str] = []
        """Those that are about the opening itself, and not about any one question."""

        self._database, self._closing = database, ExitStack()
        self._has_noted_site_file = database is not None
        self._service_clock = service_clock
        self._workers = Workers(is_for_service=service_clock is not None)

    @classmethod
    def at(
        cls,
        path: Path,
        simulated: bool = False,
        progress: Progress = no_progress,
        *,
        needs_service: bool = False,
    ) -> "Project":
        site = load_site(path)
        project = cls(site.as_simulated() if simulated else site, progress=progress)
        is_rehearsing = site.as_simulated().side_files.are_in_use()
        if is_rehearsing and not (simulated or site.side_files.are_in_use()):
            if needs_service or not (site.server or site.database.exists()):
                raise UserError("only a rehearsal is running; add --simulated")
            project.warnings.append(
                "only a rehearsal is running, and this is about the real data; see --simulated"
            )
        return project

    def __enter__(self) -> "Project":
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()
        self._closing.close()

    def now_s(self) -> float:
        if self._service_clock:
            return self._service_clock()
        with snapshot(self.database()) as data:
            return now_s(self.site, data)

    def database(self, *, create: bool = False) -> Database:
        if self._database is None:
            site = self.site
            if not (create or site.database.exists()) and site.as_simulated().database.exists():
                raise UserError(
                    "there are no real data yet; add --simulated to see those of the rehearsal"
                )
            self._database = self._closing.enter_context(Database(site, create=create))
        return self._database

    @contextmanager
    def snapshot(self) -> Iterator[Snapshot]:
        """For figures, which must be traceable to their settings."""
        if not self._has_noted_site_file:
            self._note_site_file()
        with snapshot(self.database()) as data:
            yield data

    @contextmanager
    def enquiry(
        self,
        site: Site | None = None,
        patience_s: float = USUAL_PATIENCE_S,
        *,
        claims: bool = False,
    ) -> Iterator[Enquiry]:
        """`site` is for a question that changes some settings, and then nothing is kept.

        With `claims`, its results take the place of any other site file's.
        """
        worked_out: list[KeptDay] = []
        try:
            with self.snapshot() as data:
                tools = self._workers, self.progress, patience_s, worked_out
                yield Enquiry(site or self.site, self.database(), data, *tools)
        finally:
            if worked_out and claims:
                keep(self.database(), as_keeper(self.site), worked_out)
            elif worked_out:
                self._keep_if_it_may(worked_out)

    @contextmanager
    def glance(self) -> Iterator[Enquiry]:
        """An enquiry that leaves no trace, since its site file may be only half edited."""
        with snapshot(self.database()) as data:
            yield Enquiry(self.site, self.database(), data, self._workers, self.progress)

    def _keep_if_it_may(self, days: list[KeptDay]) -> None:
        site, database = self.site, self.database()
        with suppress(StoreError):  # a reader need not be allowed to write
            if (
                keeper := as_keeper(site)
                if self._service_clock
                else rightful_keeper(site, database)
            ):
                keep(database, keeper, days)

    def _note_site_file(self) -> None:
        with snapshot(self.database()) as data:
            earlier = data.site_file()
        self._has_noted_site_file = True
        if (text := copy_of(self.site)) == earlier:
            return
        with suppress(StoreError):  # a reader need not be allowed to write
            write(self.database(), [SiteFileUsed(time.time(), "results", text)])
            if keys := keys_that_rewrite_the_past(self.site, earlier or text):
                self.warnings.append(past_rewritten(keys))


def service_files(path: Path, simulated: bool, *, needs_service: bool = False) -> SideFiles:
    """A service that runs from this site file is found without reading the file."""
    if (files := SideFiles.beside(path, simulated)).are_in_use():
        return files
    return Project.at(path, simulated, needs_service=needs_service).site.side_files
