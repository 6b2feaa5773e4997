"""What earlier releases published still opens. Add a folder for a new format, and never change an old one."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from nma import read_results
from nma.store.results import FORMAT_VERSION, is_whole
from nma_cli.report import report
from tests.accounts import inherited_book, output_of, published_month


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def config(request, tmp_path):
    shutil.copytree(Path(__file__).parent / f"fixtures/format-{request.param}", tmp_path / "account")
    return tmp_path / "account/nma.toml"


def test_the_month_opens_whole(config):
    folder = output_of(config).of("2025-06")
    results = read_results(folder)
    assert is_whole(folder)
    assert set(results.tables) == {path.stem for path in folder.glob("*.parquet")}
    assert results["decision"]["amount"].round(1).tolist() == [0, 68.7, 0, 0, 217.5, 184.8, 184.8, 0]


def test_its_book_is_carried_into_the_next_month(config):
    stored = read_results(output_of(config).of("2025-06"))["positions"].drop(columns="month")
    july = inherited_book(config, "2025-07")
    pd.testing.assert_frame_equal(july.book.to_frame(), stored)
    assert not july.stale
    assert published_month(config, "2025-07")["positions"]["amount"].sum() == pytest.approx(
        july.market.volume
    )


def test_the_history_and_the_workbook_are_made_from_it(config):
    report(output_of(config), None)
    assert "2025-05" in (config.parent / "out/history.html").read_text()
    assert (config.parent / "out/2025-06.xlsx").stat().st_size
