"""One account's life under ``nma serve``, on the real clock. The tests read one story, told once."""

import json
import os
import signal
import threading
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest

from nma.store.results import is_whole, read_manifest
from tests.operations.machine import Api, Site, free_port, says, until

pytestmark = pytest.mark.slow


def end_in(path, month):
    """Shift a file's months so that its last is ``month``."""
    table = pd.read_csv(path, comment="#", dtype=str)
    table.iloc[:, 0] = pd.period_range(end=month, periods=len(table)).astype(str)
    path.write_text(table.to_csv(index=False))


@pytest.fixture(scope="module")
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    received = []
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}", received=received)
        server.shutdown()


def notify_of_failures(api, url):
    """The automation that the manual sets up in the UI."""
    kind = api.ask("GET", "/block_types/slug/webhook")["id"]
    [schema] = api.ask("POST", "/block_schemas/filter", block_schemas={"block_type_id": {"any_": [kind]}})
    block = api.ask(
        "POST",
        "/block_documents/",
        name="desk",
        data={"url": url},
        block_type_id=kind,
        block_schema_id=schema["id"],
    )
    events = ["prefect.flow-run.Failed", "prefect.flow-run.Crashed"]
    payload = json.dumps({"text": "{{ flow_run.name }}: {{ flow_run.state.message }}"})
    api.ask(
        "POST",
        "/automations/",
        name="failures",
        trigger={"type": "event", "expect": events, "posture": "Reactive", "threshold": 1},
        actions=[{"type": "call-webhook", "block_document_id": block["id"], "payload": payload}],
    )


@pytest.fixture(scope="module")
def story(tmp_path_factory, webhook, migrated):
    due = pd.Period(pd.Timestamp.now("Europe/Zurich").strftime("%Y-%m")) - 1
    toml = f"""
        [account]
        name = "CHF/savings"
        start = "{due - 2}"
        [operations]
        schedule = "* * * * *"
        retry_hours = 744
    """
    with Site(tmp_path_factory.mktemp("serve"), toml) as site:
        (site.folder / "tasks.py").write_text("raise SystemExit('the user has a tasks.py')")
        for path in site.folder.glob("*.csv"):
            end_in(path, due)
        volume = site.folder / "synthetic-volume.csv"
        *earlier, latest = volume.read_text().splitlines(keepends=True)
        volume.write_text("".join(earlier))

        migrated.copy_to(site.out)
        port = free_port()
        server, api = site.start("nma", "serve", "--port", port), Api(f"http://127.0.0.1:{port}/api")
        says(server, "Stop with Ctrl-C")
        notify_of_failures(api, webhook.url)
        story = SimpleNamespace(site=site, api=api, due=due)
        story.deployments = {
            flow: api.ask("GET", f"/deployments/name/{flow}/CHF-savings")
            for flow in ("monthly-schedule", "monthly", "backfill", "backtest", "trial", "approve")
        }

        # The volume is late.
        story.catch_up = api.ended(api.runs("monthly-schedule", auto_scheduled=False)[0])
        assert story.catch_up["state_name"] == "Waiting", server.output()
        until(lambda: len(site.processes()) == 2)

        # It arrives, and the clock starts the next run.
        volume.write_text("".join([*earlier, latest]))
        story.fired = until(lambda: api.runs("monthly-schedule", state_name="Completed"))[0]
        api.ask("POST", f"/deployments/{story.fired['deployment_id']}/pause_deployment")
        story.manifest = read_manifest(site.out / str(due))
        story.months = api.runs("monthly")[:3]
        story.artifacts = api.parts("artifacts", story.months[-1])
        story.alarms = list(webhook.received)

        # It is revised, and the attempt that was put off is brought forward.
        volume.write_text("".join([*earlier, f"{due},{float(latest.split(',')[1]) + 50}\n"]))
        story.retries = api.runs("monthly-schedule", auto_scheduled=False, state_type="SCHEDULED")
        now = {"type": "SCHEDULED", "state_details": {"scheduled_time": datetime.now(UTC).isoformat()}}
        api.ask("POST", f"/flow_runs/{story.retries[0]['id']}/set_state", state=now, force=True)
        story.retried = api.ended(story.retries[0])

        def start(flow, first, last):
            path = f"/deployments/{story.deployments[flow]['id']}/create_flow_run"
            return api.ask("POST", path, parameters={"first": str(first), "last": str(last)})

        story.failed = api.ended(start("backfill", due + 1, due + 2))
        story.failed_artifacts = api.parts("artifacts", story.failed)
        until(lambda: webhook.received)

        start("backtest", due - 48, due)
        until(lambda: api.runs("backtest", state_type="RUNNING"))
        os.killpg(server.pid, signal.SIGINT)
        story.exit_code, story.left, story.output = server.wait(300), site.processes(), server.output()
        yield story


def test_missed_months_are_caught_up_in_order_one_at_a_time(story):
    assert [run["name"] for run in story.months] == [f"CHF/savings {story.due - n}" for n in (2, 1, 0)]
    times = [run[time] for run in story.months for time in ("start_time", "end_time")]
    assert times == sorted(times)
    assert all(is_whole(story.site.out / str(story.due - n)) for n in (2, 1))


def test_late_data_is_waited_for_by_one_later_run_without_an_alarm(story):
    assert f"The run needs {story.due}" in story.catch_up["state"]["message"]
    assert [run["parameters"]["month"] for run in story.retries] == [str(story.due)]
    assert not story.alarms


def test_the_schedule_fires_and_publishes_the_month_with_its_artifacts(story):
    assert story.fired["auto_scheduled"]
    assert story.fired["state"]["message"] == f"Published {story.due}."
    assert is_whole(story.site.out / str(story.due))
    assert {artifact["type"] for artifact in story.artifacts} >= {"markdown", "table", "image"}


def test_the_schedule_warns_of_a_revision_and_replaces_nothing(story):
    assert story.retried["state_name"] == "Outdated"
    assert read_manifest(story.site.out / str(story.due)) == story.manifest
    assert not (story.site.out / "replaced").exists()


def test_settings_that_ask_for_no_login_get_none_and_are_told_so(story):
    """The whole story is a script that sends no password."""
    assert "Login is off" in story.output
    assert "fires more than once a month" in story.output


def test_each_parameter_of_the_forms_is_described(story):
    for deployment in story.deployments.values():
        assert all(
            field["description"] for field in deployment["parameter_openapi_schema"]["properties"].values()
        )


def test_a_failure_is_notified_and_shows_its_findings(story, webhook):
    assert story.failed["state_name"] == "Failed"
    assert f"CHF/savings {story.due + 1} to {story.due + 2}" in webhook.received[0]
    assert "The run needs" in str(story.failed_artifacts)


def test_ctrl_c_during_a_run_leaves_no_process(story):
    assert (story.exit_code, story.left) == (0, []), story.output
    assert not (story.site.out / "backtest").exists()


def test_no_process_reaches_beyond_loopback(story):
    watched = " ".join(story.site.connections("loopback"))
    assert all(process in watched for process in ("nma serve", "server_process.py", "prefect.engine"))
    assert not story.site.connections("outside")
