"""The parts that every page is laid out from, and the templates that fill them in.

The parts hold plain text. Every value is escaped, for HTML or for Markdown, so users' text stays text.
"""

import marshal
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nma.basics import findings
from nma.basics.findings import Finding
from nma.basics.fingerprint import remembered
from nma.basics.wording import number, toml_value

if TYPE_CHECKING:
    import pandas as pd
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


Row = list[str | Cell]


@dataclass(frozen=True)
class Column:
    """One column of a table. A page (``Grid.of``), the workbook and an artifact all lay out lists of these.

    ``values`` are not rounded, and NaN is an empty cell. A column without ``decimals`` holds text.
    """

    heading: str
    values: Collection[Any]
    unit: str | None = None
    decimals: int | None = None
    signed: bool = False
    style: str = ""

    def cells(self) -> list[Cell]:
        """Return the values as a page shows them."""
        return [Cell(self._text(value), self.style) for value in self.values]

    def _text(self, value: Any) -> str:
        if self.decimals is None or isinstance(value, str):
            return str(value)
        return "" if math.isnan(value) else number(value, self.decimals, self.signed)


def columns_of(frame: "pd.DataFrame", decimals: int = 4) -> list[Column]:
    """Return the columns of a frame under their own names."""
    by_kind = {"f": decimals, "i": 0}
    return [
        Column(str(name), series.tolist(), decimals=by_kind.get(series.dtype.kind))
        for name, series in frame.items()
    ]


@dataclass(frozen=True)
class Grid:
    """A table on a page. The columns of ``words`` are aligned left, and the others, of numbers, right."""

    headings: Sequence[str | Cell]
    rows: Sequence[Sequence[str | Cell]]
    words: Collection[int] = (0,)

    @classmethod
    def of(cls, columns: Sequence[Column]) -> "Grid":
        headings = [f"{each.heading} ({each.unit})" if each.unit else each.heading for each in columns]
        rows = list(zip(*(each.cells() for each in columns), strict=True))
        return cls(headings, rows, [index for index, each in enumerate(columns) if each.decimals is None])

    def blocks(self, kept: int, most: int) -> list["Grid"]:
        """Cut a wide table to fit a page. Each part has the first ``kept`` columns and ``most`` others."""
        others = len(self.headings) - kept
        count = max(-(-others // most), 1)
        size = max(-(-others // count), 1)
        spans = [slice(kept + size * block, kept + size * (block + 1)) for block in range(count)]
        return [
            Grid(
                [*self.headings[:kept], *self.headings[span]],
                [[*row[:kept], *row[span]] for row in self.rows],
                self.words,
            )
            for span in spans
        ]


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    unit: str
    detail: str


def findings_grids(findings: Sequence[Finding]) -> dict[str, Grid]:
    """Return a grid of the checks that ``passed``, and one of the ``remarks`` of all others."""
    rows: dict[str, list[list[str | Cell]]] = {"remarks": [], "passed": []}
    for each in findings:
        row: list[str | Cell] = [Cell(each.severity, each.severity), each.subject.replace("_", " ")]
        rows["passed" if each.severity == "passed" else "remarks"].append([*row, each.check, each.message])
    headings = ["Outcome", "Subject", "Check", "Finding"]
    return {name: Grid(headings, found, words=range(4)) for name, found in rows.items()}


def printable(text: object) -> str:
    """Return the text on one line, without the control characters that XML refuses."""
    return "".join(c if c.isprintable() or c == "\xa0" else " " for c in str(text))


def markdown_text(text: object) -> str:
    return re.sub(r"[\\`*_\[\]|~#$&<>]", lambda m: _ENTITIES.get(m[0], f"\\{m[0]}"), printable(text))


def render(template: str, /, **values: object) -> str:
    return _environment(template.endswith(".md")).get_template(template).render(values, checks=findings)


@cache
def _environment(markdown: bool) -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined, Template, __version__
    from markupsafe import Markup

    def escaped(value: object) -> object:
        return value if isinstance(value, Markup) or not markdown else Markup(markdown_text(value))

    class Loader(PackageLoader):
        def load(self, environment: Environment, name: str, globals: Any = None) -> Template:
            return Template.from_code(environment, marshal.loads(_compiled(name, __version__)), globals)

    return Environment(
        loader=Loader("nma.reports"),
        autoescape=True,
        finalize=escaped,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


@remembered
def _compiled(template: str, jinja_version: str) -> bytes:
    """Return a template's code, which takes longer to make than to run. The version is part of the key."""
    path = Path(__file__).parent / "templates" / template
    code = _environment(template.endswith(".md")).compile(path.read_text("utf-8"), template, str(path))
    return marshal.dumps(code)


def trial_note(manifest: Mapping[str, Any]) -> str:
    """Return the banner of a trial. It is empty for what was published from nma.toml as it stands."""
    changed = ", ".join(manifest.get("overrides", ()))
    if not manifest.get("trial"):
        return changed and f"Trial with {changed}: these are not the account's own settings."
    return "Trial: not published, and not for trading." + (f" Tried with {changed}." if changed else "")


def inputs_grid(manifest: Mapping[str, Any]) -> Grid:
    rows: list[list[str | Cell]] = [
        [
            origin["series"].replace("_", " "),
            origin["location"] + (f", published {origin['published']}" if origin["published"] else ""),
            origin["description"],
            Cell(origin["sha256"][:12], "code"),
        ]
        for origin in manifest["inputs"]
    ]
    return Grid(["Input", "Source", "Read as", "SHA-256"], rows, words=range(4))


def settings_grid(manifest: Mapping[str, Any]) -> Grid:
    """List the settings, without the sources (see ``inputs_grid``) and ``[operations]``."""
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
