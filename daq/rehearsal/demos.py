"""A ready-made site in a folder of its own."""

from dataclasses import astuple
from pathlib import Path

from daq.errors import UserError
from daq.project.opening import Project
from daq.project.reports import write_report
from daq.rehearsal.rehearse import Truth, simulate_hours
from daq.rehearsal.scenarios import scenario_text
from daq.rehearsal.scripts import NO_SCRIPT, SCRIPTS
from daq.rehearsal.studies import dairy, flock
from daq.rehearsal.studies.records import write_table
from daq.report.csv_file import write_csv
from daq.results.cells import columns_of
from daq.site.load import load_site
from daq.store.database import Database

_MARK = "simulated = true                       # a demo: `run` always uses simulators\n"
_HISTORY_S = {"chambers": 2 * 3600.0, "faults": 6 * 3600.0, "recovery": 0.0}
_USUAL_HISTORY_S = 4 * 3600.0
_STUDIES = {"dairy": dairy, "flock": flock}
_NEXT_COMMANDS = {
    "chambers": ["results", "trial results", "recovery list"],
    "faults": ["calibration list", "review", "results --source c2 --gas CH4"],
    "recovery": ["recovery list"],
    "dairy": ["analyse model --control control", "trial results 1"],
    "flock": ["batch results", "yearly"],
    "paddy": ["results --per visit", "totals"],
}


class Demo:
    def __init__(self, scenario: str, folder: Path) -> None:
        self._text = scenario_text(scenario).replace("[site]\n", f"[site]\n{_MARK}")
        self._folder = folder
        self.site_file, self.truth_file = folder / "site.toml", folder / "truth.csv"
        self.script = SCRIPTS.get(scenario, NO_SCRIPT)
        self.history_s = _HISTORY_S.get(scenario, _USUAL_HISTORY_S)
        self._study = _STUDIES.get(scenario)
        self.is_a_study, self.report_file = self._study is not None, folder / "report.html"
        self.next_commands = _NEXT_COMMANDS.get(scenario, ["results"])

    def start_afresh(self) -> None:
        """Writes the site file. An untouched earlier demo is cleared; nothing else is replaced."""
        path, folder = self.site_file, self._folder
        found = path.is_file() and path.read_text(encoding="utf-8", errors="replace")
        written = [*self._study.FILES, self.report_file.name] if self._study else []
        names = (path.name, "barndaq.db", self.truth_file.name, *written)
        is_taken = any((folder / name).exists() for name in names)
        if is_taken and found != self._text:
            raise UserError(f"{folder} holds another site, or an edited demo; choose another --dir")
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(self._text, encoding="utf-8")
        site = load_site(path)
        with site.side_files.sole_use():
            if site.database.exists():
                with Database(site, create=True) as database:
                    if database.holds_real_data():
                        raise UserError(f"{site.database} holds real data; choose another --dir")
            stored = (folder / f"{site.database.name}{end}" for end in ("", "-wal", "-shm"))
            for file in (self.truth_file, *stored, site.spool):
                file.unlink(missing_ok=True)

    def simulate(self, hours: int) -> None:
        """Flat out. What the sources really gave off is written to `truth_file`."""
        truth = simulate_hours(load_site(self.site_file), hours, script=self.script)
        with self.truth_file.open("w", encoding="utf-8", newline="") as file:
            write_csv(columns_of(Truth), map(astuple, truth), file)

    def carry_out_study(self) -> None:
        """From its files to its report."""
        assert self._study is not None
        with Project(load_site(self.site_file)) as project:
            write_table(self.truth_file, self._study.simulate(project, self._folder))
            write_report(project, self.report_file, self._study.REPORT)
