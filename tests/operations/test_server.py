"""The embedded server under ``nma run`` and ``nma ui``, and the run as a browser shows it."""

import os
import re
import shutil
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

from nma_prefect.server import prefect_api

import httpx
import psutil
import pytest

from nma.errors import NmaError
from nma.store.results import read_manifest, read_results
from tests.operations.machine import PLAIN, Api, Site, free_port, says, until

pytestmark = pytest.mark.slow
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server", "--disable-quic"]
# Enters the server's context without running a flow.
GUEST = """
import os, sys, time
from pathlib import Path
from nma_prefect.server import prefect_api

with prefect_api(Path("out")):
    print(os.environ["PREFECT_API_URL"], os.environ["PREFECT_API_AUTH_STRING"], "entered", flush=True)
    time.sleep(600)
"""
FULL_DISK = """
import resource
from nma_cli import main

resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
main()
"""


@pytest.fixture(scope="module")
def refusing():
    """A port of ours that takes no connection."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{bound.getsockname()[1]}"


@pytest.fixture(scope="module")
def site(tmp_path_factory, refusing):
    """After a first run on a new database, behind a proxy, with a user's flows and tasks on the path."""
    folder, login = tmp_path_factory.mktemp("100% $odd?"), "[operations]\nlogin = true"
    with Site(folder, login, HTTP_PROXY=refusing, https_proxy=refusing) as site:
        site.environment["PYTHONPATH"] = f"{folder}{os.pathsep}{site.environment['PYTHONPATH']}"
        (site.folder / "flows").mkdir()
        for name in ("tasks.py", "flows/__init__.py"):
            (site.folder / name).write_text("raise SystemExit('the user has such a file')")
        site.first_output = site.run("nma", "run")
        yield site


def test_a_run_leaves_no_process_and_nothing_in_the_home_folder(site):
    assert site.processes() == []
    assert not (site.home / ".prefect").exists()
    assert (site.out / ".nma/prefect").stat().st_mode & 0o077 == 0


def test_a_private_server_wants_its_secret_and_ends_with_a_killed_parent(site):
    parent = site.start("python", "-P", "-c", GUEST)
    says(parent, "entered")
    url, password, _ = parent.output().split()
    assert httpx.post(f"{url}/flow_runs/filter", **PLAIN).status_code == 401
    assert Api(url, password).runs("monthly")
    # On Windows, a thread that waits on a piped stdin hangs the import of NumPy.
    [server] = psutil.Process(parent.pid).children()
    assert sys.platform != "linux" or Path(f"/proc/{server.pid}/fd/0").readlink() == Path(os.devnull)
    parent.kill()
    until(lambda: not site.processes())


def test_a_full_disk_under_the_server_is_a_clear_error(site):
    before = read_manifest(site.out / "2025-12")
    output = site.run("python", "-P", "-c", FULL_DISK, "run", code=1)
    assert "If the disk is full" in output
    assert "Traceback" not in output
    assert read_manifest(site.out / "2025-12") == before
    assert site.processes() == []


def test_a_port_in_use_is_named(site):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Choose another with --port" in site.run("nma", "ui", "--port", taken.getsockname()[1], code=2)


def test_an_unreachable_server_of_the_user_is_named(refusing, tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"{refusing}/api")
    with (
        pytest.raises(NmaError, match=f"No Prefect server answers at {refusing}"),
        prefect_api(tmp_path) as wait,
    ):
        wait()


def test_a_refused_login_is_named(tmp_path, monkeypatch):
    class Refusal(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(401)

    with HTTPServer(("127.0.0.1", 0), Refusal) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{server.server_port}/api")
        with pytest.raises(NmaError, match="wants a login"), prefect_api(tmp_path) as wait:
            wait()
        server.shutdown()


class TestUi:
    @pytest.fixture(scope="class")
    @staticmethod
    def ui(site):
        port = free_port()
        options = ("--port", port, "--config", site.config, "--out", site.out)
        process, address = site.start("nma", "ui", *options, cwd=site.home), f"http://127.0.0.1:{port}"
        says(process, "Login is")
        password = Path(re.search("whole line in (.*), which", process.output())[1]).read_text().strip()
        api = Api(f"{address}/api", password)
        run = api.runs("monthly")[0]
        yield SimpleNamespace(process=process, address=address, password=password, api=api, run=run)
        process.kill()

    def test_it_has_the_run_with_all_its_tasks(self, site, ui):
        steps = [timing["step"] for timing in read_manifest(site.out / "2025-12")["timings"]]
        tasks = {task["name"]: task["state_name"] for task in ui.api.parts("task_runs", ui.run)}
        assert ui.run["name"] == "synthetic savings 2025-12"
        assert tasks == dict.fromkeys([*steps, "publish"], "Completed")

    @pytest.mark.parametrize("header", [{"Origin": "http://localhost:1"}, {"Host": "another.invalid"}])
    def test_it_refuses_pages_of_other_sites(self, ui, header):
        assert httpx.get(f"{ui.address}/api/health", headers=header, trust_env=False).status_code == 403

    def test_nobody_rewrites_the_summary_without_the_password(self, ui):
        [summary] = [each for each in ui.api.parts("artifacts", ui.run) if each["type"] == "markdown"]
        url = f"{ui.api.url}/artifacts/{summary['id']}"
        for auth in (None, ("nma", "a guess")):
            assert httpx.patch(url, json={"data": "Sell"}, auth=auth, **PLAIN).status_code == 401
        assert ui.password not in ui.process.output()

    def test_the_command_the_log_and_the_ui_link_to_the_summary(self, site, ui):
        [summary] = [each for each in ui.api.parts("artifacts", ui.run) if each["type"] == "markdown"]
        path = f"/v2/login?redirectTo=/artifacts/artifact/{summary['id']}"
        assert site.first_output.endswith(f"http://127.0.0.1:4200{path}\n")
        assert path in str(ui.api.parts("logs", ui.run))
        assert ui.address + path in ui.process.output()

    @pytest.mark.parametrize("path", ["/docs", "/redoc", "/api/docs", "/api/redoc", "/v2/", "/api/health"])
    def test_no_page_can_be_framed_or_loads_from_another_host(self, ui, path):
        page = httpx.get(ui.address + path, auth=ui.api.auth, **PLAIN)
        assert page.headers["X-Frame-Options"] == "DENY"
        assert page.headers["Content-Security-Policy"].startswith("default-src 'self'")
        assert "https://" not in page.text

    def test_a_second_one_is_sent_to_the_first(self, site, ui):
        assert ui.address in site.run("nma", "ui", "--port", free_port(), code=2)

    def test_the_link_leads_through_the_login_to_the_summary_and_a_form_approves(self, site, ui):
        if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
            pytest.skip("There is no chromium on PATH to open the Prefect UI in.")
        from playwright.sync_api import expect, sync_playwright

        def only_our_server(route):
            """The files of the V1 UI are under /assets. They count as outside, as Prefect will drop them."""
            url = route.request.url
            if url.startswith(f"{ui.address}/") and not url.startswith(f"{ui.address}/assets/"):
                return route.continue_()
            outside.append(url)
            return route.abort()

        outside, decision = [], read_results(site.out / "2025-12")["decision"]
        largest = decision.loc[decision["amount"].idxmax()]
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
            page = browser.new_page()
            page.set_default_timeout(120_000)
            expect.set_options(timeout=120_000)
            page.route("**/*", only_our_server)
            link = re.search("newest summary is at (.*)", ui.process.output())[1]
            page.goto(link)
            page.locator("input[type=password]").fill(ui.password)
            page.keyboard.press("Enter")
            expect(page.get_by_role("cell", name=f"{largest['amount']:,.1f}").first).to_be_visible()
            page.wait_for_function(
                "[...document.images].some(img => img.src.startsWith('data:') && img.naturalWidth > 300)"
            )
            page.goto(link)  # Once logged in, the link leads straight there.
            page.wait_for_url(f"{ui.address}/v2/artifacts/artifact/**")

            page.get_by_role("link", name="Runs", exact=True).first.click()
            page.wait_for_url("**/v2/runs?*")
            page.get_by_role("link", name="synthetic savings 2025-12").first.click()
            page.get_by_role("tab", name="Artifacts").click()
            page.get_by_text("synthetic-savings-2025-12-decision", exact=True).click()
            expect(page.get_by_role("cell", name=largest["maturity"], exact=True)).to_be_visible()

            page.get_by_role("link", name="Deployments", exact=True).first.click()
            expect(page.get_by_role("row").filter(has_text="trial")).to_be_visible()
            page.get_by_role("row").filter(has_text="approve").get_by_text("synthetic savings").click()
            page.get_by_role("button", name="Run", exact=True).click()
            page.get_by_role("menuitem", name="Custom run").click()
            digest = read_manifest(site.out / "2025-12")["digest"]
            for field, text in {"month": "2025-12", "digest": digest, "by": "Treasury"}.items():
                page.get_by_role("textbox", name=field, exact=True).fill(text)
            page.get_by_role("button", name="Submit").click()
            page.wait_for_url("**tab=Runs*")
            browser.close()
        assert not outside
        [run] = ui.api.runs("approve")
        assert ui.api.ended(run)["state"]["message"].startswith("Approved by Treasury on")
        assert (site.out / "2025-12-approved.html").exists()

    def test_sigterm_leaves_no_process_once_a_run_that_joined_has_ended(self, site, ui):
        guest = site.start("python", "-P", "-c", GUEST)
        says(guest, f"{ui.api.url} {ui.password} entered")
        ui.process.terminate()
        until(lambda: not (site.out / ".nma/prefect/ui.address").exists())
        assert ui.api.runs("monthly")
        guest.kill()
        guest.wait()
        assert ui.process.wait(300) == 0
        assert site.processes() == []


def test_no_process_reaches_beyond_loopback(site):
    watched = " ".join(site.connections("loopback"))
    assert all(process in watched for process in ("nma run", "server_process.py"))
    assert not site.connections("outside")
