"""Trials that are kept by name, and their comparison."""

import shutil
from pathlib import Path

from nma_prefect.flows import approve, trial

import openpyxl
import pytest
from prefect import get_client

import nma
from nma import approval
from nma.basics.months import parse_month
from nma.store import OutputFolder
from nma.trials import keep_trial
from tests.accounts import output_of, published_month, small_account
from tests.command import nma_command
from tests.reports.reading import Page

JUNE = "2025-06"
ACCOUNT = """
[account]
start = "2025-06"
opening_mix = { 2Y = 0.5, 5Y = 0.5 }
{executed}
[trading]
maturities = ["2Y", "5Y", "10Y"]
limits = [600, 600, 200]
[model]
branch_months = []
[decision]
scenarios = { still = [0, 0, 0] }
[benchmarks]
house = { 2Y = 0.5, 5Y = 0.5 }
"""
ODD = "=1+1 ../<b>Lots</b> | *"


def account(folder, executed=""):
    return small_account(folder, ACCOUNT.replace("{executed}", executed))


@pytest.fixture(scope="module")
def tried(tmp_path_factory):
    """June is published, and has a trial in lots and one with a proposal."""
    config = account(tmp_path_factory.mktemp("trials"))
    published_month(config, JUNE)
    trial = ("run", "--dry-run", "--month", JUNE, "--name")
    nma_command(*trial, ODD, "--set", "trading.lot_size=100", cwd=config.parent)
    said = nma_command(*trial, "idea", "--propose", "10Y=500", cwd=config.parent).stdout
    return config.parent, said


@pytest.fixture
def folder(tried, tmp_path):
    return shutil.copytree(tried[0], tmp_path / "copy")


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    """June as it is once the desk has really dealt that proposal."""
    config = account(tmp_path_factory.mktemp("executed"), 'executed = "dealt.csv"')
    config.with_name("dealt.csv").write_text(f"traded,matures,amount,rate\n{JUNE},2035-06,500,{{rate}}\n")
    return config


@pytest.fixture(scope="module")
def idea(tried):
    return nma.read_results(tried[0] / "out/trials/idea")


@pytest.fixture(scope="module")
def dealt(executed, idea):
    [rate] = idea["alternatives"].query("kind == 'proposal' and maturity == '10Y'")["rate"]
    path = executed.with_name("dealt.csv")
    path.write_text(path.read_text().format(rate=rate))
    return published_month(executed, JUNE), nma.plan(executed, JUNE)


def test_a_proposal_has_the_figures_of_the_month_in_which_it_is_dealt(tried, idea, dealt):
    column, month = nma.compare(idea).table["idea (proposal)"], dealt[0]
    summary, outlook = month["summary"].iloc[0], month["outlook"].query("strategy == 'plan'")
    middle = outlook.set_index(["series", "months_ahead"])["p50"]
    expected = {("margin", "today"): summary["margin"], ("life", "today"): summary["life"]}
    expected |= {(series, "year 3"): middle[series, 36] for series in ("margin", "income")}
    expected |= {("value change", row.shock): row.change for row in month["shocks"].itertuples()}
    expected |= {("income change", row.shock): row.change for row in month["income"].itertuples()}
    assert column[list(expected)].tolist() == pytest.approx(list(expected.values()))
    assert column["breaches", "limits broken"] == "the 10Y limit"
    assert summary["life"] > idea["summary"]["life"].iloc[0] + 0.01
    report = Page((tried[0] / "out/trials/idea/report.html").read_text("utf-8")).text
    assert all(f"{summary['margin']:.3f}" in text for text in (tried[1], report))


def test_the_advice_never_borrows_the_figures_of_the_executed_trades(idea, dealt):
    table = nma.compare({"before": idea, "published": dealt[0], "after": dealt[1]}).table
    assert table["published"].dropna().index.unique("figure").tolist() == ["trades"]
    figures = table.drop(["later", "breaches"], level="figure")
    assert figures["after"].tolist() == pytest.approx(figures["before (advice)"].tolist())


def test_the_house_mix_keeps_the_life_of_a_book_that_is_that_mix(idea):
    """Equal tranches of n months have (n + 1) / 2 left on average. The volume's change goes in new."""
    house, summary = nma.compare(idea).table["house mix"], idea["summary"].iloc[0]
    assert house["life", "today"] == pytest.approx((12.5 + 30.5) / 2 / 12)
    assert house["trades", "2Y"] == pytest.approx(summary["volume"] / 2 / 24)
    mix = idea["outlook"].query("strategy == 'house' and series == 'margin'").set_index("months_ahead")
    assert house["margin", "year 5"] == mix["p50"][60]


def test_the_command_solves_nothing_and_shows_names_as_text(folder, monkeypatch):
    monkeypatch.setattr("highspy.Highs", None)
    said = nma_command("compare", ODD, "idea", ODD, cwd=folder).stdout
    assert "Tried with trading.lot_size=100." in said
    assert "changed since" not in said
    headings = ["published advice", ODD, "idea (advice)", "idea (proposal)", "house mix"]
    sheet = openpyxl.load_workbook(folder / "out/comparison.xlsx")["Comparison"]
    assert [(cell.value, cell.data_type) for cell in sheet[1][2:]] == [(name, "s") for name in headings]
    lots = [row[3] for row in sheet.values if row[0].startswith("Trades") and row[1] != "carry"]
    assert sum(lots) > 0
    assert not any(amount % 100 for amount in lots)
    assert ODD in Page((folder / "out/comparison.html").read_text("utf-8")).text
    assert not (folder / "out/trial").exists()


def test_changed_inputs_are_marked(folder):
    volume = folder / "synthetic-volume.csv"
    lines = volume.read_text().splitlines()
    volume.write_text("\n".join(f"{JUNE},24000" if line.startswith(JUNE) else line for line in lines))
    said = " ".join(nma_command("compare", "idea", cwd=folder).stdout.split())
    assert "idea (proposal) *:" in said
    assert f"The inputs have changed since: The volume of {JUNE} went from" in said
    volume.unlink()
    assert "can no longer be read" in " ".join(nma_command("compare", "idea", cwd=folder).stdout.split())


def test_no_comparison_outlives_a_trial_or_the_month(folder, idea, monkeypatch):
    out = output_of(folder / "nma.toml")
    nma_command("compare", "idea", cwd=folder)
    approval.approve(out, parse_month(JUNE), "Treasury")
    assert not any(path.exists() for path in out.comparison)
    assert "Approved by Treasury" in " ".join(nma_command("compare", "idea", cwd=folder).stdout.split())
    monkeypatch.setattr("nma.trials.trial_month", lambda *_: idea)
    keep_trial(folder / "nma.toml", out.path, "idea", JUNE)
    assert not any(path.exists() for path in out.comparison)


def test_elsewhere_the_settings_are_those_of_the_trial(tried, tmp_path):
    assert (
        "changed since" not in nma_command("compare", "idea", "--out", tried[0] / "out", cwd=tmp_path).stdout
    )


@pytest.mark.usefixtures("prefect_server")
def test_the_flows_show_the_comparison_and_approve_only_what_was_read(folder):
    state = trial(
        folder / "nma.toml",
        folder / "out",
        "short",
        [" ", "trading.limits=500"],
        month=JUNE,
        return_state=True,
    )
    with get_client(sync_client=True) as client:
        shown = [
            each for each in client.read_artifacts() if each.flow_run_id == state.state_details.flow_run_id
        ]
    text = Page.of_markdown(shown[0].data).text
    assert all(
        name in text for name in ("Tried with trading.limits=500.", ODD, "idea (proposal)", "house mix")
    )
    for digest in ("", "123456789012"):
        with pytest.raises(nma.InputError, match="Nothing is approved"):
            approve(folder / "out", JUNE, digest, "Treasury")
    assert not (folder / "out/approvals").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--name", "idea"], "--name needs --dry-run"),
        (["run", "--dry-run", "--name", " "], "needs a name"),
        (["run", "--dry-run", "--name", "x" * 300], "up to 100"),
        (["compare", "../2025-06"], "No trial is named '../2025-06'"),
        (["compare", "IDEA"], "'idea'"),
    ],
)
def test_a_bad_name_is_refused(tried, arguments, message):
    assert message in nma_command(*arguments, cwd=tried[0], status=2).stderr


def test_each_name_has_a_folder_of_its_own_on_any_file_system():
    names = ["a", "A", "a.", "..", ".", "/a", "a/b", "a-b", "C:\\a", "con", "NUL.txt", "ü", "ö", "x" * 100]
    paths = [OutputFolder(Path("out")).trial(name) for name in names]
    assert {path.parent for path in paths} == {Path("out/trials")}
    assert len({path.name.lower() for path in paths}) == len(names)
    assert all(len(path.name) <= 40 and "." not in path.name and path.name != "con" for path in paths)


def test_results_in_python_say_how_they_differ_and_an_old_month_lends_no_outlook(tried, idea):
    lots = nma.read_results(output_of(tried[0] / "nma.toml").trial(ODD))
    old = nma.read_results(Path(__file__).parents[1] / "fixtures/format-1-approved/out" / JUNE)
    comparison = nma.compare([idea, lots, old])
    assert "[trading] lot_size went from unset to 100." in dict(comparison.descriptions)[ODD]
    assert ("margin", "year 1") not in comparison.table["published advice"].dropna()
    may = nma.read_results(Path(__file__).parents[1] / "fixtures/format-1/out/2025-05")
    with pytest.raises(nma.InputError, match="Different months cannot be compared: 'idea' has 2025-06 and"):
        nma.compare(idea, may)
    with pytest.raises(nma.InputError, match="takes the Results of a month"):
        nma.compare("idea")


def test_a_trial_s_own_file_is_found_again_from_another_folder(folder, tmp_path):
    shutil.copy(folder / "synthetic-volume.csv", folder / "second.csv")
    setting = "--set", "data.volume=second.csv"
    nma_command("run", "--month", JUNE, "--dry-run", "--name", "second", *setting, cwd=folder)
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    shown = nma_command("compare", "second", "--out", folder / "out", cwd=elsewhere).stdout
    assert "data.volume=second.csv" in shown
    assert "no longer be read" not in shown


@pytest.mark.usefixtures("prefect_server")
def test_a_path_in_the_form_starts_from_the_folder_of_the_settings(folder, tmp_path, monkeypatch):
    shutil.copy(folder / "synthetic-volume.csv", folder / "other.csv")
    monkeypatch.chdir(tmp_path)
    trial(folder / "nma.toml", folder / "out", "other", ["data.volume=other.csv"], month=JUNE)
    inputs = nma.read_results(folder / "out/trials/other").manifest["inputs"]
    assert str(folder / "other.csv") in [each["location"] for each in inputs]
    assert (
        "changed since" not in nma_command("compare", "other", "--out", folder / "out", cwd=tmp_path).stdout
    )


@pytest.mark.usefixtures("prefect_server")
def test_the_form_approves_and_writes_the_history(folder):
    digest = nma.read_results(folder / "out" / JUNE).manifest["digest"]
    state = approve(folder / "out", JUNE, digest, "Treasury", return_state=True)
    assert (state.name, state.message[:20]) == ("Approved", "Approved by Treasury")
    assert "approved by Treasury" in Page((folder / "out/history.html").read_text("utf-8")).text
