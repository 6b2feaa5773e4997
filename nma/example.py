"""The synthetic example account that ships with the package."""

from pathlib import Path

_INSTALLED = Path(__file__).parent / "_example"
EXAMPLE_SETTINGS = (_INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[1] / "data") / "nma.toml"
