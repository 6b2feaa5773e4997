import runpy

import pandas as pd
import pytest

from nma.settings import load_settings
from nma_cli.init import EXAMPLE_SETTINGS, init
from tests.accounts import solved_month


def test_the_shipped_files_are_what_the_generator_writes(tmp_path):
    runpy.run_path(str(EXAMPLE_SETTINGS.parent / "generate.py"))["generate"](tmp_path)
    shipped = sorted(EXAMPLE_SETTINGS.parent.glob("synthetic-*.csv"))
    assert len(shipped) == 3
    for path in shipped:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path.name), pd.read_csv(path), check_exact=True)


def test_the_scenarios_disagree():
    assert len(set(solved_month(EXAMPLE_SETTINGS, "2025-12").evaluation.optimal["lower"])) >= 3


@pytest.mark.parametrize("from_snb", [False, True])
def test_a_new_account_blends_a_rise_and_a_fall_under_the_swiss_shocks(tmp_path, from_snb):
    init(tmp_path, from_snb)
    settings = load_settings(tmp_path / "nma.toml")
    assert settings.decision.rule == "blend"
    assert [scenario.rates_bp for scenario in settings.scenarios.values()] == [(200,), (-200,)]
    assert (settings.risk.currency, settings.risk.sizes.parallel) == ("CHF", 150)
