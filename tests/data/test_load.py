import subprocess
import sys

import pandas as pd
import pytest
from pydantic import ValidationError

from nma.data import DataRequirements, latest_month, load_panel, validate
from nma.errors import InputError
from nma.settings import DataSettings, load_settings
from tests.real_data import REAL_DATA, needs_real_data

FILES = {
    "money.csv": "month,3M,12M\n2024-01,1.1,1.3\n2024-02,1.2,1.4\n",
    "swaps.csv": "date,1Y,5Y\n2024-02-29,1.5,2\n2024-03-14,1.6,2.1\n",
    "volume.csv": "month,volume\n2024-01,100\n2024-02,101\n",
}


def month(text):
    return pd.Period(text, "M")


@pytest.fixture
def load(tmp_path):
    for name, content in FILES.items():
        (tmp_path / name).write_text(content)

    def load(through=None, **table):
        data = DataSettings.model_validate({"volume": "volume.csv", **table}, context={"folder": tmp_path})
        return load_panel(data, tmp_path / "downloads", through)

    return load


def test_sources_are_joined_by_tenor(load, tmp_path):
    panel = load(curve=["swaps.csv", {"file": "money.csv", "columns": {"3M": "3M"}}])
    assert list(panel.curve) == [3, 12, 60]
    assert panel.curve.fillna(0).to_numpy().tolist() == [[1.1, 0, 0], [1.2, 1.5, 2], [0, 1.6, 2.1]]
    assert panel.client_rate.empty and not panel.splices
    assert [origin.series for origin in panel.origins] == ["curve", "curve", "volume"]
    assert not (tmp_path / "downloads").exists()


def test_sources_that_disagree_are_refused_until_each_has_its_period(load):
    with pytest.raises(InputError, match=r"different 1Y rates for 2024-02.*columns.*until"):
        load(curve=["money.csv", "swaps.csv"])
    panel = load(curve=[{"file": "money.csv", "until": "2024-01"}, "swaps.csv"])
    assert panel.curve[12].tolist() == [1.3, 1.5, 1.6]
    assert panel.splices == ((month("2024-02"), 12),)
    assert not panel.known_in(month("2024-01"), 0).splices


def test_the_faults_of_all_files_come_at_once(load):
    with pytest.raises(InputError) as raised:
        load(curve="volume.csv", volume="money.csv", client_rate="absent.csv")
    lines = str(raised.value).splitlines()
    assert [line.partition(".csv")[0][-5:] for line in lines] == ["olume", "money", "bsent"]


def test_files_are_read_alike_for_any_month(load):
    """The ingest step's cache key relies on it."""
    first, *others = (load(m, curve="swaps.csv").findings for m in (None, month("2024-03"), month("2024-02")))
    assert first and others == [first, first]


def test_the_latest_month(load):
    panel = load(curve="swaps.csv")
    assert [latest_month(panel, lag) for lag in (0, 1)] == [month("2024-02"), month("2024-03")]
    with pytest.raises(InputError, match=r"No month has both.*swaps.csv runs from 2024-02 to 2024-03"):
        latest_month(panel, 3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"curve": []}, "at least 1"),
        ({"curve": {"file": "a", "snb": "b"}}, "either file"),
        ({"curve": {"file": "a", "colums": {}}}, "Did you mean 'columns'"),
        ({"curve": {"file": "a", "encoding": "hex"}}, "not a known encoding"),
        ({"curve": {"file": "a", "since": "2024-02", "until": "2024-01"}}, "until comes before"),
        ({"curve": {"file": "a", "columns": {"1Y": "x", "2Y": "x"}}}, "two tenors"),
        ({"curve": {"snb": "../other"}}, "pattern"),
        ({"curve": {"snb": "a", "select": {"D1": "1J,2J"}}}, "List several"),
        ({"volume": {"file": "a", "unit": "percent"}}, "takes no unit"),
        ({"volume": {"file": "a", "columns": {"1Y": "x"}}}, "not columns"),
        ({"snb_url": "localhost/api"}, "address of the portal"),
    ],
)
def test_contradictory_settings(table, message):
    with pytest.raises(ValidationError, match=message):
        DataSettings.model_validate({"curve": "a", "volume": "b", **table})


def test_importing_stays_light():
    heavy = {"great_expectations", "httpx", "prefect", "python_calamine"}
    code = f"import sys, nma.data; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def real(name):
    return pd.read_csv(REAL_DATA / "chf" / name, index_col=0).rename(index=month)


@needs_real_data
def test_saved_cubes_agree_with_the_plain_files(tmp_path):
    def saved(cube):
        return str(next(REAL_DATA.glob(f"as-saved/*{cube}*")))

    libor = {"file": saved("zimoma"), "columns": {"1M": "1M", "3M": "3M0", "6M": "6M"}}
    data = DataSettings(
        curve=[libor, saved("rendoblim")],
        volume=str(REAL_DATA / "chf" / "savings-volume.csv"),
        client_rate=saved("zikrepro"),
    )
    panel = load_panel(data, tmp_path)
    assert latest_month(panel, 0) == month("2017-04")
    bonds = real("confederation.csv")[: month("2017-04")]
    read = panel.curve.loc[bonds.index, [12, 24, 36, 48, 60, 84, 120]]
    assert read.to_numpy() == pytest.approx(bonds.to_numpy(), abs=5e-4)
    differences = (panel.client_rate - real("savings-rate.csv")["rate"]).dropna().abs()
    assert len(differences) == 285
    assert list(differences.index[differences > 1e-6].astype(str)) == [
        "2023-07"
    ]  # The two editions differ here.
    # The swap file's money-market quotes are from the next working day.
    assert (panel.curve[3] - real("swaps.csv")["3M"]).abs().median() < 0.02
    needs = DataRequirements(month("1995-01"), month("2017-04"), 60, (12, 60, 120), (3, 12, 120), 0, ())
    assert not [finding for finding in validate(panel, needs) if finding.severity == "error"]


@needs_real_data
def test_real_history_warns_only_of_its_real_jumps(tmp_path):
    settings = load_settings(REAL_DATA / "today.toml")
    panel = load_panel(settings.data, tmp_path)
    assert panel.client_rate.to_dict() == pytest.approx(real("savings-rate.csv")["rate"].to_dict())
    findings = validate(panel, DataRequirements.of(settings, month("2015-01"), month("2025-07")))
    warning, earlier = [finding for finding in findings if finding.severity != "passed"]
    assert "+6.1 % in 2015-10" in warning.message and 'breaks = ["2015-10"]' in warning.message
    assert "+7.28 % in 2008-12, +5.20 % in 2009-01." in earlier.message
