"""Real market data cannot be distributed, so the tests that need it skip where it is absent."""

import os
from pathlib import Path

import pytest

REAL_DATA = Path(os.environ.get("NMA_REAL_DATA", Path(__file__).parents[2] / "shared" / "data"))
needs_real_data = pytest.mark.skipif(
    not (REAL_DATA / "chf").is_dir(), reason="no real CHF data: set NMA_REAL_DATA to its folder"
)
