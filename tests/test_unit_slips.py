"""Settings in the wrong unit are warned of, with the setting that was probably meant."""

import tomllib

import pytest

import nma
from nma.settings import Settings, load_settings
from nma.settings.checks import settings_findings
from nma.store import OutputFolder
from nma_cli.check import check
from tests.accounts import small_account

FRANCS, MILLIONS, BILLIONS = 3e10, 3e4, 30.0


def warnings(toml, volume):
    settings = Settings.model_validate(tomllib.loads(f'data = {{ curve = "a", volume = "b" }}\n{toml}'))
    findings = list(settings_findings(settings, volume))
    assert all(f.severity == "warning" and f.plain and "_" not in f.plain for f in findings)
    return [finding.message for finding in findings]


@pytest.mark.parametrize(
    ("typed", "volume", "meant"),
    [
        ("limits = 500", FRANCS, "limits = 500_000_000"),
        ("limits = 500_000", FRANCS, "limits = 500_000_000"),
        ("limits = 0.5", MILLIONS, "limits = 500"),
        ("limits = 500_000_000", MILLIONS, "limits = 500"),
        ("limits = 500", BILLIONS, "limits = 0.5"),
        ("limits = 0.02", MILLIONS, 'limits = "2%"'),
        ("limits = 0.02", FRANCS, 'limits = "2%"'),
        ("limits = 0.02", 100, 'limits = "2%"'),
        ("limits = 2", MILLIONS, 'limits = "2%"'),
        ('limits = "0.02%"', MILLIONS, 'limits = "2%"'),
        (
            "limits = [500, 500, 500, 500, 500, 200, 0]",
            FRANCS,
            f"limits = [{'500_000_000, ' * 5}200_000_000, 0]",
        ),
        ("limits = [500, 500, 500, 500, 500, 200, 0.01]", MILLIONS, f'limits = [{"500, " * 5}200, "1%"]'),
        ("lot_size = 10", FRANCS, "lot_size = 10_000_000"),
        ("max_average_maturity = 36", MILLIONS, "max_average_maturity = 3"),
    ],
)
def test_the_warning_names_what_was_meant_and_that_ends_it(typed, volume, meant):
    (message,) = warnings(f"[trading]\n{typed}", volume)
    assert f"write {meant}." in message
    assert warnings(f"[trading]\n{meant}", volume) == []


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ('[account]\nopening_mix = { "2Y" = 1.5, "5Y" = -0.5 }', "negative weight for 5Y (-0.5)"),
        ('[benchmarks]\nhouse = { "1Y" = -0.2, "5Y" = 1.2 }', "'house' has a negative weight for 1Y"),
        ("[risk]\nmax_net_loss = 1\n[benchmarks]\nhouse = { 2Y = 1 }", 'Write a share as "1%"'),
        ("[risk]\ntier1 = 4e9", "tier1 is 4_000_000_000, on a volume of 30_000"),
        ("[trading]\nlimits = 0.00002", "If they are in millions"),
        ("[trading]\nlimits = 60", "can keep only 77% of the volume"),  # 60 * 384 months / 30000
        ("[trading]\nlot_size = 10_000_000", "exceeds the whole volume"),
        ("[trading]\nspread_bp = 0.05", "For 0.05%, write 5."),
        ("[trading]\nspread_bp = 0.0005", "for 0.05%, 5."),
        ("[trading]\nexcess_penalty_bp = 0.1", "for 10%, 1000."),
        ("[scenarios.up]\nrates_bp = -2", "For -2%, write -200."),
        ('[scenarios.run]\nvolume = "-0.1%"', 'volume = "-10%"'),
        ("[risk]\nshocks_bp = { parallel = 1.5, short = 2, long = 1 }", "For 2%, write 200."),
        ("[risk]\ntarget_margin = 80", "target_margin = 0.8."),
        ("[risk]\ntarget_margin = 0.008", "target_margin = 0.8."),
        ("[risk]\nclient_rate_floor = -25", "client_rate_floor = -0.25."),
    ],
)
def test_other_slips(toml, words):
    (message,) = warnings(toml, MILLIONS)
    assert words in message


@pytest.mark.parametrize(
    ("trading", "volume"),
    [
        ("", FRANCS),
        ("", 1),
        ("limits = [500, 500, 500, 500, 500, 200, 0]\nlot_size = 1\nspread_bp = 0.5", MILLIONS),
        ("limits = 0.5\nlot_size = 0.01", BILLIONS),
        ("limits = 0.02", 1),
        ('limits = "1000%"\nmax_average_maturity = 10', MILLIONS),
    ],
)
def test_ordinary_settings_raise_nothing(trading, volume):
    assert warnings(f"[trading]\n{trading}", volume) == []


def test_a_check_a_month_and_a_backtest_all_warn(tmp_path, capsys):
    config = small_account(
        tmp_path, '[account]\npositions = "book.csv"\n[trading]\nlimits = 0.02\nmax_average_maturity = 36'
    )
    (tmp_path / "book.csv").write_text(
        "traded,matures,amount,rate,Typ\n2024-01,2029-01,30000,1.4,Empfänger\n2024-02,2027-02,150,1.3,Zahler",
        "utf-8",
    )
    check(load_settings(config), OutputFolder(tmp_path / "out"), None, as_json=False)
    month, backtest = nma.plan(config, "2025-06"), nma.run_backtest(config, "2025-05", "2025-06")
    shown = [capsys.readouterr().out]
    for results in (month, backtest):
        findings = results["validation"]
        shown.append("\n".join(findings.loc[findings["severity"] == "warning", "message"]))
    for text in shown:
        for words in ('limits = "2%"', "max_average_maturity = 3.", "'Zahler' (1 trade, 150.00)"):
            assert text.count(words) == 1
