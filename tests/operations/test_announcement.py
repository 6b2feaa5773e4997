"""``nma serve`` on a server that is already there: what it announces, and how it ends."""

import asyncio
import re
from datetime import UTC, datetime, timedelta
from uuid import uuid4
from zoneinfo import ZoneInfo

from nma_prefect import serving

from nma.settings import load_settings
from nma.store import OutputFolder
from tests.operations.machine import Api, Site, says, until


def test_it_announces_the_server_s_run_and_a_kill_leaves_no_process(prefect_server, tmp_path):
    """A service manager on Windows may end it without any signal."""
    api = Api(prefect_server)
    with Site(tmp_path, '[account]\nname = "announced"', PREFECT_API_URL=prefect_server) as site:
        server = site.start("nma", "serve")
        says(server, "Stop with Ctrl-C")
        schedule = api.ask("GET", "/deployments/name/monthly-schedule/announced")
        first = api.runs("monthly-schedule", deployment_id=schedule["id"], auto_scheduled=True)[0]
        then = datetime.fromisoformat(first["expected_start_time"]).astimezone(ZoneInfo("Europe/Zurich"))
        assert f"The next monthly run is at {then:%Y-%m}-22 10:00 {then:%Z}." in server.output()

        with OutputFolder(site.out).held(load_settings(site.config).account):
            monthly = api.ask("GET", "/deployments/name/monthly/announced")
            run = api.ask("POST", f"/deployments/{monthly['id']}/create_flow_run", name="by hand")
            until(lambda: "Waiting for another run" in str(api.parts("logs", run)))
            server.kill()
            until(lambda: not site.processes(), seconds=60)


def test_a_run_that_the_server_never_makes_is_not_announced(prefect_server, monkeypatch):
    monkeypatch.setattr(serving, "_SCHEDULER_SECONDS", 1)
    notice = asyncio.run(serving.next_run_notice(uuid4(), datetime.now(UTC) + timedelta(days=9)))
    assert notice.startswith("Warning: the server has scheduled no run")


def test_a_time_beyond_the_scheduler_s_reach_is_no_fault():
    notice = asyncio.run(serving.next_run_notice(uuid4(), datetime.now(UTC) + timedelta(days=200)))
    assert re.match("No run is scheduled yet: .* 100 days ahead", notice)
