import shutil
from pathlib import Path

import pandas as pd
import pytest

from nma import read_results
from nma.basics.months import parse_month
from nma.errors import InputError
from nma.store import OutputFolder
from nma.total import read_accounts, total_results
from nma_cli.report import total
from tests.accounts import output_of, published_month, small_account
from tests.command import nma_command
from tests.record.bank import warnings_of
from tests.reports.reading import Page

FORMAT_1 = Path(__file__).parents[1] / "fixtures/format-1/out"
FLAT = "[decision]\nscenarios = { flat = [0, 0, 0] }\n"


def published(folder, toml, month="2025-06"):
    config = small_account(folder, FLAT + toml)
    published_month(config, month)
    return output_of(config).path


@pytest.fixture(scope="module")
def outs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("accounts")
    savings = '[scenarios]\nrun = { volume = "-20%" }\nhike = { rates_bp = 100 }'
    mortgages = """
        [account]
        name = "synthetic <i>mortgages"
        side = "mortgage"
        unit = "Mio. CHF"
        start_volume = 18000
        [trading]
        maturities = ["6M", "1Y", "5Y"]
        limits = 300
        [scenarios]
        run = { volume = "-5%" }
        hike = { rates_bp = 300 }
    """
    return [published(folder / "a", savings), published(folder / "b", mortgages)]


def test_the_sums_are_those_of_the_accounts_and_funding_counts_against_investing(outs, tmp_path):
    total(outs, None, OutputFolder(tmp_path))
    both = read_results(tmp_path / "total")
    savings, mortgages = (read_results(out / "2025-06") for out in outs)

    def added(table, keys, column, sign=1):
        own = [each[table].set_index(keys)[column] for each in (savings, mortgages)]
        return pytest.approx(own[0].add(sign * own[1], fill_value=0).to_dict())

    assert both["trades"].set_index("maturity")["amount"].to_dict() == added(
        "decision", "maturity", "amount", -1
    )
    assert both["trades"]["maturity"].tolist()[:2] == ["6M", "1Y"]
    assert both["ladder"].set_index("matures")["after"].to_dict() == added("ladder", "matures", "after", -1)
    for table in ("shocks", "income"):
        assert both[table].set_index("shock")["change"].to_dict() == added(table, "shock", "change")

    summary, own = both["summary"].iloc[0], pd.concat([savings["summary"], mortgages["summary"]])
    assert summary["net_volume"] == pytest.approx(own["volume"].iloc[0] - 18000)
    assert summary["net_volume"] == pytest.approx(both["ladder"]["after"].sum())
    assert summary["income"] == pytest.approx((own["margin"] * own["volume"]).sum() / 100)
    assert summary["net_traded"] < summary["gross_traded"]

    year_2 = "strategy == 'plan' and case == 'run' and months_ahead == 24"
    incomes = [each["projections"].query(year_2)["income"].item() for each in (savings, mortgages)]
    projections = both["projections"].set_index(["case", "months_ahead"])["income"]
    assert projections["run", 24] == pytest.approx(sum(incomes))
    assert pd.isna(projections["run", 11])
    assert "hike" not in projections
    assert "left out: hike." in warnings_of(both, "total")

    page = Page((tmp_path / "total/report.html").read_text("utf-8"))
    assert "synthetic <i>mortgages" in page.text
    assert "i" not in page.tags


@pytest.mark.parametrize(
    ("toml", "month", "message"),
    [
        ('[account]\nunit = "CHF"', "2025-06", "units differ.*has CHF million.*has CHF\\."),
        ('[risk]\ncurrency = "EUR"', "2025-06", "currencies differ.*has CHF.*has EUR"),
        ("", "2025-05", "months differ.*ends in 2025-06.*ends in 2025-05"),
    ],
)
def test_what_cannot_be_added_is_refused(outs, tmp_path, toml, month, message):
    with pytest.raises(InputError, match=message):
        total([outs[0], published(tmp_path, toml, month)], None, OutputFolder(tmp_path / "all"))
    assert not (tmp_path / "all").exists()


def test_no_account_counts_twice_and_none_is_skipped(outs, tmp_path):
    with pytest.raises(InputError, match="would count twice"):
        read_accounts([*outs, shutil.copytree(outs[0], tmp_path / "copy")], None)
    with pytest.raises(InputError, match="No month is published"):
        read_accounts([*outs, tmp_path / "typo"], None)
    with pytest.raises(InputError, match="2025-05 is not published"):
        read_accounts([FORMAT_1, *outs], parse_month("2025-05"))


def test_the_forecast_of_an_earlier_release_is_not_added_in_silence(outs):
    both = total_results(read_accounts([FORMAT_1.parents[1] / "format-1-approved/out", outs[1]], None))
    assert "may be far too high: an earlier release forecast “synthetic savings”" in warnings_of(
        both, "total"
    )


def test_an_unknown_income_makes_the_total_unknown(outs, tmp_path):
    config = small_account(tmp_path, FLAT + '[account]\nname = "synthetic sight"')
    config.write_text(config.read_text().replace('"client_rate" =', "#"))
    published_month(config, "2025-06")
    both = total_results(read_accounts([outs[0], tmp_path / "out"], None))
    assert both["summary"]["income"].isna().all()
    assert both["projections"]["income"].isna().all()
    assert "no client rate for “synthetic sight”" in warnings_of(both, "total")


@pytest.mark.slow
def test_the_command_adds_a_month_of_the_first_release_without_its_cases(outs, tmp_path):
    said = nma_command("total", FORMAT_1, outs[1], "--month", "2025-06", "--out", "all", cwd=tmp_path).stdout
    assert "The named cases are left out" in said
    assert "projections" not in read_results(tmp_path / "all/total").tables
