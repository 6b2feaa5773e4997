"""xlsx workbooks. calamine reads the values, after a survey has shown that doing so is safe.

calamine holds a sheet as a full rectangle and copies each shared text into every cell that uses it, so a
file of a few kilobytes can exhaust the memory. It also drops number formats, and only the format tells
1.25% from 0.0125.
"""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from xml.parsers import expat

from nma.basics.wording import comma_list, setting
from nma.data.reading.dates import is_date
from nma.data.reading.sheet import HEAD_ROWS, Percentage, Sheet, SheetCell, check_shape, check_size, shown
from nma.errors import InputError
from nma.settings.frames import as_cell

UNSAVED_FORMULA = "=..."  # Stands in the cell of a formula whose value the workbook lacks.
_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)
_DAMAGED_XML = (expat.ExpatError, LookupError, OverflowError, ValueError)

_Formulas = dict[tuple[int, int], str | None]  # With their saved values.


@dataclass
class _Survey:
    """What a sheet's XML tells and calamine does not. Cells are (row, column), counted from 0."""

    area: int = 0
    percent_cells: set[tuple[int, int]] = field(default_factory=set)
    hidden_rows: set[int] = field(default_factory=set)
    formulas: _Formulas = field(default_factory=dict)


def read_workbook(raw: bytes, name: str, wanted: str | None) -> Sheet:
    from python_calamine import CalamineError

    try:
        sheets = _read_sheets(_unpack(raw, name), name, wanted)
    except (*_DAMAGED_ARCHIVE, *_DAMAGED_XML, CalamineError) as error:
        raise InputError(f"{name}: a damaged workbook ({shown(str(error))}). Save it again.") from None
    except BaseException as error:
        # A panic in calamine's Rust code is no Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{name}: a damaged workbook. Save it again.") from None
    tables = [title for title, sheet in sheets.items() if _has_dates(sheet)]
    choices = tables or [title for title, sheet in sheets.items() if sheet.rows]
    if not choices:
        raise InputError(f"{name}: there are no cells to read. Export it again.")
    if len(choices) > 1:
        problem = f"several sheets hold data ({comma_list(map(shown, choices))})."
        raise InputError(f"{name}: {problem} Choose one, as in {setting('sheet', choices[0])}.")
    return sheets[choices[0]]


def _has_dates(sheet: Sheet) -> bool:
    cells = (cell for row in sheet.rows[:HEAD_ROWS] for cell in row[:50])
    return sum(is_date(cell, bare=isinstance(cell, str) or cell.is_integer()) for cell in cells) > 1


def _unpack(raw: bytes, name: str) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        check_size(name, len(members), "parts")
        check_size(name, sum(member.file_size for member in members) / 1e6, "MB once unpacked")
        parts = {}
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("unknown compression")
            if member.filename.endswith((".xml", ".rels")):
                with archive.open(member) as part:  # A size, since the archive may understate its own.
                    parts[member.filename.replace("\\", "/").lower()] = part.read(member.file_size)
    if "xl/workbook.xml" not in parts:
        raise InputError(f"{name}: an archive, but not an xlsx workbook. Save the table as xlsx or CSV.")
    return parts


def _read_sheets(parts: dict[str, bytes], name: str, wanted: str | None) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook

    paths = _sheet_paths(parts, wanted, name)
    lengths = _shared_text_lengths(parts.get("xl/sharedstrings.xml"), name)
    styles = _percent_styles(parts.get("xl/styles.xml"))
    surveys = {title: _survey(parts[path], name, lengths, styles) for title, path in paths.items()}
    area = sum(survey.area for survey in surveys.values())
    check_size(name, area, "cells", " in its sheets (sheet = ... reads only one)")

    # calamine gets the very bytes that were surveyed.
    repacked = io.BytesIO()
    with zipfile.ZipFile(repacked, "w") as archive:
        for path, content in parts.items():
            archive.writestr(path, content)
    repacked.seek(0)
    options = _elements(parts["xl/workbook.xml"], "workbookPr", "calcPr")
    switched_on = {key for _, values in options for key in values if values[key] in ("1", "true")}
    sheets = {}
    with CalamineWorkbook.from_filelike(repacked) as workbook:
        for title, survey in surveys.items():
            values = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
            rows = [[as_cell(value) for value in row] for row in values]
            for row, column in survey.percent_cells:
                if isinstance(number := rows[row][column], float):
                    rows[row][column] = Percentage(round(100 * number, 12))
            caveat = _mark_unsaved(rows, survey.formulas, "fullCalcOnLoad" in switched_on)
            place, lines = f"{name}, sheet {shown(title)}", range(1, len(rows) + 1)
            hidden, from_1904 = frozenset(survey.hidden_rows), "date1904" in switched_on
            sheets[title] = Sheet(
                place, "xlsx", rows, lines, hidden=hidden, counts_from_1904=from_1904, caveat=caveat
            )
    return sheets


def _mark_unsaved(rows: list[list[SheetCell]], formulas: _Formulas, never_calculated: bool) -> str:
    """Programs that write formulas leave their values out, or write 0 for all. Returns the sheet's caveat."""
    all_zero = never_calculated and all(value in (None, "0") for value in formulas.values())
    if not (unsaved := [cell for cell, value in formulas.items() if value is None or all_zero]):
        return ""
    for row, column in unsaved:
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = UNSAVED_FORMULA
    remedy = "Open it in a spreadsheet program, and save it again."
    return f"The sheet has formulas with no saved values, from row {unsaved[0][0] + 1} on. {remedy}"


def _walk(
    xml: bytes | None, start: Callable[[str, dict[str, str]], None], text: Callable[[str], None] | None = None
) -> None:
    def refuse_doctype(*_: object) -> None:
        raise ValueError("a DOCTYPE has no place in a workbook")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
    parser.CharacterDataHandler = text
    if xml:
        parser.Parse(xml, True)


def _elements(xml: bytes | None, *tags: str) -> list[tuple[str, dict[str, str]]]:
    found: list[tuple[str, dict[str, str]]] = []
    _walk(xml, lambda tag, attributes: found.append((tag, attributes)) if tag in tags else None)
    return found


def _sheet_paths(parts: dict[str, bytes], wanted: str | None, name: str) -> dict[str, str]:
    """The sheet asked for, or else every visible one."""
    links = {a["Id"]: a["Target"] for _, a in _elements(parts["xl/_rels/workbook.xml.rels"], "Relationship")}
    sheets = [attributes for _, attributes in _elements(parts["xl/workbook.xml"], "sheet")]
    paths: dict[str, str] = {}
    for sheet in sheets:
        title, visible = sheet["name"], sheet.get("state", "visible") == "visible"
        link = links[next((value for key, value in sheet.items() if key.endswith(":id")), "")]
        chosen = title.strip().casefold() == wanted.strip().casefold() if wanted else visible
        if chosen and "chartsheets/" not in link:
            paths.setdefault(title, posixpath.join("/xl", link).lstrip("/").lower())
    if wanted and not paths:
        titles = comma_list(shown(sheet["name"]) for sheet in sheets)
        raise InputError(f"{name}: there is no sheet {shown(wanted)}. Set sheet to one of {titles}.")
    return paths


def _shared_text_lengths(xml: bytes | None, name: str) -> list[int]:
    lengths = [0]

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag == "si":
            lengths.append(0)
        announced = int(attributes.get("uniqueCount", 0)) if tag == "sst" else 0
        check_size(name, max(len(lengths), announced), "texts")

    def text(data: str) -> None:
        lengths[-1] += len(data)

    _walk(xml, start, text)
    return lengths[1:]


def _percent_styles(xml: bytes | None) -> set[str]:
    """The cell styles that show a number times 100. A quoted or escaped % sign is only a label."""
    formats, styles, section = set(_BUILT_IN_PERCENT_FORMATS), [], ""
    for tag, attributes in _elements(xml, "numFmts", "cellStyleXfs", "cellXfs", "dxfs", "numFmt", "xf"):
        if tag == "numFmt" and section == "numFmts":
            code = re.sub(r'"[^"]*"|[\\_*].', "", attributes["formatCode"][:255])
            (formats.add if "%" in code else formats.discard)(attributes["numFmtId"])
        elif tag == "xf" and section == "cellXfs":
            styles.append(attributes.get("numFmtId"))
        elif tag not in ("numFmt", "xf"):
            section = tag
    return {str(index) for index, number_format in enumerate(styles) if number_format in formats}


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("a cell has no valid address")
    return sum(26**power * (ord(letter) - 64) for power, letter in enumerate(reversed(letters.upper())))


def _survey(xml: bytes, name: str, lengths: list[int], styles: set[str]) -> _Survey:
    row = column = height = width = letters = elements = 0
    cell: dict[str, str] = {}
    in_value = False
    survey = _Survey()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, height, width, cell, in_value, elements
        elements += 1
        check_size(name, elements / 4, "cells")
        in_value = tag == "v"
        if tag == "c":
            cell, column = attributes, column + 1
            if address := attributes.get("r"):
                prefix = address.rstrip("0123456789")
                row, column = int(address[len(prefix) :]), _column_number(prefix)
        elif tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0
            if attributes.get("hidden") in ("1", "true"):
                survey.hidden_rows.add(row - 1)
        elif tag == "f" and cell and min(row, column) > 0:
            # A formula may well give an empty text.
            survey.formulas[row - 1, column - 1] = "" if cell.get("t") == "str" else None
        elif tag == "extLst":  # What follows the cells has formulas of its own.
            cell = {}
        if tag in ("v", "is", "f") and (row > height or column > width):
            height, width = max(height, row), max(width, column)
            check_shape(name, height, width)

    def text(data: str) -> None:
        nonlocal letters
        if not in_value or data.isspace():
            return
        if (row - 1, column - 1) in survey.formulas:
            survey.formulas[row - 1, column - 1] = data
        if cell.get("t") == "s":
            letters += lengths[int(data)]
            check_size(name, letters / 1e6, "MB of text")
        elif cell.get("s", "0") in styles and cell.get("t", "n") == "n":
            survey.percent_cells.add((row - 1, column - 1))

    _walk(xml, start, text)
    survey.area = height * width
    return survey
