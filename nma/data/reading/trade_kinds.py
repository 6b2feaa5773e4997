"""Check that trades may be added up: no payers among receivers, other currencies, or cancelled deals.

No list of words knows every kind. So each unread column that divides the trades is shown with its totals,
until ``select``, ``sign`` or ``ignore`` names it. ``ignore`` never lets a known word of these kinds through.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from nma.basics.findings import Finding
from nma.basics.money import CURRENCIES, currencies_named
from nma.basics.wording import comma_list, setting
from nma.data.reading import headings
from nma.data.reading.dates import is_date
from nma.data.reading.headings import fold, gist, tenor_in
from nma.data.reading.numbers import is_number
from nma.data.reading.sheet import SheetCell, in_full, text_of
from nma.data.reading.table import SheetTable
from nma.settings import AccountSettings
from nma.settings.data import TradesSource

HIDDEN, SECTION = "(hidden)", "(section)"
_FEW_GROUPS = 20
_MOST_ROWS_A_DEAL = 4
_LETTER_PAIRS = ({"b", "s"}, {"p", "r"}, {"k", "v"}, {"a", "v"})
_YES = ("x", "y", "yes", "j", "ja", "oui", "true", "wahr", "vrai", "1")
_SHORT_DIRECTIONS = {"p": "pay", "r": "receive"} | dict.fromkeys((*headings.SELLING, "-1"), "sell")
_CURRENCY_CODES = re.compile(rf"(?<![A-Z])(?:{'|'.join(CURRENCIES)})(?![A-Za-z])")
_KNOWN_KINDS = "Some of the bank's trades seem cancelled, reversed or in another currency, and were added up."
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
    """Return the amounts (n,) with the signs that ``sign`` gives to the labels of a column."""
    for name, by_label in source.sign.items():
        column, signs = table.find(name, "sign"), {fold(label): sign for label, sign in by_label.items()}
        found = np.array([_sign_of(cell, signs) for cell in table.cells(column)])
        table.refuse(
            column, found == 0, "has no sign. Add it to sign as 1 or -1, or leave it out with select."
        )
        table.refuse(
            amount_column,
            amounts < 0,
            f"has a sign of its own. Remove sign, and add {setting('ignore', [*source.ignore, name])}.",
        )
        amounts = amounts * found
    return amounts


def _sign_of(cell: SheetCell, signs: Mapping[str, int]) -> int:
    """Return the sign of a label, or 0. "*pay*" matches a word, and "*" a cell with no known direction."""
    if fold(cell) in signs or headings.says_void(cell):
        return signs.get(fold(cell), 0)
    if phrase := headings.direction_in(cell)[1]:
        return signs.get(f"*{phrase}*", 0)
    words = (f"*{word}*" for word in headings.words_in(cell))
    return next((signs[word] for word in words if word in signs), signs.get("*", 0))


@dataclass(frozen=True)
class KindsCheck:
    """Checks the unread columns of a table for trades of several kinds. ``amounts`` (n,) are signed."""

    table: SheetTable
    amounts: NDArray[np.float64]
    source: TradesSource
    account: AccountSettings | None

    def findings(
        self, unread: list[int], traded: NDArray[np.int64], matures: NDArray[np.int64]
    ) -> list[Finding]:
        """Return the warnings, or refuse the file. ``traded`` and ``matures`` (n,) are months."""
        table, source = self.table, self.source
        selected = {table.find(name, "select") for name in source.select}
        signing = {table.find(name, "sign") for name in source.sign}
        ignored = {column for name in source.ignore for column in table.matching(name)}
        divisions: dict[int, _Division] = {}
        known = []
        for column in (column for column in unread if column not in signing):
            cells, problem = table.cells(column), ""
            if column not in selected:
                self._refuse_cancelled(column)
                self._refuse_mixed(column, column in ignored)
                problem = self._cancelled_or_foreign(column)
            if problem := problem or self._wrong_directions(column):
                message = f"{table.sheet.name}: {table.title_of(column)} {problem}"
                known.append(Finding("kinds of trades", "book", "warning", message, _KNOWN_KINDS))
            elif column in selected | ignored or _repeats_the_dates(cells, traded, matures):
                continue
            elif division := _division(cells, self.amounts):
                divisions[column] = division
        harmless = setting("ignore", [*source.ignore, *map(table.key_of, divisions)])
        # A filter comes first, as leaving out its hidden rows may settle the other columns too.
        columns = sorted(divisions, key=lambda column: table.heading(column) != HIDDEN)
        return [*(self._warning(column, divisions[column], harmless) for column in columns), *known]

    def _refuse_cancelled(self, column: int) -> None:
        """Refuse a label such as "cancelled", and a mark or a date under such a heading."""
        cells = self.table.cells(column)
        is_flag = gist(self.table.heading(column)) in headings.VOID
        void = {
            cell
            for cell in set(cells)
            if gist(cell) in headings.VOID or (is_flag and (gist(cell) in _YES or is_date(cell)))
        }
        live = [
            group.label for group in _groups(cells, self.amounts) if group.label not in map(text_of, void)
        ]
        remedy = self.table.sheet.advice(f"Keep the others with {self._selecting(column, live)}.", "")
        wrong = (cell in void for cell in cells)
        self.table.refuse(column, wrong, f"is no live trade. {remedy if live and remedy else 'Delete it.'}")

    def _refuse_mixed(self, column: int, is_ignored: bool) -> None:
        """Refuse a column of several currencies, or of directions that the amounts do not show."""
        table, sheet = self.table, self.table.sheet
        groups, words = _groups(table.cells(column), self.amounts), list(map(gist, table.cells(column)))
        mixed, has_signs = len(set(words) - {""}) > 1, (self.amounts < 0).any()
        problem = f"the trades are of several kinds in {table.title_of(column)}: {comma_list(groups)}."
        if mixed and gist(table.heading(column)) in headings.CURRENCY:
            own = [group.label for group in groups if group.label.upper() == self._currency]
            remedy = (
                f"Keep the account's currency, as in {self._selecting(column, own or [groups[0].label])}."
            )
            raise sheet.fault(f"{problem} {sheet.advice(remedy, 'Pass only the rows that count.')}")
        if _is_direction(table, column) and not (is_ignored and has_signs):
            remedy = sheet.advice(
                f"Take the signs from it, as in {self._signing(column, groups)}.",
                "Make the reverse trades negative, and drop that column.",
            )
            if has_signs and not sheet.is_frame:
                ignoring = setting("ignore", [*self.source.ignore, table.key_of(column)])
                remedy = f"If the amounts have their signs, add {ignoring}."
            if mixed:
                raise sheet.fault(f"{problem} {remedy}")
            sold = (word in headings.SELLING for word in words)
            table.refuse(column, sold, f"does not change the amount's sign. {remedy}")

    @property
    def _currency(self) -> str:
        """The code of the account's currency, or "" if its unit names none."""
        return "".join(currencies_named(self.account.unit or "")[:1]) if self.account else ""

    def _cancelled_or_foreign(self, column: int) -> str:
        """Describe the trades whose text has a word for a cancelled deal, or names another currency."""
        cells = self.table.cells(column)
        codes = {cell: _currencies_in(cell) for cell in set(cells)}
        counts = Counter(code for cell in cells for code in codes[cell])
        own = self._currency or max(counts, key=lambda code: counts[code], default="")
        kinds = {
            "seem to be cancelled": {text_of(cell) for cell in codes if headings.says_void(cell)},
            f"are not in {own}": {
                text_of(cell) for cell, named in codes.items() if named and own not in named
            },
        }
        for kind, odd in kinds.items():
            groups = _groups(cells, self.amounts) if odd else []
            rest = [group.label for group in groups if group.label not in odd]
            remedy = "Leave them out of the export."
            if 0 < len(groups) <= _FEW_GROUPS and not self.table.sheet.is_frame:
                remedy += (
                    f" Or list the labels that count, as in {self._selecting(column, rest or sorted(odd))}."
                )
            if groups:
                shown = comma_list(group for group in groups if group.label in odd)
                return f"shows trades that {kind}: {shown}. All are added up. {remedy}"
        return ""

    def _wrong_directions(self, column: int) -> str:
        """Describe the directions in a column, if the signs of the amounts do not follow them."""
        table, amounts, cells = self.table, self.amounts, self.table.cells(column)
        found = {cell: headings.direction_in(cell) for cell in set(cells)}
        if is_direction := _is_direction(table, column):
            found = {cell: (_kind_of(cell), words or fold(cell)) for cell, (_, words) in found.items()}
        reverse = self._reverse_kinds({kind for kind, _ in found.values()})
        is_wrong = any(found[cell][0] in reverse for cell in compress(cells, amounts > 0))
        is_wrong &= not re.search("float|variab", fold(table.heading(column)))
        if is_direction and len(labels := set(map(fold, cells)) - {""}) > 1:
            # Each label must have one sign. With ``sign``, this column may be that of the floating leg.
            signed_labels = {
                (fold(cell), x > 0) for cell, x in zip(cells, amounts, strict=True) if cell and x
            }
            is_wrong = (
                (is_wrong and not self.source.sign) or len(signed_labels) > len(labels) or min(amounts) >= 0
            )
        if not is_wrong:
            return ""
        groups = keys = _groups(cells, amounts)
        if len(groups) > _FEW_GROUPS or any(re.search("[0-9]", group.label) for group in groups):
            groups = _groups([found[cell][1] for cell in cells], amounts)
            keys = [replace(group, label=f"*{group.label}*" if group.label else "*") for group in groups]
        how, remedy = "directions that the signs do not follow", "Make the reverse trades negative."
        if min(amounts) >= 0:
            how = (
                "several directions, all positive" if len(groups) > 1 else "only reverse trades, all positive"
            )
            if not self.source.sign and not table.sheet.is_frame:
                remedy = f"Take the signs from it with {self._signing(column, keys)}."
        return f"has {how}: {comma_list(groups)}. All are added up. {remedy}"

    def _reverse_kinds(self, present: set[str]) -> set[str]:
        """Return the directions that reduce the book. Without an account, payers alone fund mortgages."""
        is_mortgage = self.account.side == "mortgage" if self.account else present == {"pay"}
        return {"sell", "receive" if is_mortgage else "pay"}

    def _selecting(self, column: int, labels: list[str]) -> str:
        return setting("select", self.source.select | {self.table.key_of(column): tuple(labels)})

    def _signing(self, column: int, groups: list[_Group]) -> str:
        """Suggest ``sign``. Known words decide. Without any, the largest group adds to the book."""
        kinds = {group.label: _kind_of(group.label) for group in groups}
        reverse = self._reverse_kinds(set(kinds.values()))
        signs = {group.label: 1 if group is groups[0] else -1 for group in groups}
        if reverse.intersection(kinds.values()):
            signs = {label: -1 if kind in reverse else 1 for label, kind in kinds.items()}
        elif any(kinds.values()):
            signs = {label: 1 if kind else -1 for label, kind in kinds.items()}
        return f"{setting('sign', {self.table.key_of(column): signs})}, {_SIGN_RULE}"

    def _warning(self, column: int, division: _Division, harmless: str) -> Finding:
        table, name, groups = self.table, self.table.key_of(column), division.groups
        problem, remedies = f"{table.title_of(column)} {division.how}", []
        plain = (
            f"The bank's trades differ by {in_full(name)} and were all added up, so the book may be wrong."
        )
        if name == HIDDEN:
            problem = "some rows are hidden, as by a filter. By whether they are"
            remedies.append(f"To leave the hidden ones out, add {self._selecting(column, ['no'])}.")
            plain = "The bank's list of trades has hidden rows, which were counted, so the book may be wrong."
        elif division.can_select:
            if len(groups) == 2 and all(g.total > 0 and g.label for g in groups) and not self.source.sign:
                remedies.append(f"If these are opposite directions, add {self._signing(column, groups)}.")
            largest = self._selecting(column, [groups[0].label])
            remedies.append(f"If only some belong to the book, choose them, as in {largest}.")
        else:
            remedies.append("If some do not count as they stand, correct the export.")
        remedies.append(f"If all count as they stand, add {harmless}.")
        remedy = table.sheet.advice(
            " ".join(remedies),
            "Pass only the rows that count, reverse trades negative, and drop that column.",
        )
        message = (
            f"{table.sheet.name}: {problem}: {comma_list(groups, _FEW_GROUPS)}. All are added up. {remedy}"
        )
        return Finding("kinds of trades", "book", "warning", message, plain)


def _kind_of(label: SheetCell) -> str:
    """Return "pay", "receive", "sell" or "" for a label in a column of directions."""
    return _SHORT_DIRECTIONS.get(fold(label)) or headings.direction_in(label)[0]


def _currencies_in(cell: SheetCell) -> Sequence[str]:
    """Find the currencies that a cell names: codes in capitals, a lone code in small letters, or a sign."""
    text = text_of(cell)
    if len(text) <= 3 and not text.isalnum():
        return currencies_named(text)
    return _CURRENCY_CODES.findall(text.upper() if len(text) == 3 and text.islower() else text)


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
    # However many wordings there are, a word that most trades have and some lack may tell their kind.
    worded = [set() if is_date(cell) else set(headings.words_in(cell)) for cell in cells]
    counts = Counter(word for own in worded for word in sorted(own) if len(word) > 1)
    common = [
        word for word, count in counts.most_common() if len(cells) / 3 <= count < len(cells) and count > 1
    ]
    if common:
        marked: list[SheetCell] = [f"with{'' if common[0] in own else 'out'} {common[0]}" for own in worded]
        return _Division("divides the trades by its words", _groups(marked, amounts), can_select=False)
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
