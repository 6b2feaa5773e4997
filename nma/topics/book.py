"""The book deal by deal: what it holds after the trades, what matured, and what has changed in it."""

import pandas as pd

from nma.book import Book
from nma.book.changes import Tranche
from nma.store.tables import AMOUNT, PERCENT, Columns
from nma.topics.month import SolvedMonth

_UNITS = {"amount": AMOUNT, "rate": PERCENT}


def book_tables(solved: SolvedMonth) -> dict[str, Columns]:
    opening = solved.posed.inherited.book
    return {
        "positions": (solved.book.to_frame(), _UNITS),
        "matured": (opening[opening.matures == solved.month.ordinal].to_frame(), _UNITS),
        "book_changes": _changes(solved),
    }


def _changes(solved: SolvedMonth) -> Columns:
    changes = solved.posed.inherited.changes
    rows = pd.DataFrame([each.tranche for each in changes], columns=list(Tranche._fields))
    months = {
        name: pd.PeriodIndex.from_ordinals(rows[name].to_numpy(int), freq="M")
        for name in ("traded", "starts", "matures")
    }
    frame = Book.of(rows.assign(**months)).to_frame()
    frame.insert(0, "change", pd.Series([each.kind for each in changes], dtype=str))
    frame["difference"] = pd.Series([each.difference for each in changes], dtype=float)
    before = [each.before.describe(solved.words) if each.before else "" for each in changes]
    frame["before"] = pd.Series(before, dtype=str)
    return frame, _UNITS | {"difference": AMOUNT}
