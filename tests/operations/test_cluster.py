"""A real Dask scheduler with worker processes, on loopback."""

import pickle
import shutil
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from pathlib import Path
from types import SimpleNamespace

from nma_prefect import cluster
from nma_prefect.cluster import dask_pool
from nma_prefect.progress import TaskStarted, listening

import pandas as pd
import pytest

import nma
from flows.backtest import backtest
from flows.monthly import monthly
from nma.errors import InputError, SolverError
from nma.store import read_results
from tests.accounts import small_account
from tests.operations.machine import Site, free_port, says, until

pytestmark = pytest.mark.slow
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, site):
        port = free_port()
        self.site, self.address = site, f"tcp://127.0.0.1:{port}"
        self.scheduler = site.start("dask", "scheduler", "--port", port, *LOOPBACK)
        says(self.scheduler, "Scheduler at")

    def worker(self, name, **environment):
        options = ("--name", name, "--nthreads", 1, "--no-nanny", "--local-directory", self.site.folder)
        worker = self.site.start("dask", "worker", self.address, *options, *LOOPBACK, **environment)
        says(worker, "Registered to")
        return worker

    def ask(self, question):
        from distributed import Client

        with Client(self.address, set_as_default=False) as client:
            return client.run_on_scheduler(lambda dask_scheduler: question(dask_scheduler))


@pytest.fixture
def dask(tmp_path):
    with Site(tmp_path / "cluster") as site:
        yield Cluster(site)
        assert not site.connections("outside")


def assert_same_tables(one, other):
    one, other = read_results(one.folder), read_results(other.folder)
    assert one.tables.keys() == other.tables.keys()
    for name in one.tables.keys() - {"validation"}:  # which names the files
        pd.testing.assert_frame_equal(one[name], other[name], check_exact=True)


def test_workers_give_the_tables_of_threads(dask, prefect_server, tmp_path):
    """For a month and another account's varied backtest at once, then with a worker killed under its jobs."""
    workers = {name: dask.worker(name) for name in ("first", "second")}
    on_dask = f'[operations]\ndask_scheduler = "{dask.address}"'

    def month(name, toml=""):
        return monthly(str(small_account(tmp_path / name, toml)), str(tmp_path / name / "out"))

    def mortgages(name, toml=""):
        config = small_account(tmp_path / name, f'[account]\nside = "mortgage"\n{toml}')
        return backtest(
            str(config), str(tmp_path / name / "out"), "2025-11", "2025-12", {"decision.hedge": [0.5]}
        )

    expected = month("threads"), mortgages("mortgage-threads")
    with ThreadPoolExecutor() as desks:
        # Prefect keeps the address of its API in a context variable.
        found = [
            desks.submit(copy_context().run, flow, f"{flow.__name__}-dask", on_dask)
            for flow in (month, mortgages)
        ]
    for one, other in zip(expected, found, strict=True):
        assert_same_tables(one, other.result())

    def kill_when_busy():
        until(lambda: dask.ask(lambda s: any(w.processing for w in s.workers.values() if w.name == "first")))
        workers["first"].kill()

    def freeze(event):
        """A stopped worker still gets jobs, and cannot finish them before it is killed."""
        if event == TaskStarted("solve"):
            workers["first"].send_signal(signal.SIGSTOP)
            killing.append(killer.submit(kill_when_busy))

    killing = []
    with ThreadPoolExecutor() as killer, listening(freeze):
        survived = month("killed", on_dask)
    killing[0].result()
    assert workers["first"].wait(60) == -signal.SIGKILL
    assert_same_tables(expected[0], survived)


def test_a_cluster_that_cannot_serve_is_a_clear_error(dask, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "_NO_WORKER_SECONDS", 0)
        with pytest.raises(SolverError, match="has no workers"), dask_pool(dask.address):
            pass

    shutil.copytree(Path(nma.__file__).parent, tmp_path / "other/nma")
    with (tmp_path / "other/nma/errors.py").open("a") as source:
        source.write("# another release\n")
    path = f"{tmp_path / 'other'}:{dask.site.environment['PYTHONPATH']}"
    other = dask.worker("other", PYTHONPATH=path)
    with pytest.raises(SolverError, match="another version of nma-planner"), dask_pool(dask.address):
        pass
    other.kill()
    until(lambda: dask.ask(lambda s: not s.workers))

    dask.worker("same")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 5)
    with pytest.raises(SolverError, match="has gone"), dask_pool(dask.address) as pool:
        job = pool.submit(time.sleep, 600)
        dask.scheduler.kill()
        job.result(timeout=300)


def test_a_worker_on_another_python_is_named_without_running_our_bytecode(monkeypatch):
    sent = []
    client = SimpleNamespace(get_executor=lambda pure: SimpleNamespace(submit=sent.append))
    cluster._Workers(client).submit(pow, 2, 5)
    job = pickle.loads(pickle.dumps(sent[0]))  # Unlike Dask's cloudpickle, pickle cannot carry bytecode.
    assert job() == 32
    monkeypatch.setattr("platform.python_version_tuple", lambda: ("3", "99", "0"))
    with pytest.raises(SolverError, match="another version of Python than this run"):
        job()


def test_no_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with (
            pytest.raises(SolverError, match=f"Cannot reach a Dask scheduler at {address}"),
            dask_pool(address),
        ):
            pass


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="needs the dask extra"), dask_pool("tcp://unused"):
        pass
