import asyncio
import inspect
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from simulators.virtual_time import VirtualLoop
from tests.support.ledger import counting_instruments
from tests.support.postgresql import folder_of_programs, postgresql_server

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Runs each async test in virtual time, and fails it if it leaves a task behind."""
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None

    async def run():
        names = inspect.signature(pyfuncitem.obj).parameters
        await pyfuncitem.obj(**{name: pyfuncitem.funcargs[name] for name in names})
        await asyncio.sleep(1)
        assert asyncio.all_tasks() == {asyncio.current_task()}

    is_real = pyfuncitem.get_closest_marker("real_time")
    with asyncio.Runner(loop_factory=None if is_real else VirtualLoop) as runner:
        runner.run(run())
    return True


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI allows no skip. {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def reference_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("BARNDAQ_REFERENCE_DATA", default))
    if not folder.is_dir():
        pytest.skip("the reference data are absent; set BARNDAQ_REFERENCE_DATA")
    return folder


@pytest.fixture(scope="session")
def _server():
    if folder_of_programs() is None:
        pytest.skip("PostgreSQL is not installed")
    with postgresql_server() as server:
        yield server


@pytest.fixture
def postgresql(_server):
    _server.start()
    return _server


@pytest.fixture(params=["sqlite", "postgresql"])
def address(request):
    """Of an empty database on each engine; None for SQLite's usual file."""
    if request.param == "postgresql":
        return request.getfixturevalue("postgresql").new_database()
    return None


@pytest.fixture
def ledger():
    with counting_instruments() as ledger:
        yield ledger


@pytest.fixture
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
