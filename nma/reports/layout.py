"""The parts that every page is laid out from, and the templates that fill them in.

The parts hold plain text. Every value is escaped, for HTML or for Markdown, so users' text stays text.
"""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

import pandas as pd

from nma.basics import findings
from nma.basics.findings import Finding
from nma.basics.wording import MISSING, number, toml_value

if TYPE_CHECKING:
    from jinja2 import Environment

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}


@dataclass(frozen=True)
class Cell:
    """``style`` is a class of the page's style sheet."""

    text: str
    style: str = ""
    link: str = ""

    def __str__(self) -> str:
        return self.text


Row = Sequence[str | Cell]
# A label, a value, its unit, and a sentence on it.
KeyFigure = tuple[str, str, str, str]


def styled(style: str, *texts: object) -> list[Cell]:
    return [Cell(str(text), style) for text in texts]


@dataclass(frozen=True)
class Column:
    """One column of a table. A page (``Grid.of``) and the workbook both lay these out.

    ``values`` are not rounded. A column without ``decimals`` holds text.
    """

    heading: str
    values: Collection[Any] | pd.Series
    unit: str | None = None
    decimals: int | None = None
    signed: bool = False
    style: str = ""

    def cell(self, value: Any, missing: str) -> Cell:
        """Return one of the values as a page shows it."""
        if isinstance(value, Cell):
            return value
        if self.decimals is None or isinstance(value, str):
            return Cell(str(value), self.style)
        return Cell(missing if math.isnan(value) else number(value, self.decimals, self.signed), self.style)


@dataclass(frozen=True)
class Grid:
    """A table on a page. The columns of ``words`` are aligned left, and the others, of numbers, right."""

    headings: Row
    rows: Sequence[Row]
    words: Collection[int] = (0,)

    @classmethod
    def of(cls, *columns: Column, words: Collection[int] = (), missing: str = MISSING) -> "Grid":
        """By default all columns of text are ``words``. ``missing`` stands for NaN."""
        headings = [f"{each.heading} ({each.unit})" if each.unit else each.heading for each in columns]
        cells = ([each.cell(value, missing) for value in each.values] for each in columns)
        words = words or [index for index, each in enumerate(columns) if each.decimals is None]
        return cls(headings, list(zip(*cells, strict=True)), words)

    def marked(self, place: int, style: str) -> "Grid":
        """Return the table with one of its rows in this style."""
        rows = list(self.rows)
        rows[place] = styled(style, *rows[place])
        return replace(self, rows=rows)

    def blocks(self, kept: int, most: int) -> list["Grid"]:
        """Cut a wide table to fit a page. Each part has the first ``kept`` columns and ``most`` others."""
        others = len(self.headings) - kept
        count = max(-(-others // most), 1)
        size = max(-(-others // count), 1)

        def part(row: Row, block: int) -> Row:
            return [*row[:kept], *row[kept + size * block : kept + size * (block + 1)]]

        parts = ([part(row, block) for row in (self.headings, *self.rows)] for block in range(count))
        return [Grid(headings, rows, self.words) for headings, *rows in parts]


def printable(text: object) -> str:
    """Return the text on one line, without the control characters that XML refuses."""
    return "".join(c if c.isprintable() or c == "\xa0" else " " for c in str(text))


def markdown_text(text: object) -> str:
    return re.sub(r"[\\`*_\[\]|~#$&<>]", lambda m: _ENTITIES.get(m[0], f"\\{m[0]}"), printable(text))


def render(template: str, /, **values: object) -> str:
    return _environment(template.endswith(".md")).get_template(template).render(values, checks=findings)


@cache
def _environment(markdown: bool) -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup

    def escaped(value: object) -> object:
        return value if isinstance(value, Markup) or not markdown else Markup(markdown_text(value))

    return Environment(
        loader=PackageLoader("nma.reports"),
        autoescape=True,
        finalize=escaped,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def trial_note(manifest: Mapping[str, Any]) -> str:
    """Return the banner of a trial. It is empty for what was published from nma.toml as it stands."""
    changed = ", ".join(manifest.get("overrides", ()))
    if not manifest.get("trial"):
        return changed and f"Trial with {changed}: these are not the account's own settings."
    return "Trial: not published, and not for trading." + (f" Tried with {changed}." if changed else "")


def appendix_grids(findings: Sequence[Finding], manifest: Mapping[str, Any]) -> dict[str, Grid]:
    """Return the tables that end a report. The ``remarks`` are those of all checks that did not pass."""
    rows: dict[str, list[Row]] = {"remarks": [], "passed": []}
    for each in findings:
        row = Cell(each.severity, each.severity), each.subject.replace("_", " "), each.check, each.message
        rows["passed" if each.severity == "passed" else "remarks"].append(row)
    grids = {name: Grid(["Outcome", "Subject", "Check", "Finding"], rows[name], range(4)) for name in rows}
    return grids | {"inputs": _inputs(manifest), "settings": _settings(manifest)}


def _inputs(manifest: Mapping[str, Any]) -> Grid:
    rows = []
    for origin in manifest["inputs"]:
        source = origin["location"] + (f", published {origin['published']}" if origin["published"] else "")
        digest = Cell(origin["sha256"][:12], "code")
        rows.append([origin["series"].replace("_", " "), source, origin["description"], digest])
    return Grid(["Input", "Source", "Read as", "SHA-256"], rows, words=range(4))


def _settings(manifest: Mapping[str, Any]) -> Grid:
    """List the settings, without the sources (see ``_inputs``) and ``[operations]``."""
    tables = {**manifest["settings"], "data": {"volume_lag": manifest["settings"]["data"]["volume_lag"]}}
    rows = [[f"[{name}]", _listed(table)] for name, table in tables.items() if table and name != "operations"]
    versions = ", ".join(
        f"{name} {version[:12] if name.endswith('sha256') else version}"
        for name, version in manifest["versions"].items()
    )
    return Grid(["Settings", ""], [*rows, ["versions", versions]], words=(0, 1))


def _listed(table: Mapping[str, Any]) -> str:
    return "; ".join(
        f"{key} = {toml_value(value)}"
        for key, value in table.items()
        if value is not None and not (key in ("positions", "executed") and "file" in value)
    )
