import gc
import os
from tempfile import TemporaryDirectory

from nma_prefect.server import prefect_ui

import pytest
from hypothesis import settings

from nma.basics.fingerprint import remembering
from nma.data.validation.suite import _unexpected_rows
from nma.reports.drawing import _draw
from tests.operations.database import MigratedDatabase
from tests.verdicts import remembered_verdicts

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_configure(config):
    """Keep the tests away from a developer's own Prefect. Collecting them is enough to import it."""
    gc.set_threshold(10_000)  # As the command does.
    home = TemporaryDirectory()
    config.add_cleanup(home.cleanup)
    os.environ["PREFECT_HOME"] = home.name
    for name in ("PREFECT_API_URL", "PREFECT_SERVER_API_AUTH_STRING", "NMA_STATE_DIR"):
        os.environ.pop(name, None)
    # On Windows the private state of each output folder would be left among the developer's own.
    if os.name == "nt":
        os.environ["NMA_STATE_DIR"] = home.name


@pytest.fixture(scope="session", autouse=True)
def validation_once_for_the_same_data():
    """Great Expectations judges each column once. Commands in processes of their own do it all."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("nma.data.validation.suite._unexpected_rows", remembered_verdicts)
        yield


@pytest.fixture
def whole_suites(monkeypatch):
    """For a test whose subject is the call of Great Expectations itself."""
    monkeypatch.setattr("nma.data.validation.suite._unexpected_rows", _unexpected_rows)


@pytest.fixture(scope="module", autouse=True)
def charts_laid_out_where_they_are_read(request):
    """Elsewhere they are still plotted. Laying them out takes longer than a small month's solves."""
    with pytest.MonkeyPatch.context() as patch:
        if request.path.parent.name not in ("outlook", "reports", "study"):
            patch.setattr("nma.reports.drawing._svg", lambda figure: "<svg/>")
            # An empty chart must not be remembered for a test that reads it.
            patch.setattr("nma.reports.drawing._draw", _draw.__wrapped__)
        yield


@pytest.fixture(scope="module", autouse=True)
def each_month_solved_once(request, tmp_path_factory):
    """Many tests solve the same month, so the workers share the results of its steps, as trials do.

    Where solving, caching or repeating a result is the subject, every step runs.
    """
    if request.path.parent.name in ("decision", "flows", "operations", "outlook", "reference", "solver"):
        yield
        return
    own = tmp_path_factory.getbasetemp()
    shared = (own.parent if hasattr(request.config, "workerinput") else own) / "steps"
    shared.mkdir(mode=0o700, exist_ok=True)
    with remembering(shared, limit_mb=500):
        yield


@pytest.fixture(scope="session")
def migrated(pytestconfig):
    """Prefect's empty database costs as much to make as a server to start, so pytest's cache keeps one."""
    return MigratedDatabase(pytestconfig.cache.mkdir("prefect"))


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory, migrated):
    """The API of one real server, which this process and its children use from here on."""
    out = tmp_path_factory.mktemp("server")
    migrated.copy_to(out)
    with prefect_ui(out, port=0) as (address, wait):
        wait()
        migrated.keep_from(out)
        yield f"{address}/api"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "prefect_server" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
    # Files with slow tests go first, so that no worker is left with one while the others have finished.
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow_files)
