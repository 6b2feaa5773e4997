"""Find the column of each role in a file of trades: the dates, the amount, the rate and the deal number.

Headings name the candidates for a role. If two of them differ, headings and values decide and a warning
names both. If they do not decide, the file is refused.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nma.basics.arrays import Floats
from nma.basics.findings import Finding
from nma.basics.wording import setting
from nma.data.reading import headings
from nma.data.reading.dates import in_months, is_date
from nma.data.reading.headings import TRADE_FIELDS, fold, gist, tenor_in
from nma.data.reading.locate import table_under
from nma.data.reading.numbers import HIGHEST_RATE, is_missing, is_number, rough_number
from nma.data.reading.sheet import HEAD_ROWS, MAX_TABLE_COLUMNS, Sheet, SheetCell, in_full, text_of
from nma.data.reading.table import SheetTable
from nma.errors import InputError
from nma.settings.data import TradeField, TradesSource

REQUIRED: tuple[TradeField, ...] = ("traded", "matures", "amount", "rate")
# Published positions have the months under the roles' names, and the real dates under these.
REAL_DATES: dict[TradeField, str] = {
    "traded": "trade_date",
    "starts": "start_date",
    "matures": "maturity_date",
}
# A start within 10 days of the trade is a spot start. Two dates this close are the same date, adjusted.
SPOT_LAG_MONTHS = 10.5 / 31
_LONGEST_COUPON_PERIOD_MONTHS = 12.5
_WORDS = {"traded": "trade date", "starts": "start", "matures": "maturity"}


def find_trades(sheet: Sheet, source: TradesSource) -> SheetTable:
    """Return the table of trades. Its header is the row that names the most roles, or has the most words."""
    rows = [row[:MAX_TABLE_COLUMNS] for row in sheet.rows[:HEAD_ROWS]]
    known = [sum(bool(_headed(row, role, source)) for role in TRADE_FIELDS) for row in rows]
    words = [sum(cell != "" and not is_number(cell) for cell in row) for row in rows]
    header = known.index(max(known)) if any(known) else words.index(max(words))
    header_rows: tuple[int, ...] = (header,)
    if header + 1 < len(sheet.rows) and not any(is_number(c) or is_date(c) for c in sheet.rows[header + 1]):
        header_rows += (header + 1,)  # Units
    below = range(header_rows[-1] + 1, len(sheet.rows))
    sample = [row for row in below[:HEAD_ROWS] if sum(cell != "" for cell in sheet.rows[row]) > 2]
    table = SheetTable(sheet, header, header_rows, sample, -1, len(rows[header]))
    found = RoleFinder(table, source)

    def count_dates(column: int) -> int:
        dates = [cell for cell in table.cells(column) if is_date(cell, bare=True)]
        return len(dates) if len(set(dates)) > 1 else 0  # One date in all rows is that of the report.

    # A row is a trade if it has a date in the first of these columns that holds dates.
    others = sorted([*found.candidates("starts"), *found.plain_dates()], key=count_dates, reverse=True)
    dated = [*found.candidates("traded"), *others]
    if not dated:
        raise found.missing()
    column = next((column for column in dated if found.fits(column, "traded")), dated[0])
    return table_under(sheet, header, header_rows, below.start, [column])


def _headed(cells: Sequence[SheetCell], role: TradeField, source: TradesSource) -> dict[int, int]:
    """Map the columns that a row of headings offers for a role to their rank. Rank 0 is the most specific."""
    if name := source.columns.get(role):
        return {column: 0 for column, cell in enumerate(cells) if fold(cell) == fold(name)}
    ranks = {c: rank for c, cell in enumerate(cells) if (rank := headings.rank_as(role, cell)) is not None}
    return dict(sorted(ranks.items(), key=lambda pair: pair[1]))


def terms_in(table: SheetTable, column: int) -> NDArray[np.int64]:
    """Return the months (n,) of the cells that hold a tenor such as 5Y, and 0 for all others."""
    unit, cells = headings.tenor_unit_in(table.heading(column)), table.cells(column)
    undated = (cell for cell in set(cells) if not is_date(cell, bare=True))
    tenors = {cell: tenor_in(f"{text_of(cell)}{unit}" if is_number(cell) else cell) for cell in undated}
    return np.array([tenors.get(cell) or 0 for cell in cells], dtype=np.int64)


class RoleFinder:
    """Chooses the ``columns`` of the roles. ``doubts`` has a warning for each column that was passed over.

    ``real_dates`` are the columns of days that published positions have beside their months.
    """

    def __init__(self, table: SheetTable, source: TradesSource) -> None:
        self.table, self.source = table, source
        self.columns: dict[TradeField, int] = {}
        self.real_dates: dict[TradeField, int] = {}
        self.doubts: dict[int, str] = {}
        self._headings = [table.heading(column) for column in range(table.width)]
        for role, name in REAL_DATES.items():
            if role in self._headings and name in self._headings and role not in source.columns:
                self.real_dates[role] = self._headings.index(name)
        self._named = {role: table.find(name, "columns") for role, name in source.columns.items()}

    def find(self) -> "RoleFinder":
        """Fill in ``columns``. Without a trade date, ``traded`` is missing and ``starts`` is there."""
        if self._lacking():
            raise self.missing()
        self._choose("traded")
        self._choose("starts")
        self._take_plain_date()
        for role in ("matures", "amount", "rate", "deal"):
            self._choose(role)
        if self.columns.get("starts") == self.columns.get("traded") or self._starts_a_coupon_period():
            self.columns.pop("starts", None)
        if len(set(self.columns.values())) < len(self.columns):
            raise self.table.sheet.fault("one column stands for two roles. Correct columns.")
        if "traded" in self.columns and "starts" not in self._named and not self.table.sheet.is_frame:
            self._check_start()
        return self

    def cells(self, role: TradeField) -> list[SheetCell]:
        """Return the cells of a role, which are empty if it has no column."""
        return self.table.cells(self.columns[role]) if role in self.columns else [""] * len(self.table.body)

    def unread(self) -> list[int]:
        """Return the columns that nothing explains. Deal numbers count, as they may repeat or tell a kind."""
        read = {column for role, column in self.columns.items() if role != "deal"}
        read |= {*self.real_dates.values(), *self.doubts, *self.table.named(self.source.sign)}
        if len(self.real_dates) == len(REAL_DATES):  # Published positions, whose rows all count.
            read |= self.table.named(["deal", "source"])
        return [column for column in range(self.table.width) if column not in read]

    def findings(self) -> list[Finding]:
        plain = "The bank's trades may be read from the wrong column, so the book may be wrong."
        messages = [f"{self.table.sheet.name}: {doubt}" for doubt in self.doubts.values() if doubt]
        return [Finding("columns of trades", "book", "warning", message, plain) for message in messages]

    def candidates(self, role: TradeField) -> dict[int, int]:
        """Map the columns that could hold a role to the rank of their heading, the best first."""
        if role in self._named:
            return {self._named[role]: 0}
        if self.table.sheet.is_frame:
            return dict.fromkeys(self.table.matching(role), 0)
        taken = {*self._named.values(), *self.real_dates.values()}
        return {c: rank for c, rank in _headed(self._headings, role, self.source).items() if c not in taken}

    def plain_dates(self) -> list[int]:
        """Return the columns that are headed just "date" or "month", which may be the date of the report."""
        return [c for c, heading in enumerate(self._headings) if gist(heading) in headings.PLAIN_DATE]

    def fits(self, column: int, role: TradeField) -> bool:
        """Whether most cells of a column are of the role's type. A start may be given for a few trades."""
        cells = self.table.cells(column)
        filled = [cell for cell in cells if not is_missing(cell)]
        if role == "deal":
            is_row_number = list(map(text_of, cells)) == [str(row + 1) for row in range(len(cells))]
            is_vague = headings.rank_as(role, self._headings[column]) != 0
            is_text = not any(re.search("[0-9]", text_of(cell)) for cell in filled)
            return 2 * len(set(filled)) > len(filled) and not (is_vague and (is_row_number or is_text))
        if role == "starts":
            return any(is_date(cell, bare=True) for cell in filled)
        return 2 * int(np.isfinite(self._values(column, role)).sum()) > len(cells) or not cells

    def _values(self, column: int, role: TradeField) -> Floats:
        """Return a column's numbers, or its dates in months, roughly and with NaN for other cells."""
        cells = self.table.cells(column)
        if role in ("amount", "rate"):
            return np.array([rough_number(cell) for cell in cells])
        dates = [cell for each in REAL_DATES for c in self.candidates(each) for cell in self.table.cells(c)]
        months = in_months(cells, dates, self.source.date_order)
        if role != "matures" or not (terms := terms_in(self.table, column)).any():
            return months
        start = np.zeros(len(cells))
        for each in ("traded", "starts"):
            if each in self.columns:
                given = self._values(self.columns[each], each)
                start = np.where(np.isnan(given), start, given)
        return np.where(terms > 0, start + terms, months)

    def _differ(self, one: int, other: int, role: TradeField) -> bool:
        values, others = self._values(one, role), self._values(other, role)
        if role in ("amount", "rate"):
            return not any(np.allclose(values * unit, others, equal_nan=True) for unit in (1, 100, 0.01))
        return bool(((np.abs(values - others) > SPOT_LAG_MONTHS) & (values // 1 != others // 1)).any())

    def _choose(self, role: TradeField) -> None:
        ranks = self.candidates(role)
        is_settled = len(ranks) < 2 and (role in REQUIRED or role in self._named)
        fitting = [column for column in ranks if is_settled or self.fits(column, role)]
        if not fitting:
            if ranks and role in REQUIRED:
                self.columns[role] = next(iter(ranks))  # Reading it will name the first faulty cell.
            return
        best = self.columns[role] = fitting[0]
        if role == "deal" or role in self._named:
            return
        if role == "rate" and ranks[best] >= headings.VAGUE_RATE and self.fits(best, role):
            hinted = [column for column in self._hinted(role) if column not in ranks]
            # Of unknown headings, only one like "Fixed leg (%)" is read. The others are named in the warning.
            clear = [column for column in hinted if headings.is_interest_in_percent(self._headings[column])]
            fitting = [*clear, *fitting, *(column for column in hinted if column not in clear)]
            ranks, best = ranks | dict.fromkeys(clear, 0), fitting[0]
        rivals = [best, *(column for column in fitting[1:] if self._differ(best, column, role))]
        if len(rivals) > 1:
            supported = [column for column in self._supported(rivals, role) if column in ranks]
            top = [column for column in supported if ranks[column] == ranks[supported[0]]]
            if len(top) != 1 and role != "starts":
                problem = f"several columns could be {role!r}, and they differ: {self.table.names(rivals)}."
                remedy = f"Name the right one in {self._naming({role: 'HEADING'})}."
                raise self.table.sheet.fault(f"{problem} {remedy}", self.table.header)
            best = self.columns[role] = top[0]
        unfit = [c for c in ranks if c not in fitting and ranks[c] < ranks[best] and role in REQUIRED]
        if others := [column for column in (*rivals, *unfit) if column != best]:
            self.doubts |= dict.fromkeys(rivals, "")
            self.doubts[others[0]] = (
                f"the {_WORDS.get(role, role)} is read from {self.table.title_of(best)}, and not from "
                f"{self.table.names(others)}, whose values differ. "
                f"If that is right, confirm it with {self._naming({role: self.table.key_of(best)})}. "
                "If not, name the other column there."
            )

    def _supported(self, rivals: list[int], role: TradeField) -> list[int]:
        """Keep the rival columns whose values support the role, in the order of their headings."""
        values = {column: self._values(column, role) for column in rivals}
        if role == "matures":
            return self._final_dates(values)
        if role != "rate":
            return rivals
        likely = [c for c in rivals if np.nanmedian(np.abs(values[c])) <= HIGHEST_RATE] or rivals
        if self.source.unit == "bp" or "bp" in headings.units_in(self._headings[rivals[0]]):
            likely = rivals
        # Whole numbers beside a column with fractions may count payments, or be an exchange rate of 1.
        whole = [column for column in likely if not np.nansum(values[column] % 1)]
        is_bare = not headings.units_in(self._headings[likely[0]])
        is_doubtful = likely[0] in whole and whole != likely and is_bare and len(self.table.body) > 2
        return [] if is_doubtful else likely

    def _final_dates(self, ends: dict[int, Floats]) -> list[int]:
        """Keep the columns that never end a trade before another does, as a coupon period or a call would."""
        # One date for all trades, beside a column that varies, is the date of the report or a placeholder.
        ends = {column: end for column, end in ends.items() if np.nanmin(end) < np.nanmax(end)} or ends
        dates = {column: end for column, end in ends.items() if not terms_in(self.table, column).any()}
        # A tenor may be a bucket or what remains. So dates come first, unless all end a coupon period.
        if not all(map(self._ends_a_coupon_period, dates)):
            ends = dates
        final = [c for c in ends if not any((ends[c] < end - SPOT_LAG_MONTHS).any() for end in ends.values())]
        return final or [column for column in dates if len(dates) == 1]

    def _ends_a_coupon_period(self, column: int) -> bool:
        """Whether a column is headed "end", and its dates lie within a year of the start or each other."""
        if gist(self._headings[column]) not in headings.END or not self.fits(column, "traded"):
            return False
        ends, starts = self._values(column, "traded"), self.columns.get("starts")
        since = np.nanmin(ends) if starts is None else self._values(starts, "starts")
        return not (ends - since > _LONGEST_COUPON_PERIOD_MONTHS).any()

    def _starts_a_coupon_period(self) -> bool:
        """Whether "start" and "end" bound the running coupon period, so that neither bounds the trade."""
        if not {"traded", "starts"} <= self.columns.keys() or "starts" in self._named:
            return False
        return bool(self.table.body) and any(
            self._ends_a_coupon_period(column) and self._differ(column, self.columns["matures"], "matures")
            for column in range(self.table.width)
        )

    def _take_plain_date(self) -> None:
        """Take a column "date" as the trade date if there is no other, or if the starts come after it."""
        plain = [column for column in self.plain_dates() if column not in self._named.values()]
        if "traded" in self.columns or not plain:
            return
        if "starts" not in self.columns:
            dated = [column for column in plain if self.fits(column, "traded")] or plain
            if any(self._differ(dated[0], other, "traded") for other in dated[1:]):
                raise self.missing("traded")
            self.columns["traded"] = dated[0]
        elif self.fits(plain[0], "traded"):
            start = self.columns["starts"]
            dates = self._values(plain[0], "traded")
            lead = np.nan_to_num(self._values(start, "starts") - dates, nan=np.inf)
            is_forward = (lead > SPOT_LAG_MONTHS).any() and (dates % 1).any()
            is_vague = self.candidates("starts")[start] >= headings.VAGUE_START
            if np.median(lead) > -SPOT_LAG_MONTHS and (is_forward or is_vague):
                self.columns["traded"] = plain[0]

    def _check_start(self) -> None:
        """Drop a start whose values are not those of starts, and point out one under an unknown heading."""
        traded = self._values(self.columns["traded"], "traded")
        if (start := self.columns.get("starts")) is not None:
            starts, heading = self._values(start, "starts"), gist(self._headings[start])
            # A "value date" may be that of a valuation, and a "settlement date" that of a payment.
            is_vague = len(set(starts)) == 1 or bool(re.search("val|settle", heading))
            if is_vague and len(set(traded // 1)) > 2 and np.mean(starts - traded > 1) > 0.5:
                self._doubt_start(self.columns.pop("starts"))
            return
        for column in self._free() if (traded % 1).any() else ():
            if all(map(is_date, self.table.cells(column))):
                lead = self._values(column, "traded") - traded
                if (lead >= 0).all() and np.median(lead) <= SPOT_LAG_MONTHS and lead.max() > 1:
                    self._doubt_start(column)

    def _doubt_start(self, column: int) -> None:
        name = self.table.key_of(column)
        if column not in self.table.named(self.source.ignore):
            self.doubts[column] = (
                f"{self.table.title_of(column)} is not read, and is over a month after the trade date for "
                f"some trades. If it is their start, add {self._naming({'starts': name})}. If not, add "
                f"{self.source.ignoring(name)}."
            )

    def _free(self) -> list[int]:
        taken = {*self.columns.values(), *self.real_dates.values(), *self.doubts}
        taken |= {next(iter(found)) for role in TRADE_FIELDS if (found := self.candidates(role))}
        return [column for column in range(self.table.width) if column not in taken]

    def _hinted(self, role: TradeField) -> list[int]:
        """Return the free columns whose values fit a role, and whose heading has a word that suggests it."""
        labels = {column: fold(" ".join(map(text_of, self.table.labels(column)))) for column in self._free()}
        hinted = [column for column, label in labels.items() if headings.hints_at(role, label)]
        return [column for column in hinted if self.table.body and self.fits(column, role)]

    def _lacking(self) -> list[TradeField]:
        starts = [c for c in self.candidates("starts") if self.fits(c, "starts") or not self.table.body]
        lacking = [role for role in REQUIRED if not self.candidates(role)]
        return [role for role in lacking if not (role == "traded" and (starts or self.plain_dates()))]

    def missing(self, *roles: TradeField) -> InputError:
        """Return the error for roles without a column. It offers a column only if that is the one likely."""
        lacking, choices = roles or self._lacking(), []
        example: dict[TradeField, str] = {}
        for role in lacking:
            hinted = [c for c in self._hinted(role) if self.table.key_of(c) not in example.values()]
            fitting = [column for column in self._free() if self.fits(column, role)]
            example[role] = self.table.key_of(hinted[0]) if len(hinted) == 1 else "HEADING"
            choices.append(f"By their values, {role} could be {self.table.names(fitting) or 'none of them'}.")
        return self.table.sheet.fault(
            f"no column could be {' or '.join(map(repr, lacking))} by its heading, among "
            f"{', '.join(in_full(cell) for cell in self._headings[:30] if cell != '')}. {' '.join(choices)} "
            f"Add the column, or name it in {self._naming(example)}.",
            self.table.header,
        )

    def _naming(self, names: dict[TradeField, str]) -> str:
        return setting("columns", self.source.columns | names)
