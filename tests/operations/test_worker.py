"""deployments/prefect.yaml, by the commands of the manual."""

import re
import shutil
from pathlib import Path

from nma.store.results import is_whole
from tests.operations.machine import Api, Site

DEPLOYMENTS = Path(__file__).parents[2] / "deployments"


def test_a_process_worker_publishes_the_month_before_the_scheduled_time(prefect_server, tmp_path):
    api = Api(prefect_server)
    quiet = dict(re.findall(r"export (\w+)=(\w+)", (DEPLOYMENTS / "no-telemetry.sh").read_text()))
    with Site(tmp_path, '[account]\nname = "team"', PREFECT_API_URL=prefect_server, **quiet) as site:
        shutil.copytree(DEPLOYMENTS, tmp_path / "deployments")
        account = {"NMA_ACCOUNT": "team", "NMA_CONFIG": str(site.config), "NMA_OUT": str(site.out)}
        site.run("prefect", "work-pool", "create", "nma", "--type", "process")
        site.run("prefect", "--no-prompt", "deploy", "--all", cwd=tmp_path / "deployments", **account)
        for flow in ("monthly", "backfill", "backtest", "trial", "monthly-schedule"):
            deployment = api.ask("GET", f"/deployments/name/{flow}/team")
            assert deployment["parameters"] == {"config": str(site.config), "out": str(site.out)}
        assert deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Zurich"

        # Still November in UTC, but December in Zurich.
        due = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2025-11-30T23:30:00Z"}}
        run = api.ask("POST", f"/deployments/{deployment['id']}/create_flow_run", state=due)
        output = site.run("prefect", "worker", "start", "--pool", "nma", "--limit", "1", "--run-once")

        run = api.ended(run)
        assert (run["name"], run["state_name"]) == ("team 2025-11", "Completed"), output
        assert is_whole(site.out / "2025-11")
        assert not site.connections("outside")
