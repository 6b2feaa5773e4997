import json

import pandas as pd
import pytest

from nma.errors import DataNotOutError, InputError
from nma.settings import load_settings
from nma.store import OutputFolder
from nma_cli.check import check
from tests.data.test_validation import sound_panel


@pytest.fixture
def run(tmp_path):
    panel = sound_panel()
    panel.curve.rename(columns="{}M".format).to_csv(tmp_path / "curve.csv")
    panel.volume.rename("volume").to_csv(tmp_path / "volume.csv")

    def run(account="", month=None, as_json=False, **contents):
        for name, content in contents.items():
            (tmp_path / f"{name}.csv").write_text(content)
        (tmp_path / "nma.toml").write_text(
            f'[data]\ncurve = "curve.csv"\nvolume = "volume.csv"\n[account]\n{account}'
        )
        check(load_settings(tmp_path / "nma.toml"), OutputFolder(tmp_path / "out"), month, as_json)

    return run


def test_it_shows_what_was_read(run, capsys, tmp_path):
    run('positions = "book.csv"', book="traded,matures,amount,rate\n2024-01,2026-01,900,1.5")
    shown = capsys.readouterr().out
    for words in (str(tmp_path / "curve.csv"), "2020-01 to 2024-12", "900.00", "Findings for 2024-12"):
        assert words in shown
    assert "warning book: " in shown and "the positions total 900.0" in shown
    assert shown.endswith("1 warning. The data is ready for a run.\n")


def test_a_book_that_would_stop_the_run_stops_the_check(run, capsys):
    with pytest.raises(InputError, match="no position is traded before 2024-12"):
        run('positions = "book.csv"', book="traded,matures,amount,rate\n2020-01,2021-01,1000,1.5")
    with pytest.raises(InputError, match=r"before \[account\] start"):
        run('start = "2025-06"')
    run('start = "2024-10"')
    assert "nma backfill --from 2024-10 --to 2024-11" in capsys.readouterr().out


def test_it_shows_the_faults_of_every_file_at_once(run, capsys):
    with pytest.raises(InputError) as raised:
        run('positions = "book.csv"', curve="month,[red]\x1b[H\n2024-01,1", volume="2024-01,5\n2024-03,-6\n")
    shown = capsys.readouterr().out
    for words in ("found no tenor", "[red]", "book.csv", "missing for 2024-02", "is -6 in 2024-03"):
        assert words in shown and words in str(raised.value)
    assert "\x1b" not in shown


def test_a_carried_book_is_checked_from_its_start(run):
    with pytest.raises(InputError, match="estimate for 2020-06 has 5"):
        run('start = "2020-06"')


def test_a_month_that_is_not_out(run):
    with pytest.raises(DataNotOutError):
        run(month=pd.Period("2025-01", "M"))


def test_json_is_the_panel_alone_even_if_it_is_too_short_to_run(run, capsys):
    run(as_json=True, curve="date,3M,12M\n2024-02-29,,1.5\n2024-03-14,1,2", volume="2024-02,5")
    shown = capsys.readouterr()
    assert json.loads(shown.out) == {
        "curve": {"2024-02": {"1Y": 1.5}, "2024-03": {"3M": 1, "1Y": 2}},
        "volume": {"2024-02": 5},
        "client_rate": {},
    }
    assert "may be incomplete" in shown.err


def test_json_prints_nothing_if_a_file_cannot_be_read(run, capsys):
    with pytest.raises(InputError, match=r"volume.csv: the file is empty"):
        run(as_json=True, volume="")
    assert not capsys.readouterr().out


def test_spaces_from_a_web_page_are_spaces_and_its_quotes_are_named(run, tmp_path):
    run('unit\xa0=\u202f"CHF\xa0million"\u200b\n\xa0 side = "deposit"', as_json=True)
    assert load_settings(tmp_path / "nma.toml").account.unit == "CHF\xa0million"
    with pytest.raises(InputError, match="typographic quotation mark"):
        run("unit = \u201cCHF\u201d")


LOW_CURVE = "month,1Y (%),5Y (%)\n" + "".join(f"2024-{month:02},0.2,0.6\n" for month in range(1, 13))


@pytest.mark.parametrize(
    ("year", "rates", "words"),
    [
        (2024, (0.55, 0.62, 0.7), ""),
        (2024, (0.05, 0.3, 0.9), ""),
        (
            2024,
            (0.0055, 0.0062, 0.007),
            '0.0055 %. Check their unit. If 0.005 means 0.5 %, add unit = "decimal"',
        ),
        (2024, (0.55, 0.0062, 0.7), "trades of 2024-04 have rates that look like decimals"),
        (2021, (-0.0055, -0.0042, 0.001), "look like decimals"),
        (2021, (-0.55, -0.04, 0.01), ""),
        (2024, (0.012, 0.011, 0.013), "look like decimals"),
        (2024, (1, 1, 1), "all the same whole number"),
        (2024, (0.55, 1.7, 0.7), "over 1 point from the curve"),
    ],
)
def test_coupons_are_held_against_a_curve_below_one_percent(run, capsys, year, rates, words):
    rows = "".join(f"{year}-0{month},5Y,100,{rate}\n" for month, rate in enumerate(rates, 3))
    run(
        'positions = "book.csv"',
        as_json=True,
        curve=LOW_CURVE,
        book=f"traded,matures,amount,rate (%)\n{rows}",
    )
    warnings = "".join(line for line in capsys.readouterr().err.splitlines() if "warning book" in line)
    assert words in warnings if words else not warnings
