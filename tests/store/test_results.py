import json

import pandas as pd
import pyarrow.parquet as pq
import pytest

import nma
from nma.record import standing
from nma.store import publish_results
from tests.accounts import output_of, posed_month, published_month, small_account

PROMISED = {
    "decision": {"maturity", "amount", "rate"},
    "bounds": {"scenario", "lower", "upper", "gap_bp"},
    "policies": {"policy", "maturity", "amount", "recommended", "dominated"},
    "cross_evaluation": {"tree", "scenario", "policy", "value", "regret"},
    "positions": {"traded", "matures", "amount", "rate"},
    "parameters": set(),
    "trees": set(),
    "validation": set(),
}


@pytest.fixture
def month(tmp_path):
    config = small_account(tmp_path)
    return config, published_month(config, "2025-06"), output_of(config).of("2025-06")


def test_tables_have_their_columns_a_month_and_units_and_read_back_the_same(month):
    _, results, folder = month
    for name, columns in PROMISED.items():
        assert columns <= set(pd.read_parquet(folder / f"{name}.parquet"))
    stored = nma.read_results(folder)
    for name, table in results.tables.items():
        pd.testing.assert_frame_equal(stored[name], table.frame, check_dtype=False)
        assert set(table.frame["month"]) <= {"2025-06"}
        schema = pq.read_schema(folder / f"{name}.parquet")
        assert all(schema.field(column).metadata[b"unit"] for column in table.frame.select_dtypes("number"))
    assert pq.read_schema(folder / "decision.parquet").field("amount").metadata == {b"unit": b"CHF million"}


def test_the_tables_agree_with_each_other(month):
    _, results, _ = month
    bounds, cross = results["bounds"].set_index("scenario"), results["cross_evaluation"]
    assert bounds.index.tolist() == [str(name) for name in range(11)]
    for tree, cells in cross.groupby("tree"):
        best = bounds[tree][cells["scenario"]].to_numpy()
        assert (cells["value"] + cells["regret"]).to_numpy() == pytest.approx(best)
        assert cells.groupby("scenario")["regret"].min().max() == 0
    recommended = results["policies"].query("recommended")
    assert recommended["amount"].tolist() == results["decision"]["amount"].tolist()
    worst = cross.query("tree == 'lower'").groupby("policy")["regret"].max()
    assert worst[list(set(bounds["lower_policy"]))].idxmin() == recommended["policy"].iloc[0]
    assert results["decision"]["amount"].sum() == pytest.approx(results["summary"]["due"][0])


def test_a_month_stays_current_until_something_that_it_rests_on_changes(month):
    config, _, _ = month

    def current():
        left = standing(output_of(config), posed_month(config, "2025-06"))
        return left.status == "current"

    def raise_volume(when):
        volume = pd.read_csv(config.parent / "synthetic-volume.csv", index_col=0)
        volume.loc[when] += 1
        volume.to_csv(config.parent / "synthetic-volume.csv")

    raise_volume("2025-07")
    small_account(config.parent, "[operations]\nthreads = 1")
    assert current()
    small_account(config.parent, "[trading]\nspread_bp = 1")
    assert not current()
    small_account(config.parent)
    raise_volume("2023-01")
    assert not current()


def test_an_altered_file_is_refused_and_publishing_again_keeps_it(month):
    config, results, folder = month
    assert publish_results(output_of(config), "2025-06", results, "page").status == "current"
    (folder / "decision.parquet").write_bytes(b"edited")
    with pytest.raises(nma.InputError, match=r"decision\.parquet is missing, or is not the file"):
        nma.read_results(folder)

    publication = publish_results(output_of(config), "2025-06", results, "page")
    assert publication.status == "replaced"
    assert (publication.kept / "decision.parquet").read_bytes() == b"edited"
    assert nma.read_results(folder)["decision"].equals(results["decision"])


def test_a_later_format_is_refused_by_name(month):
    _, _, folder = month
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    with pytest.raises(nma.InputError, match="format version 99, from a later release"):
        nma.read_results(folder)
