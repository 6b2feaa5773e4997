import gc
import subprocess
import time

from nma_prefect.progress import MonthsDone, TaskStarted, listening

import pandas as pd
import pytest

import nma
from flows.backfill import backfill
from flows.backtest import backtest
from flows.monthly import monthly
from tests.accounts import small_account
from tests.command import NMA

pytestmark = pytest.mark.usefixtures("prefect_server")
CARRIED = '[account]\nstart = "2025-01"\nside = "mortgage"\n'
MONTHS = ["2025-01", "2025-02", "2025-03", "2025-04"]


def fill(config, out):
    return [p.status for p in backfill(str(config), str(out), MONTHS[0], MONTHS[-1])]


@pytest.fixture(scope="module")
def left_alone(tmp_path_factory, prefect_server):
    config = small_account(tmp_path_factory.mktemp("backfill"), CARRIED)
    assert fill(config, config.parent / "out") == ["published"] * 4
    return config, {month: nma.read_results(config.parent / "out" / month) for month in MONTHS}


def test_a_backfill_keeps_no_month_in_memory(left_alone, tmp_path):
    def count(event):
        if isinstance(event, MonthsDone):
            gc.collect()
            held.append(sum(type(each) is nma.Results for each in gc.get_objects()))

    held = []
    with listening(count):
        backfill(str(left_alone[0]), str(tmp_path), *MONTHS[:2])
    assert len(held) == 3
    assert max(held) == held[0]


def test_a_killed_backfill_resumes_and_ends_with_the_same_tables(left_alone, tmp_path):
    config, expected = left_alone
    arguments = ["backfill", "--config", config, "--out", tmp_path, "--from", MONTHS[0], "--to", MONTHS[-1]]
    with subprocess.Popen([NMA, *arguments]) as process:
        while not (tmp_path / MONTHS[1]).exists() and process.poll() is None:
            time.sleep(0.02)
        process.kill()

    statuses = fill(config, tmp_path)
    assert statuses[:2] == ["current"] * 2
    assert statuses[-1] == "published"
    for month in MONTHS:
        assert (
            nma.read_results(tmp_path / month).manifest["files"].keys()
            == expected[month].manifest["files"].keys()
        )
        for name, table in nma.read_results(tmp_path / month).tables.items():
            pd.testing.assert_frame_equal(table.frame, expected[month][name], check_exact=True)


def test_the_backtest_flow_makes_the_backfill_s_trades(left_alone, tmp_path):
    config, months = left_alone
    publication = backtest(str(config), str(tmp_path), MONTHS[0], MONTHS[-1])
    trades = nma.read_results(publication.folder)["trades"].query("policy == 'optimiser'")
    assert trades["amount"].tolist() == [x for month in MONTHS for x in months[month]["decision"]["amount"]]
    assert backtest(str(config), str(tmp_path), MONTHS[0], MONTHS[-1]).status == "current"


def test_a_changed_month_makes_the_later_ones_stale_and_they_are_redone_in_order(left_alone):
    config, before = left_alone
    out = config.parent / "out"
    (config.parent / "done.csv").write_text("traded,matures,amount,rate\n2025-02,2031-02,700,2.5\n")
    changed = config.with_name("changed.toml")
    changed.write_text(
        config.read_text().replace(
            "[account]", '[account]\nexecuted = { file = "done.csv", unit = "percent" }'
        )
    )

    february = monthly(str(changed), str(out), "2025-02")
    assert "nma backfill --from 2025-03 --to 2025-04" in february.warnings[-1]
    events = []
    with listening(events.append):
        assert fill(changed, out) == ["current", "current", "replaced", "replaced"]
    assert events.count(TaskStarted("read the book")) == len(MONTHS)

    april = nma.read_results(out / "2025-04")
    assert april["positions"].query("matures == '2031-02'")["amount"].tolist() == [700]
    assert april.manifest["book"]["assumed"] == ["2025-01", "2025-03"]
    assert nma.read_results(out / "replaced" / "2025-04.1")["positions"].equals(
        before["2025-04"]["positions"]
    )
