import io
import pickle

import numpy as np
import pandas as pd
import pytest

from nma.basics.fingerprint import fingerprint, source_fingerprint

FRAME = pd.DataFrame(
    {"rate": [1.0, np.nan], "name": ["a", "b"]}, pd.period_range("2025-01", periods=2, freq="M")
)


def test_storing_a_frame_keeps_its_fingerprint():
    assert fingerprint(pickle.loads(pickle.dumps(FRAME))) == fingerprint(FRAME)
    assert fingerprint(pd.read_parquet(io.BytesIO(FRAME.to_parquet()))) == fingerprint(FRAME)


def test_different_content_has_a_different_fingerprint():
    values = [
        FRAME,
        FRAME.assign(rate=[1 + 1e-15, np.nan]),
        FRAME.assign(name=["a", "c"]),
        FRAME.shift(1, freq="M"),
        FRAME.rename(columns={"rate": "other"}),
        np.zeros((2, 3)),
        np.zeros((3, 2)),
        ("ab", "c"),
        ("a", "bc"),
        ((1,), 2),
        ((1, 2),),
        1,
        "1",
        None,
    ]
    assert len(set(map(fingerprint, values))) == len(values)


def test_a_path_stands_for_its_bytes(tmp_path):
    path = tmp_path / "volume.csv"
    seen = {fingerprint(path)}
    for text in ("1", "2", "1"):
        path.write_text(text)
        seen.add(fingerprint(path))
    assert len(seen) == 3


def test_any_line_of_source_counts_and_stray_files_do_not(tmp_path):
    for name, files in {
        "a": {"m.py": "x = 1"},
        "b": {"m.py": "x = 2"},
        "c": {"m.py": "x = 1", "m.pyc": "?", ".DS_Store": "?", "._m.py": "?", "m.py.orig": "?"},
    }.items():
        (tmp_path / name / "deep").mkdir(parents=True)
        for file, text in files.items():
            (tmp_path / name / "deep" / file).write_text(text)
    a, b, c = (source_fingerprint(tmp_path / name) for name in "abc")
    assert a == c != b


def test_an_unknown_type_is_refused_rather_than_skipped():
    with pytest.raises(TypeError, match="has no fingerprint"):
        fingerprint({"policy": lambda: 1})
