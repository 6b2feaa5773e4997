"""What has changed since a month was published, in words. The month is one of the first release."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from nma import read_results
from nma.errors import InputError
from nma.record import standing
from nma.settings import Settings, load_settings
from nma.store.inputs import settings_that_count
from tests.accounts import output_of, posed_month


@pytest.fixture
def config(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "fixtures/format-1", tmp_path / "a") / "nma.toml"


def changes(config):
    return " ".join(standing(output_of(config), posed_month(config, "2025-06")).changes)


@pytest.mark.parametrize(
    ("series", "month", "said"),
    [
        ("volume", "2025-06", "The volume of 2025-06 went from"),
        ("volume", "2023-02", "The volume of 2023-02 went from"),
        ("client-rate", "2025-03", "The client rate of 2025-03 went from"),
        ("curve", "2025-06", "The curve of 2025-06 has changed."),
    ],
)
def test_revised_data_is_named_and_later_data_is_no_change(config, series, month, said):
    path = config.with_name(f"synthetic-{series}.csv")
    table = pd.read_csv(path, index_col=0)
    table.iloc[table.index.get_loc("2025-07") :] += 0.05
    table.to_csv(path)
    assert changes(config) == ""
    table.loc[month] += 0.05
    table.to_csv(path)
    assert changes(config).startswith(said)


def test_a_setting_is_named_even_if_it_is_newer_than_the_month(config):
    config.write_text(config.read_text() + '[trading]\nday_count = "ACT/360"\n[operations]\nthreads = 1\n')
    assert changes(config) == '[trading] day_count went from "30/360" to "ACT/360".'


def test_every_setting_counts_unless_it_is_exempt(config):
    stored = load_settings(config).model_dump(mode="json")
    counted = settings_that_count(stored)
    assert set(Settings.model_fields) - set(counted) == {"operations"}
    exempt = {table: set(stored[table]) - set(keys) for table, keys in counted.items()}
    assert {table for table, keys in exempt.items() if keys} == {"data", "account"}
    assert exempt["account"] == {"positions", "executed", "opening_mix", "start", "start_volume"}


def test_read_results_names_the_right_folder_and_the_right_table(config):
    out = output_of(config)
    with pytest.raises(InputError, match=r"holds no results\. .* such as .*2025-06\.$"):
        read_results(out.path)
    with pytest.raises(InputError, match=r"no table 'decisions'\. Did you mean 'decision'\?"):
        read_results(out.of("2025-06"), ["decisions"])
