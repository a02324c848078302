"""Making backups on the site's schedule."""

import asyncio
from pathlib import Path

from daq.acquire.acquisition import Acquisition
from daq.errors import UserError
from daq.site.backups import Backups
from daq.site.model import Site
from daq.store.copies.backups import Series
from daq.store.database import Database
from daq.store.records import DATABASE
from drivers.readings import EventKind

_RETRY_S = 900.0


class BackupKeeper:
    def __init__(self, site: Site, database: Database, acquisition: Acquisition) -> None:
        self.trouble: str | None = None
        """Why the last backup failed."""

        self._site, self._database, self._acquisition = site, database, acquisition

    async def keep(self) -> None:
        while policy := self._site.backups:
            try:
                wait_s, trouble = await asyncio.to_thread(self._make_if_due, policy), None
            except Exception as error:  # whatever it is, it must raise the alarm
                wait_s, trouble = min(_RETRY_S, policy.every_s), f"no backup was made: {error}"
            if trouble and trouble != self.trouble:
                self._acquisition.report(DATABASE, EventKind.FAULT, trouble)
            self.trouble = trouble
            await asyncio.sleep(wait_s)

    def _make_if_due(self, policy: Backups) -> float:
        """Returns the time until the next is due."""
        folder = self._site.path.parent / policy.folder
        # One that is named in full may be on a disk that is not plugged in.
        if not Path(policy.folder).is_absolute():
            folder.mkdir(parents=True, exist_ok=True)
        if not folder.is_dir():
            raise UserError(f"there is no folder {folder}")
        series, now_s = Series(self._site, folder), self._acquisition.clock.now_s()
        ages_s = (now_s - made_s for made_s in series.times_s().values() if made_s <= now_s)
        if (age_s := min(ages_s, default=policy.every_s)) < policy.every_s:
            return policy.every_s - age_s
        series.add(self._database, now_s, policy.keep)
        return policy.every_s
