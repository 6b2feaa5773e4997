import json
import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from nma.basics.findings import Finding
from nma.basics.fingerprint import remembering
from nma.basics.wording import Wording, chance, number
from nma.decision import value_of_information
from nma.reports import findings_artifact, month_report
from nma.reports.month_view import wording_of
from nma.solver import thread_pool
from nma.store import OutputFolder, read_results
from nma.topics import month_results
from tests.accounts import published_month, small_account, solved_month
from tests.reports.reading import Page, artifacts_of, chart_texts, first_pages, month_of

TWO = "[decision]\nscenarios = { up = [2, 2, 2], down = [-2, -2, -2] }\n"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return month_of(tmp_path_factory.mktemp("month"))


@pytest.fixture(scope="module")
def report(results):
    return month_report(results, None)


def both(report):
    return Page(report.html), Page.of_markdown(report.artifacts[0].data)


def test_the_second_part_has_the_bounds_and_what_they_hold_for(results, report):
    bounds, text = results["bounds"].set_index("scenario").loc["5"], Page(report.html).text
    second = text.partition("Part two: for validators")[2]
    assert (
        f"{bounds.lower:,.1f} {bounds.upper:,.1f} {bounds.gap_bp:.2f} {bounds.lower_penalty:,.1f}" in second
    )
    assert "arrive in month 12. They say nothing of later shocks, of month-to-month noise" in second
    assert "cannot prepare for an outflow before 2026-06" in text
    assert "one account's contribution, not the bank's outlier test" in text
    for page in both(report):
        assert page.addresses
        assert all(address.startswith("data:image/svg+xml;base64,") for address in page.addresses)


def test_a_basis_point_is_given_for_a_year_and_as_a_present_value(tmp_path):
    results = month_of(tmp_path, TWO + "[account]\nstart_volume = 30000")
    present = wording_of(results).money(results["summary"]["basis_point"][0])
    assert (
        f"is CHF 3 million a year. Over the 120 months that has a present value of {present}"
        in Page(month_report(results, None).html).text
    )


def test_only_the_passed_checks_are_folded(results, report):
    folded = Page(report.html.partition("<details>")[2].partition("</details>")[0])
    assert [row[0] for row in folded.rows[1:]] == ["passed"] * (
        results["validation"]["severity"] == "passed"
    ).sum()


def test_the_heat_map_and_table_1_hold_the_cross_evaluation(results, report):
    rows, table_1 = Page(report.html).rows, artifacts_of(report)["cross-evaluation"].data
    top = next(index for index, row in enumerate(rows) if row[:2] == ["Scenario", "Shift"])
    columns = {heading.split()[0]: (index, heading) for index, heading in enumerate(rows[top]) if index > 1}
    assert len(columns) > 2
    for cell in results["cross_evaluation"].query("tree == 'lower'").itertuples():
        assert table_1[int(cell.scenario)][cell.policy] == pytest.approx(cell.value, abs=0.006)
        if cell.policy in columns:
            shown = rows[top + 1 + int(cell.scenario)][columns[cell.policy][0]]
            assert float(shown) == pytest.approx(cell.regret_bp, abs=0.006)
    assert "★" in columns[results["summary"]["policy"][0]][1]


def test_a_dominated_policy_is_marked(results):
    policies = results.tables["policies"]
    frame = policies.frame.assign(dominated=policies.frame["policy"] == "P1")
    marked = replace(results, tables={**results.tables, "policies": replace(policies, frame=frame)})
    heading = next(
        row for row in Page(month_report(marked, None).html).rows if row[:2] == ["Scenario", "Shift"]
    )
    assert [name.split()[0] for name in heading if "†" in name] == ["P1"]


def test_artifacts_are_what_prefect_takes(report):
    assert pickle.loads(pickle.dumps(report)) == report
    assert (report.artifacts[0].key, report.artifacts[0].kind) == ("summary", "markdown")
    assert len(artifacts_of(report)) == len(report.artifacts)
    assert {"decision", "bounds", "cross-evaluation", "validation"} < set(artifacts_of(report))
    for artifact in report.artifacts:
        assert re.fullmatch("[a-z]+(-[a-z]+)*", artifact.key)
        assert artifact.description
        if artifact.kind == "table":
            json.dumps(artifact.data, allow_nan=False)
            cells = [cell for row in artifact.data for cell in row.values()]
            assert {type(cell) for cell in cells} <= {str, int, float, bool}
            assert all(cell == round(cell, 4) for cell in cells if isinstance(cell, float))
        if artifact.kind == "image":
            assert chart_texts(artifact.data)
            assert artifact.data in Page(report.html).addresses


def test_the_findings_artifact_has_the_gravest_first_and_can_be_empty():
    artifact = findings_artifact(
        [Finding("range", "curve", "passed", "Fine."), Finding("gap", "volume", "error", "Bad.")]
    )
    assert [row["message"] for row in artifact.data] == ["Bad.", "Fine."]
    assert "error: 1, passed: 1" in artifact.description
    assert findings_artifact([]).data == []


def test_the_report_is_the_same_from_disk_and_in_threads(results, report, tmp_path):
    OutputFolder(tmp_path).publish("2025-06", results.files(report.html))
    with ThreadPoolExecutor(2) as pool:
        again = pool.map(month_report, [results, read_results(tmp_path / "2025-06")], [None, None])
    assert list(again) == [report, report]


def test_a_remembered_report_draws_only_the_charts_that_have_changed(results, report, tmp_path, monkeypatch):
    curves = replace(results.tables["curves"], frame=results["curves"].eval("rate = rate + 1"))
    moved, drawn = replace(results, tables={**results.tables, "curves": curves}), []
    with remembering(tmp_path, limit_mb=10):
        month_report(results, None)
        monkeypatch.setattr("nma.reports.drawing._svg", lambda figure: drawn.append(figure) or "<svg/>")
        assert month_report(results, None) == report
        month_report(moved, None)
    assert [figure.axes[0].get_title("left") for figure in drawn] == ["The yield curve"]


def test_importing_the_reports_does_not_import_matplotlib():
    code = "import sys, nma.reports; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_carried_month_says_what_changed_what_is_assumed_and_how_old_its_inputs_are(tmp_path):
    toml = TWO + '[account]\nstart = "2025-05"\n[data]\nvolume_lag = 1\n'
    config = small_account(tmp_path, toml)
    rates = tmp_path / "synthetic-client-rate.csv"
    rates.write_text(rates.read_text().partition("2025-05")[0])
    before = published_month(config, "2025-05")
    after = published_month(small_account(tmp_path, toml + "[trading]\nspread_bp = 4"), "2025-06")
    old, new = (round(results["summary"]["volume"][0], 1) for results in (before, after))
    report = month_report(after, before)
    text = Page(report.html).text
    assert "Settings changed since 2025-05: [trading] spread_bp." in text
    for page in first_pages(report):
        assert f"Since 2025-05 {new - old:+,.0f} " in page.text
        assert "The trades of 2025-05 are only assumed" in page.text
        assert "the volume of 2025-05 and the client rate of 2025-04." in page.text
        assert f"clients {'paid in' if new > old else 'withdrew'} CHF" in page.text
        assert "Apart from that" not in page.text


def test_refinement_information_and_verification_appear_when_present(tmp_path, report):
    solved = solved_month(small_account(tmp_path, TWO + "[model]\ntarget_gap_bp = 50"), "2025-06")
    with thread_pool() as pool:
        information = value_of_information(
            solved.problem, solved.posed.settings.model, solved.bracket.trees, pool
        )
    verified = (Finding("reference", "lower tree", "passed", "Both give 1."),)
    full = month_results(replace(solved, information=information, findings=verified))
    text = Page(month_report(full, None).html).text
    for heading in (
        "How the trees were refined",
        "The value of information",
        "Verification Passed. Both give 1.",
    ):
        assert heading in text
        assert heading not in Page(report.html).text
    assert f"{information[0].evpi:,.2f} {information[0].vss:,.2f}" in text


@pytest.mark.parametrize(
    "toml",
    [
        '[model]\nkey_rates = ["5Y"]\nhorizon = 1\nbranch_months = []',
        '[model]\nkey_rates = ["3M", "1Y", "5Y", "10Y"]\nrate_vertices = 7\n[decision]\nrule = "mean_regret"',
        TWO + 'rule = "unstressed"\n[estimation]\nrate_drift = "mean"\nvolume_drift = "seasonal"',
        TWO + '[data]\nvolume = "constant.csv"\n[account]\npositions = "book.csv"',
    ],
    ids=["one key rate and month", "four key rates", "drifts", "nothing to trade"],
)
def test_unusual_months_read_cleanly(tmp_path, toml):
    months = [f"{year}-{month:02},5" for year in range(2016, 2026) for month in range(1, 13)]
    (tmp_path / "constant.csv").write_text("\n".join(["month,volume", *months]))
    (tmp_path / "book.csv").write_text("traded,matures,amount,rate\n2024-01,2030-01,5,1\n")
    for page in both(month_report(month_of(tmp_path, toml), None)):
        assert not re.search(r"\b(nan|inf|Undefined)\b|-0\.0+\b", page.text)
        assert ("Trade nothing this month" in page.text) == ("constant" in toml)


def test_numbers_are_never_rounded_into_something_else():
    assert (number(-0.004, 2), number(0.004, 2, signed=True), number(1234.5, 1, True)) == (
        "0.00",
        "0.00",
        "+1,234.5",
    )
    assert (chance(1e-9), chance(0.9999)) == ("under 0.1%", "over 99%")
    assert Wording("deposit", None, 30000, lot_size=0.25).amount(100.25) == "100.25"
    assert Wording("deposit", "CHF billion", 30).money(0.875) == "CHF 875 million"
