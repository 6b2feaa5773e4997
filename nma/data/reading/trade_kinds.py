"""Trades of several kinds must not be added up: payers and receivers, currencies, books, cancelled deals.

No list of words knows them all, so every unread column that divides the trades is shown with its totals,
until ``select``, ``sign`` or ``ignore`` speaks of it. The words that are known only make that a refusal.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nma.basics.findings import Finding
from nma.basics.wording import comma_list, setting
from nma.data.reading import headings
from nma.data.reading.dates import is_date
from nma.data.reading.headings import fold, gist, tenor_in
from nma.data.reading.numbers import is_number
from nma.data.reading.sheet import SheetCell, in_full, text_of
from nma.data.reading.table import SheetTable
from nma.settings.data import TradesSource

HIDDEN, SECTION = "(hidden)", "(section)"
_FEW_GROUPS = 20
_MOST_ROWS_A_DEAL = 4
_LETTER_PAIRS = ({"b", "s"}, {"p", "r"}, {"k", "v"}, {"a", "v"})
_SIGN_RULE = "where 1 adds to the book, as an investment of deposits or a funding of mortgages does"


@dataclass(frozen=True)
class _Group:
    label: str
    count: int
    total: float

    def __str__(self) -> str:
        trades = "1 trade" if self.count == 1 else f"{self.count} trades"
        return f"{in_full(self.label)} ({trades}, {self.total:,.2f})"


@dataclass(frozen=True)
class _Division:
    """``can_select`` if ``select`` could keep the first of the groups."""

    how: str
    groups: list[_Group]
    can_select: bool = True


def with_unwritten_columns(table: SheetTable) -> SheetTable:
    """Make columns of what divides the rows without being one: a workbook's filter, and subheadings."""
    sheet, body, header = table.sheet, set(table.body), table.header or 0
    sections, section = {}, ""
    for row in range(header + 1, max(body, default=0) + 1):
        filled = [cell for cell in sheet.rows[row] if cell != ""]
        if row in body:
            sections[row] = section
        elif len(filled) == 1:
            section = text_of(filled[0])
    added = {HIDDEN: {row: "yes" if row in sheet.hidden else "no" for row in body}} if sheet.hidden else {}
    added |= {SECTION: sections} if any(sections.values()) else {}
    rows = list(sheet.rows)
    for row in (header, *body) if added else ():
        written = [sheet.cell(row, column) for column in range(table.width)]
        rows[row] = [*written, *(cells.get(row, name) for name, cells in added.items())]
    return replace(table, sheet=replace(sheet, rows=rows), width=table.width + len(added))


def signed(
    table: SheetTable, amount_column: int, amounts: NDArray[np.float64], source: TradesSource
) -> NDArray[np.float64]:
    """The amounts with the signs that ``sign`` gives to the labels of a column."""
    for name, by_label in source.sign.items():
        column, signs = table.find(name, "sign"), {fold(label): sign for label, sign in by_label.items()}
        labels = [fold(cell) for cell in table.cells(column)]
        table.refuse(
            column, (label not in signs for label in labels), "has no sign. Add it to sign, as 1 or -1."
        )
        table.refuse(
            amount_column,
            amounts < 0,
            f"has a sign of its own. Remove sign, and add {setting('ignore', [*source.ignore, name])}.",
        )
        amounts = amounts * np.array([signs[label] for label in labels])
    return amounts


def check_kinds(
    table: SheetTable,
    unread: list[int],
    amounts: NDArray[np.float64],
    months: tuple[NDArray[np.int64], NDArray[np.int64]],
    source: TradesSource,
) -> list[Finding]:
    """``months`` are those in which the trades were made, and in which they mature."""
    selected = {table.find(name, "select") for name in source.select}
    settled = {table.find(name, "sign") for name in source.sign}
    settled |= {column for name in source.ignore for column in table.matching(name)}
    divisions: dict[int, _Division] = {}
    for column in (column for column in unread if column not in settled):
        cells = table.cells(column)
        if column not in selected:
            _refuse_known_kinds(table, column, amounts, source)
            if not _repeats_the_dates(cells, *months) and (division := _division(cells, amounts)):
                divisions[column] = division
        elif (
            _is_direction(table, column) and len(groups := _groups(cells, amounts)) > 1 and min(amounts) >= 0
        ):
            # To select both directions is to say that the amounts have their signs.
            divisions[column] = _Division("has several directions, all positive", groups, can_select=False)
    harmless = setting("ignore", [*source.ignore, *map(table.key_of, divisions)])
    # A filter comes first, as leaving out its hidden rows may settle the other columns too.
    columns = sorted(divisions, key=lambda column: table.heading(column) != HIDDEN)
    return [_warning(table, column, divisions[column], harmless, source) for column in columns]


def _groups(cells: list[SheetCell], amounts: NDArray[np.float64]) -> list[_Group]:
    """The trades by their label, the largest total first."""
    groups: dict[str, _Group] = {}
    for cell, amount in zip(cells, amounts.tolist(), strict=True):
        group = groups.get(label := fold(cell), _Group(text_of(cell), 0, 0.0))
        groups[label] = _Group(group.label, group.count + 1, group.total + amount)
    return sorted(groups.values(), key=lambda group: -abs(group.total))


def _division(cells: list[SheetCell], amounts: NDArray[np.float64]) -> _Division | None:
    """How a column divides the trades, unless it only numbers or measures each of them."""
    groups = _groups(cells, amounts)
    labels = [group.label for group in groups if group.label]
    repeated = [group for group in groups if group.count > 1 and group.label]
    are_few = len(groups) <= _FEW_GROUPS
    if len(groups) < 2:
        return None
    if any(map(_is_measure, labels)) and all(is_date(label) or is_number(label) for label in labels):
        if are_few and 2 * len(groups) <= len(cells) + 1:
            return _Division("divides the trades", groups)
    elif not _are_deal_numbers(labels, len(cells)):
        if are_few or repeated:
            return _Division("divides the trades", groups)
    elif repeated:
        shown = groups if are_few else repeated
        return _Division("repeats, as if a deal were listed more than once", shown, can_select=are_few)
    if len(labels) < len(groups):
        filled = _groups(["filled" if cell != "" else "" for cell in cells], amounts)
        return _Division("is filled for some trades only", filled, can_select=not filled[0].label)
    # "Payer swap 5Y" and "REC-0412" tell the kind along with a number.
    words = _groups([headings.beside_tenor(cell) if not is_date(cell) else "" for cell in cells], amounts)
    if 1 < len(words) <= min(_FEW_GROUPS, len(groups) - 1):
        return _Division("divides the trades by its words", words, can_select=False)
    return None


def _is_measure(label: str) -> bool:
    """A date, or a number with a fraction or thousands."""
    return is_date(label) or (is_number(label) and not re.fullmatch(r"[-+]?[0-9]+", label))


def _are_deal_numbers(labels: list[str], trades: int) -> bool:
    """Whether labels are codes, nearly one for each trade. 1 and -1 are signs, 1 and 0 a flag."""
    if len(labels) > _FEW_GROUPS and len(labels) > 0.9 * trades:
        return True
    are_codes = all(re.search("[0-9]", label) for label in labels)
    are_flags = {label.lstrip("+") for label in labels} <= {"1", "-1", "0"}
    enough = trades / _MOST_ROWS_A_DEAL if len(labels) > _FEW_GROUPS else trades / 2
    return are_codes and not are_flags and len(labels) > enough


def _repeats_the_dates(cells: list[SheetCell], traded: NDArray[np.int64], matures: NDArray[np.int64]) -> bool:
    """Whether a column only says again how long each trade is (5Y, 5 or 60), or when it begins or ends."""
    if all(map(is_date, set(cells))):
        return any(
            len(set(months)) > 1 and len(set(zip(cells, months, strict=True))) == len(set(cells))
            for months in (traded.tolist(), matures.tolist())
        )

    def says(cell: SheetCell, term: int) -> bool:
        as_tenor = tenor_in(cell) == term and not headings.beside_tenor(cell)
        return as_tenor or text_of(cell) in (f"{term}", f"{term / 12:g}")

    return all(says(cell, term) for cell, term in set(zip(cells, (matures - traded).tolist(), strict=True)))


def _is_direction(table: SheetTable, column: int) -> bool:
    words = {gist(cell) for cell in set(table.cells(column))} - {""}
    # Single letters may be ratings or books, unless they are just B and S, or the like.
    return gist(table.heading(column)) in headings.DIRECTION or (
        words <= headings.DIRECTIONS and (words in _LETTER_PAIRS or any(len(word) > 1 for word in words))
    )


def _refuse_known_kinds(
    table: SheetTable, column: int, amounts: NDArray[np.float64], source: TradesSource
) -> None:
    sheet, name, groups = table.sheet, table.key_of(column), _groups(table.cells(column), amounts)
    words = [gist(cell) for cell in table.cells(column)]
    if headings.VOID.intersection(words):
        live = [group.label for group in groups if gist(group.label) not in headings.VOID]
        remedy = sheet.advice(f"Keep the others with {_selecting(source, name, live)}.", "") if live else ""
        void = (word in headings.VOID for word in words)
        table.refuse(column, void, f"is no live trade. {remedy or 'Delete it.'}")
    mixed = len(set(words) - {""}) > 1
    problem = f"the trades are of several kinds in {table.title_of(column)}: {comma_list(groups)}."
    if mixed and gist(table.heading(column)) in headings.CURRENCY:
        remedy = f"Keep the account's currency, as in {_selecting(source, name, [groups[0].label])}."
        raise sheet.fault(f"{problem} {sheet.advice(remedy, 'Pass only the rows that count.')}")
    if _is_direction(table, column):
        remedy = sheet.advice(
            f"Take the signs from it, as in {_signing(name, groups)}, {_SIGN_RULE}.",
            "Make the reverse trades negative, and drop that column.",
        )
        if (amounts < 0).any() and not sheet.is_frame:
            remedy = f"If the amounts have their signs, add {setting('ignore', [*source.ignore, name])}."
        if mixed:
            raise sheet.fault(f"{problem} {remedy}")
        sold = (word in headings.SELLING for word in words)
        table.refuse(column, sold, f"does not change the amount's sign. {remedy}")


def _selecting(source: TradesSource, name: str, labels: list[str]) -> str:
    return setting("select", source.select | {name: tuple(labels)})


def _signing(name: str, groups: list[_Group]) -> str:
    """A book adds up to the volume, so its largest group is the one that adds to it, unless it says so."""
    signs = {group.label: 1 if group is groups[0] else -1 for group in groups}
    if any(gist(label) in headings.SELLING or label == "-1" for label in signs):
        signs = {label: -1 if gist(label) in headings.SELLING or label == "-1" else 1 for label in signs}
    return setting("sign", {name: signs})


def _warning(
    table: SheetTable, column: int, division: _Division, harmless: str, source: TradesSource
) -> Finding:
    name, groups = table.key_of(column), division.groups
    problem, remedies = f"{table.title_of(column)} {division.how}", []
    plain = f"The bank's trades differ by {in_full(name)} and were all added up, so the book may be wrong."
    if name == HIDDEN:
        problem = "some rows are hidden, as by a filter. By whether they are"
        remedies.append(f"To leave the hidden ones out, add {_selecting(source, name, ['no'])}.")
        plain = "The bank's list of trades has hidden rows, which were counted, so the book may be wrong."
    else:
        may_be_directions = len(groups) == 2 and all(group.total > 0 and group.label for group in groups)
        if may_be_directions and division.can_select and not source.sign:
            remedies.append(f"If these are opposite directions, add {_signing(name, groups)}, {_SIGN_RULE}.")
        if division.can_select:
            largest = _selecting(source, name, [groups[0].label])
            remedies.append(f"If only some belong to the book, choose them, as in {largest}.")
        else:
            remedies.append("If some do not count as they stand, correct the export.")
    remedies.append(f"If all count as they stand, add {harmless}.")
    remedy = table.sheet.advice(
        " ".join(remedies), "Pass only the rows that count, reverse trades negative, and drop that column."
    )
    message = f"{table.sheet.name}: {problem}: {comma_list(groups, _FEW_GROUPS)}. All are added up. {remedy}"
    return Finding("kinds of trades", "book", "warning", message, plain)
