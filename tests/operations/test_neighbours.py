"""Our flows in a clean process, beside a user's own modules. .ci/check-versions does it with the wheel."""

import json

from nma_prefect import NO_TELEMETRY

import pytest

from tests.operations.machine import Site

pytestmark = pytest.mark.slow

BESIDE_PLAIN_FOLDERS = """
from flows.monthly import monthly
import flows.etl, tasks.load
import json, os
from nma_prefect import NO_TELEMETRY
from prefect.flows import load_flow_from_entrypoint
from prefect.settings import get_current_settings

settings = get_current_settings()
stored = ["schedule.monthly_schedule", "monthly.monthly", "backfill.backfill", "backtest.backtest"]
print(json.dumps({
    "telemetry": [settings.cloud.enable_orchestration_telemetry, settings.server.analytics_enabled],
    "environment": {name: os.environ.get(name) for name in NO_TELEMETRY},
    "stored": [load_flow_from_entrypoint(f"flows.{name}").name for name in stored],
}))
"""
BESIDE_PACKAGES = """
import prefect, flows.monthly
from nma_prefect.flows import monthly
import flows.monthly, tasks

telemetry = prefect.settings.get_current_settings().cloud.enable_orchestration_telemetry
print(monthly.name, flows.monthly.OWNER, tasks.OWNER, telemetry)
"""


def write_modules(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("OWNER = 'user'")


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("neighbour")) as site:
        write_modules(site.folder, "flows/etl.py", "tasks/load.py")
        return json.loads(site.run("python", "-c", BESIDE_PLAIN_FOLDERS))


def test_importing_a_flow_switches_the_telemetry_off(imported):
    assert imported["telemetry"] == [False, False]
    assert imported["environment"] == NO_TELEMETRY


def test_the_entry_points_that_version_1_stored_in_deployments_load(imported):
    assert imported["stored"] == ["monthly-schedule", "monthly", "backfill", "backtest"]


def test_a_project_with_packages_of_the_same_names_keeps_them_and_gets_ours(tmp_path):
    with Site(tmp_path) as site:
        write_modules(tmp_path, "flows/__init__.py", "flows/monthly.py", "tasks.py")
        assert site.run("python", "-c", BESIDE_PACKAGES).split() == ["monthly", "user", "user", "False"]
