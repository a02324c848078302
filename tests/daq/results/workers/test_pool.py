"""Workers that answer, fail, hang and die."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from daq.errors import UserError
from daq.results.workers.pool import Workers
from daq.store.database import Database
from tests.support import jobs
from tests.support.commands import table
from tests.support.machine import ROOT
from tests.support.processes import eventually, needs_signals
from tests.support.site_files import make_site
from tests.support.steady_chamber import SITE, load

ORPHANING = """
import os, pathlib, sys, time
from daq.results.workers.pool import Workers
from daq.site.load import load_site
from tests.support.jobs import hang
Workers().submit(load_site(pathlib.Path(sys.argv[1])), hang, [(sys.argv[2],)], 100)
while not os.path.exists(sys.argv[2]):
    time.sleep(0.05)
os._exit(0)
"""


@pytest.fixture
def site(tmp_path):
    with Database(site := make_site(tmp_path, ""), create=True):
        return site


@pytest.fixture
def run(site):
    with closing(Workers()) as workers:
        yield lambda job, *arguments, patience_s=100: workers.run(
            site, job, [arguments], patience_s
        )[0]


def test_a_failure_keeps_its_words_and_its_worker(run):
    worker = run(jobs.own_id)
    with pytest.raises(UserError, match="key: cause"):
        run(jobs.fail, True)
    with pytest.raises(RuntimeError, match="by zero"):
        run(jobs.fail, False)
    assert run(jobs.own_id) == worker != os.getpid()


@needs_signals
def test_one_that_hangs_dies_or_is_frozen_is_replaced(run, monkeypatch):
    monkeypatch.setattr("daq.results.workers.pool._ANSWER_S", 2)
    workers = [run(jobs.own_id)]
    with pytest.raises(UserError, match=r"was ended after 0\.1 s"):
        run(jobs.hang, patience_s=0.1)
    for blow in (signal.SIGKILL, signal.SIGSTOP):
        workers.append(run(jobs.own_id))
        os.kill(workers[-1], blow)
    assert len({*workers, run(jobs.own_id)}) == 4
    for worker in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_none_outlives_its_parent(site, tmp_path):
    def has_ended():
        try:
            return "(zombie)" in Path(f"/proc/{mark.read_text()}/status").read_text()
        except OSError:
            return True

    mark = tmp_path / "hanging"
    subprocess.run([sys.executable, "-c", ORPHANING, site.path, mark], check=True, cwd=ROOT)
    assert eventually(has_ended)


def test_shared_work_gives_the_same_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    formula = '[formulas.flow]\nexpression = "2 * out.flow"\nunit = "m3/h"\n'
    text = SITE.replace('flow = "out.flow"', 'flow = "formulas.flow"') + formula
    load(tmp_path, text, range(0, 11 * 1440, 60), CH4=lambda minute: 52 + minute % 7)
    questions = [("results", "--per", per, "--without", "doors") for per in ("day", "visit")]
    alone, batches = [table(*each) for each in questions], []
    for name in ("_ENOUGH_TO_JUDGE_S", "_WORTH_SHARING_S"):
        monkeypatch.setattr(f"daq.results.enquiry.{name}", 0)
    monkeypatch.setattr("daq.results.workers.pool._cores", lambda: 2)
    submit = Workers.submit
    monkeypatch.setattr(Workers, "submit", lambda *given: batches.append(1) or submit(*given))
    assert [table(*each) for each in questions] == alone
    assert len(batches) == 2 * 3 * 3  # for each question: digests, faults and rows


def test_a_service_with_two_jobs_in_hand_has_a_third_worker_ready(site, tmp_path, monkeypatch):
    with ThreadPoolExecutor() as threads, closing(Workers(is_for_service=True)) as workers:
        marks = [tmp_path / name for name in "ab"]
        for mark in marks:
            threads.submit(workers.run, site, jobs.hang, [(mark,)], 100)
        eventually(lambda: all(mark.exists() for mark in marks))
        monkeypatch.delattr("subprocess.Popen")
        assert workers.run(site, jobs.own_id, [()], 100) != [os.getpid()]
