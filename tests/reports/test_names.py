"""Whatever a user calls an account, a unit, a scenario or a benchmark stays text."""

import io
import json

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nma.reports import backtest_report, history_page, month_report, month_workbook
from nma.reports.layout import markdown_text
from tests.reports.reading import Page, artifacts_of, backtest_of, chart_texts, month_of, record_of

NAMES = ["<script>", "a|b", "=1+1", "$x$", "_*`[y](z)`*_", "<r>&amp;</r>", "貯金 {{7*7}}"]
FOREIGN_TAGS = {"script", "r", "a", "em", "code"}


def named(name):
    name = json.dumps(name)
    return (
        f"[account]\nname = {name}\nunit = {name}\n[trading]\nmax_average_maturity = 9\n"
        f"[decision.scenarios]\n{name} = [2, 2, 2]\n[benchmarks]\n{name} = {{ 2Y = 1 }}"
    )


@pytest.mark.parametrize("name", NAMES)
def test_in_a_month(tmp_path, name):
    results = month_of(tmp_path, named(name))
    report = month_report(results, None)
    for page in (Page(report.html), Page.of_markdown(report.artifacts[0].data)):
        assert not FOREIGN_TAGS & set(page.tags)
        assert page.rows[0][2] == f"Amount ({name})"
    assert f"Account: {name}." in Page.of_markdown(report.artifacts[0].data).text
    assert name in [row[0] for row in Page(report.html).rows]
    assert name in chart_texts(artifacts_of(report)["ladder-chart"].data)
    for artifact in report.artifacts:
        assert set(Page.of_markdown(artifact.description).tags) == {"p"}
    for key in ("bounds", "cross-evaluation"):
        assert Page.of_markdown(artifacts_of(report)[key].data[1]["scenario"]).text == name

    history = Page(history_page([record_of(results)]))
    assert "script" not in history.tags
    assert f"Amounts are in {name}." in history.text

    workbook = openpyxl.load_workbook(io.BytesIO(month_workbook(results)))
    cells = [cell for sheet in workbook for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert workbook["overview"]["B1"].value == workbook["bounds"]["B3"].value == name


def test_in_a_backtest(tmp_path):
    benchmarks = "".join(f"\n{json.dumps(name)} = {{ 2Y = 1 }}" for name in NAMES[1:])
    report = backtest_report(backtest_of(tmp_path, named(NAMES[0]) + benchmarks, last="2025-02"))
    for page in (Page(report.html), Page.of_markdown(report.artifacts[0].data)):
        assert not FOREIGN_TAGS & set(page.tags)
        assert [row[0].partition(" (still")[0] for row in page.rows[2 : 2 + len(NAMES)]] == NAMES
    for artifact in report.artifacts:
        if artifact.kind == "image":
            assert set(NAMES) <= {text.strip() for text in chart_texts(artifact.data)}


def test_control_characters_break_no_table_and_no_chart(tmp_path):
    report = month_report(month_of(tmp_path, named("a\n\n# b\x1b")), None)
    assert Page.of_markdown(report.artifacts[0].data).tags.count("h1") == 1
    assert all(chart_texts(artifact.data) for artifact in report.artifacts if artifact.kind == "image")


@given(st.text(st.characters(min_codepoint=32, max_codepoint=126)))
def test_any_text_survives_a_markdown_table(text):
    page = Page.of_markdown(f"| x{markdown_text(text)}x | y |\n|--|--|")
    assert page.rows == [[f"x{text}x", "y"]]
