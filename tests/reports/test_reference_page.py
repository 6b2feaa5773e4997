"""The manual names everything that is published."""

import re
from dataclasses import replace
from pathlib import Path

from nma.decision import value_of_information
from nma.solver import thread_pool
from nma.topics import month_results
from tests.accounts import small_account, solved_month
from tests.reports.reading import backtest_of

DOCS = Path(__file__).parents[2] / "docs"
QUICK = "[decision]\nscenarios = { flat = [0, 0, 0] }\n[model]\ntarget_gap_bp = 50"


def test_every_table_column_and_manifest_key_is_described(tmp_path):
    solved = solved_month(small_account(tmp_path, QUICK), "2025-06")
    with thread_pool() as pool:
        information = value_of_information(
            solved.problem, solved.posed.settings.model, solved.bracket.trees, pool
        )
    month = month_results(replace(solved, information=information))
    text = (DOCS / "results.md").read_text("utf-8")
    for results, heading in ((month, "## A month's tables"), (backtest_of(tmp_path, QUICK), "## A backtest")):
        section = text.partition(heading)[2]
        for name in results.tables:
            row = re.search(rf"^\| `{name}` .*", text if name == "validation" else section, re.M)[0]
            columns = {re.sub(r"_\d+[MY]$", "_1Y", column) for column in results[name]} - {"month"}
            assert columns <= set(re.findall(r"`(\w+)`", row)), name
        keys = set(re.findall(r"`(\w+)`", text.partition("## manifest.json")[2]))
        assert {*results.manifest, *month.manifest["book"], *month.manifest["input_dates"]} <= keys
