"""Check that trades may be added up: no payers among receivers, other currencies, or cancelled deals.

No list of words knows every kind. So each unread column that divides the trades is shown with its totals,
until ``select``, ``sign`` or ``ignore`` names it. ``ignore`` never lets a known word of these kinds through.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from nma.basics.arrays import Floats, Ints
from nma.basics.findings import Finding
from nma.basics.money import CURRENCY_CODE, currencies_named
from nma.basics.wording import comma_list, counted, setting
from nma.data.reading import headings
from nma.data.reading.dates import is_date
from nma.data.reading.headings import fold, gist, tenor_in
from nma.data.reading.numbers import is_number
from nma.data.reading.sheet import SheetCell, in_full, text_of
from nma.data.reading.table import SheetTable
from nma.data.reading.trade_columns import RoleFinder
from nma.settings import AccountSettings
from nma.settings.data import TradesSource

HIDDEN, SECTION = "(hidden)", "(section)"
_FEW_GROUPS = 20
_MOST_ROWS_A_DEAL = 4
_LETTER_PAIRS = ({"b", "s"}, {"p", "r"}, {"k", "v"}, {"a", "v"})
_YES = ("x", "y", "yes", "j", "ja", "oui", "true", "wahr", "vrai", "1")
_SHORT_DIRECTIONS = {"p": "pay", "r": "receive"} | dict.fromkeys((*headings.SELLING, "-1"), "sell")
_CURRENCY_CODES = re.compile(rf"(?<![A-Z])(?:{CURRENCY_CODE})(?![A-Za-z])")
_KNOWN_KINDS = "Some of the bank's trades seem cancelled, reversed or in another currency, and were added up."
_SIGN_RULE = "where 1 adds to the book, as an investment of deposits or a funding of mortgages does"


@dataclass
class _Group:
    label: str
    count: int = 0
    total: float = 0.0

    def __str__(self) -> str:
        return f"{in_full(self.label)} ({counted(self.count, 'trade')}, {self.total:,.2f})"


class _Division(NamedTuple):
    how: str
    groups: list[_Group]
    can_select: bool = True  # Whether ``select`` could keep the first of the groups.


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


def signed(table: SheetTable, amount_column: int, amounts: Floats, source: TradesSource) -> Floats:
    """Return the amounts (n,) with the signs that ``sign`` gives to the labels of a column."""
    for name, by_label in source.sign.items():
        column, signs = table.find(name, "sign"), {fold(label): sign for label, sign in by_label.items()}
        found = np.array([_sign_of(cell, signs) for cell in table.cells(column)])
        remedy = "Add it to sign as 1 or -1, or leave it out with select."
        table.refuse(column, found == 0, f"has no sign. {remedy}")
        remedy = f"Remove sign, and add {source.ignoring(name)}."
        table.refuse(amount_column, amounts < 0, f"has a sign of its own. {remedy}")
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


def check_kinds(unread: Sequence["UnreadColumn"], traded: Ints, matures: Ints) -> list[Finding]:
    """Return the warnings, or refuse the file. ``traded`` and ``matures`` (n,) are months."""
    divisions, known = {}, []
    for column in unread:
        if problem := column.known_problem():
            message = f"{column.sheet.name}: {column.title} {problem}"
            known.append(Finding("kinds of trades", "book", "warning", message, _KNOWN_KINDS))
        elif column.is_selected or column.is_ignored or _repeats_the_dates(column.cells, traded, matures):
            continue
        elif len(column.groups) > 1 and (division := _division(column.cells, column.groups, column.amounts)):
            divisions[column] = division
    names = [column.name for column in divisions]
    # A filter comes first, as leaving out its hidden rows may settle the other columns too.
    ordered = sorted(divisions, key=lambda column: column.heading != HIDDEN)
    return [*(column.warning(divisions[column], names) for column in ordered), *known]


class UnreadColumn:
    """A column without a role, which may tell kinds of trades apart. ``amounts`` (n,) are signed."""

    def __init__(
        self, roles: RoleFinder, column: int, amounts: Floats, account: AccountSettings | None
    ) -> None:
        table, source = roles.table, roles.source
        self.sheet, self.source, self.amounts, self.account = table.sheet, source, amounts, account
        self.heading, self.cells = table.heading(column), table.cells(column)
        self.name, self.title = table.key_of(column), table.title_of(column)
        self.refuse = partial(table.refuse, column)
        self.groups = _groups(self.cells, amounts)
        self.gists = {cell: gist(cell) for cell in set(self.cells)}
        self.is_selected = column in table.named(source.select)
        self.is_ignored = column in table.named(source.ignore)

    def known_problem(self) -> str:
        """Refuse what known words prove. Describe what they only suggest, or return ""."""
        if self.is_selected:
            return self._wrong_directions()
        self._refuse_cancelled()
        self._refuse_mixed()
        return self._cancelled_or_foreign() or self._wrong_directions()

    def _refuse_cancelled(self) -> None:
        """Refuse a label such as "cancelled", and a mark or a date under such a heading."""
        void = {cell for cell, word in self.gists.items() if word in headings.VOID}
        if gist(self.heading) in headings.VOID:
            void |= {cell for cell, word in self.gists.items() if word in _YES or is_date(cell)}
        if void:
            live = [group.label for group in self.groups if group.label not in map(text_of, void)]
            can_select = live and not self.sheet.is_frame
            remedy = f"Keep the others with {self._selecting(live)}." if can_select else "Delete it."
            self.refuse((cell in void for cell in self.cells), f"is no live trade. {remedy}")

    def _refuse_mixed(self) -> None:
        """Refuse a column of several currencies, or of directions that the amounts do not show."""
        sheet, groups = self.sheet, self.groups
        mixed, has_signs = len(set(self.gists.values()) - {""}) > 1, (self.amounts < 0).any()
        problem = f"the trades are of several kinds in {self.title}: {comma_list(groups)}."
        if mixed and gist(self.heading) in headings.CURRENCY:
            own = [group.label for group in groups if group.label.upper() == self._currency]
            remedy = f"Keep the account's currency, as in {self._selecting(own or [groups[0].label])}."
            raise sheet.fault(f"{problem} {sheet.advice(remedy, 'Pass only the rows that count.')}")
        if self._is_direction and not (self.is_ignored and has_signs):
            remedy = f"Take the signs from it, as in {self._signing(groups)}."
            if has_signs:
                remedy = f"If the amounts have their signs, add {self.source.ignoring(self.name)}."
            remedy = sheet.advice(remedy, "Make the reverse trades negative, and drop that column.")
            if mixed:
                raise sheet.fault(f"{problem} {remedy}")
            sold = (self.gists[cell] in headings.SELLING for cell in self.cells)
            self.refuse(sold, f"does not change the amount's sign. {remedy}")

    @property
    def _currency(self) -> str:
        """The code of the account's currency, or "" if its unit names none."""
        return "".join(currencies_named(self.account.unit or "")[:1]) if self.account else ""

    @property
    def _is_direction(self) -> bool:
        words = set(self.gists.values()) - {""}
        # Single letters may be ratings or books, unless they are just B and S, or the like.
        are_telling = words in _LETTER_PAIRS or any(len(word) > 1 for word in words)
        return gist(self.heading) in headings.DIRECTION or (words <= headings.DIRECTIONS and are_telling)

    def _cancelled_or_foreign(self) -> str:
        """Describe the trades whose text has a word for a cancelled deal, or names another currency."""
        codes = {cell: _currencies_in(cell) for cell in self.gists}
        counts = Counter(code for cell in self.cells for code in codes[cell])
        own = self._currency or max(counts, key=lambda code: counts[code], default="")
        void = {text_of(cell) for cell in codes if headings.says_void(cell)}
        foreign = {text_of(cell) for cell, named in codes.items() if named and own not in named}
        if not (odd := void or foreign):
            return ""
        remedy = "Leave them out of the export."
        if len(self.groups) <= _FEW_GROUPS and not self.sheet.is_frame:
            rest = [group.label for group in self.groups if group.label not in odd]
            remedy += f" Or list the labels that count, as in {self._selecting(rest or sorted(odd))}."
        kind = "seem to be cancelled" if void else f"are not in {own}"
        shown = comma_list(group for group in self.groups if group.label in odd)
        return f"shows trades that {kind}: {shown}. All are added up. {remedy}"

    def _wrong_directions(self) -> str:
        """Describe the directions in the column, if the signs of the amounts do not follow them."""
        amounts, cells, has_sign = self.amounts, self.cells, bool(self.source.sign)
        found = {cell: headings.direction_in(cell) for cell in self.gists}
        if self._is_direction:
            found = {cell: (_kind_of(cell), words or fold(cell)) for cell, (_, words) in found.items()}
        reverse = self._reverse_kinds({kind for kind, _ in found.values()})
        is_wrong = any(found[cell][0] in reverse for cell in compress(cells, amounts > 0))
        is_wrong &= not re.search("float|variab", fold(self.heading))
        if self._is_direction and len(labels := set(map(fold, found)) - {""}) > 1:
            # Each label must have one sign. With ``sign``, this column may be that of the floating leg.
            signs = {(fold(cell), x > 0) for cell, x in zip(cells, amounts, strict=True) if cell and x}
            is_wrong = (is_wrong and not has_sign) or len(signs) > len(labels) or min(amounts) >= 0
        if not is_wrong:
            return ""
        groups = keys = self.groups
        if len(groups) > _FEW_GROUPS or any(re.search("[0-9]", group.label) for group in groups):
            groups = _groups([found[cell][1] for cell in cells], amounts)
            keys = [_Group(f"*{group.label}*" if group.label else "*") for group in groups]
        how, remedy = "directions that the signs do not follow", "Make the reverse trades negative."
        if min(amounts) >= 0:
            how = f"{'several directions' if len(groups) > 1 else 'only reverse trades'}, all positive"
            if not has_sign and not self.sheet.is_frame:
                remedy = f"Take the signs from it with {self._signing(keys)}."
        return f"has {how}: {comma_list(groups)}. All are added up. {remedy}"

    def _reverse_kinds(self, present: set[str]) -> set[str]:
        """Return the directions that reduce the book. Without an account, payers alone fund mortgages."""
        is_mortgage = self.account.side == "mortgage" if self.account else present == {"pay"}
        return {"sell", "receive" if is_mortgage else "pay"}

    def _selecting(self, labels: list[str]) -> str:
        return setting("select", self.source.select | {self.name: tuple(labels)})

    def _signing(self, groups: list[_Group]) -> str:
        """Suggest ``sign``. Known words decide. Without any, the largest group adds to the book."""
        kinds = {group.label: _kind_of(group.label) for group in groups}
        reverse = self._reverse_kinds(set(kinds.values()))
        signs = {group.label: 1 if group is groups[0] else -1 for group in groups}
        if reverse.intersection(kinds.values()):
            signs = {label: -1 if kind in reverse else 1 for label, kind in kinds.items()}
        elif any(kinds.values()):
            signs = {label: 1 if kind else -1 for label, kind in kinds.items()}
        return f"{setting('sign', {self.name: signs})}, {_SIGN_RULE}"

    def warning(self, division: _Division, dividing: list[str]) -> Finding:
        """``dividing`` are the names of all columns that get such a warning."""
        problem, groups, name = f"{self.title} {division.how}", division.groups, in_full(self.name)
        plain = f"The bank's trades differ by {name} and were all added up, so the book may be wrong."
        remedy = "If some do not count as they stand, correct the export."
        if self.name == HIDDEN:
            problem = "some rows are hidden, as by a filter. By whether they are"
            remedy = f"To leave the hidden ones out, add {self._selecting(['no'])}."
            plain = "The bank's list of trades has hidden rows, which were counted, so the book may be wrong."
        elif division.can_select:
            largest = self._selecting([groups[0].label])
            remedy = f"If only some belong to the book, choose them, as in {largest}."
            if len(groups) == 2 and all(g.total > 0 and g.label for g in groups) and not self.source.sign:
                remedy = f"If these are opposite directions, add {self._signing(groups)}. {remedy}"
        remedy += f" If all count as they stand, add {self.source.ignoring(*dividing)}."
        if self.sheet.is_frame:
            remedy = "Pass only the rows that count, reverse trades negative, and drop that column."
        message = f"{problem}: {comma_list(groups, _FEW_GROUPS)}. All are added up. {remedy}"
        return Finding("kinds of trades", "book", "warning", f"{self.sheet.name}: {message}", plain)


def _kind_of(label: SheetCell) -> str:
    """Return "pay", "receive", "sell" or "" for a label in a column of directions."""
    return _SHORT_DIRECTIONS.get(fold(label)) or headings.direction_in(label)[0]


def _currencies_in(cell: SheetCell) -> Sequence[str]:
    """Find the currencies that a cell names: codes in capitals, a lone code in small letters, or a sign."""
    text = text_of(cell)
    if len(text) <= 3 and not text.isalnum():
        return currencies_named(text)
    return _CURRENCY_CODES.findall(text.upper() if len(text) == 3 and text.islower() else text)


def _groups(cells: Sequence[SheetCell], amounts: Floats) -> list[_Group]:
    """The trades by their label, the largest total first."""
    groups: dict[str, _Group] = {}
    own = {cell: groups.setdefault(fold(cell), _Group(text_of(cell))) for cell in dict.fromkeys(cells)}
    for cell, amount in zip(cells, amounts.tolist(), strict=True):
        own[cell].count += 1
        own[cell].total += amount
    return sorted(groups.values(), key=lambda group: -abs(group.total))


def _division(cells: list[SheetCell], groups: list[_Group], amounts: Floats) -> _Division | None:
    """How a column divides the trades, unless it only numbers or measures each of them."""
    labels = [group.label for group in groups if group.label]
    repeated = [group for group in groups if group.count > 1 and group.label]
    are_few = len(groups) <= _FEW_GROUPS
    are_figures = all(is_date(label) or is_number(label) for label in labels)
    # Dates and decimals measure a trade, where whole numbers may be codes.
    if are_figures and not all(re.fullmatch(r"[-+]?[0-9]+", label) for label in labels):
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
    for word, count in counts.most_common():
        if len(cells) / 3 <= count < len(cells) and count > 1:
            marked = [f"with {word}" if word in own else f"without {word}" for own in worded]
            return _Division("divides the trades by its words", _groups(marked, amounts), can_select=False)
    return None


def _are_deal_numbers(labels: list[str], trades: int) -> bool:
    """Whether labels are codes, nearly one for each trade. 1 and -1 are signs, 1 and 0 a flag."""
    if len(labels) > _FEW_GROUPS and len(labels) > 0.9 * trades:
        return True
    are_codes = all(re.search("[0-9]", label) for label in labels)
    are_flags = {label.lstrip("+") for label in labels} <= {"1", "-1", "0"}
    enough = trades / _MOST_ROWS_A_DEAL if len(labels) > _FEW_GROUPS else trades / 2
    return are_codes and not are_flags and len(labels) > enough


def _repeats_the_dates(cells: list[SheetCell], traded: Ints, matures: Ints) -> bool:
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
