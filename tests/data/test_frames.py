"""Frames in place of files."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from nma.basics.fingerprint import fingerprint
from nma.data import DataRequirements, load_panel, read_trades, validate
from nma.errors import InputError
from nma.settings import Settings
from nma.settings.data import Source, TradesSource

MONTHS = pd.period_range("2023-01", periods=15, freq="M")
RNG = np.random.default_rng(1)
CURVE = pd.DataFrame(RNG.normal([1, 1.4, 1.7], 0.05, (15, 3)), MONTHS, ["1Y", "5Y", "10Y"])
VOLUME = pd.Series(RNG.normal(1000, 5, 15), MONTHS)
BOOK = pd.DataFrame(
    {"traded": MONTHS[:2], "matures": ["2028-01-31", "5Y"], "amount": [1 / 3, -2], "rate": [0.03, 0.01]}
)
FOR_FILES_ONLY = re.compile(r"\bfile\b|[Ee]xport|\b(unit|columns?|select|duplicates|date_\w+|decimal_mark) =")


def settings(**frames):
    frames = {"curve": CURVE, "volume": VOLUME} | frames
    return Settings(data={name: Source.of_frame(frame, name) for name, frame in frames.items()})


def panel(**frames):
    return load_panel(settings(**frames).data, None)


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        MONTHS.astype(str),
        MONTHS.to_timestamp(),
        MONTHS.to_timestamp(how="end"),
        MONTHS.to_timestamp().tz_localize("Europe/Zurich"),
        MONTHS.to_timestamp(how="end").date,
        MONTHS.strftime("%d.%m.%Y"),
    ],
)
def test_values_arrive_exactly(index):
    read = panel(
        curve=CURVE.set_axis(index).set_axis(["12M", 60, "10y"], axis=1)[::-1],
        volume=VOLUME.set_axis(index).to_frame("savings"),
        client_rate=pd.Series(0.03, index, dtype="float32"),
    )
    assert list(read.curve.index) == list(MONTHS) and list(read.curve) == [12, 60, 120]
    assert (read.curve.to_numpy() == CURVE.to_numpy()).all()
    assert read.volume.tolist() == VOLUME.tolist()
    assert read.client_rate.tolist() == [0.03] * 15


def test_positions():
    trades, origin, _ = read_trades(TradesSource.of_frame(BOOK, "positions"))
    assert trades.iloc[:, :4].astype({"traded": str, "matures": str}).to_numpy().tolist() == [
        ["2023-01", "2028-01", 1 / 3, 0.03],
        ["2023-02", "2028-02", -2, 0.01],
    ]
    assert origin.location == "the positions frame"


def test_settings_keep_a_copy_that_is_known_by_its_content():
    curve = CURVE.copy()
    before = settings(curve=curve)
    curve.iloc[0, 0] += 1e-12
    assert before == settings() == pickle.loads(pickle.dumps(before))
    assert fingerprint(before) == fingerprint(settings()) != fingerprint(settings(curve=curve))
    assert panel().origins[0].sha256 != panel(curve=curve).origins[0].sha256
    assert before.model_dump(mode="json")["data"]["volume"]["file"] == "the volume frame"


def test_no_settings_file_can_hold_a_frame():
    with pytest.raises(ValidationError, match="unknown key 'frame'"):
        Source.model_validate({"file": "a", "frame": {}})


@pytest.mark.parametrize(
    ("name", "frame", "message"),
    [
        ("curve", CURVE.reset_index(), "set_index"),
        ("curve", CURVE.iloc[:0], "empty"),
        ("curve", CURVE.assign(note=1), "'note' is no tenor"),
        ("curve", CURVE.assign(**{"12M": 1}), "several columns hold the 1Y rate"),
        ("curve", CURVE.assign(**{"5Y": "1.234"}), "row 2023-01, column '5Y': '1.234' is text"),
        ("curve", CURVE.assign(**{"5Y": np.inf}), "'inf' is not a number"),
        ("curve", CURVE[:2].set_axis(["01/02/2024", "01/03/2024"]), "to_datetime"),
        ("volume", CURVE, "Pass just one"),
        ("volume", VOLUME * np.nan, "no values"),
        ("volume", pd.concat([VOLUME, VOLUME + 1]), "has two values"),
        ("positions", BOOK.drop(columns="rate"), "one column each of"),
        ("positions", BOOK.assign(rate=95), "in percent"),
        ("positions", BOOK.assign(amount=[1, None]), "row 1, column 'amount'"),
        ("positions", BOOK.assign(currency=["CHF", "EUR"]), "several kinds"),
    ],
)
def test_a_fault_names_the_frame_and_a_remedy_in_python(name, frame, message):
    with pytest.raises(InputError, match=f"^the {name} frame.*{message}") as refusal:
        read_trades(TradesSource.of_frame(frame, name)) if name == "positions" else panel(**{name: frame})
    assert not FOR_FILES_ONLY.search(str(refusal.value))


@pytest.mark.parametrize(("factor", "check"), [(0.01, "scale"), (100, "range")])
def test_another_unit_is_noticed(factor, check):
    findings = validate(panel(curve=CURVE * factor), DataRequirements.of(settings(), MONTHS[-1], MONTHS[-1]))
    (message,) = [f.message for f in findings if f.check == check and f.severity != "passed"]
    assert message.startswith("the curve frame") and "must be in percent" in message
    assert not FOR_FILES_ONLY.search(message)
