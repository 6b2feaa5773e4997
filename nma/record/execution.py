"""Set the trades that the desk executed against the advice that it had been given."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from nma.basics.arrays import AMOUNT_TOLERANCE, Ints
from nma.basics.findings import Finding
from nma.basics.months import Month, describe_months, parse_month, tenor_label
from nma.basics.wording import Wording, counted, number
from nma.book import Advice, Book, Desk, Market, OpeningBook
from nma.book.reference import net_loss
from nma.decision.constraints import Breach, breaches, life_after, net_loss_after
from nma.settings import Settings
from nma.store import OutputFolder, Results, read_results
from nma.store.inputs import advice_in, book_in, market_in, settings_in
from nma.store.results import is_whole
from nma.store.tables import AMOUNT, BP, PERCENT, VALUE
from nma.store.versions import advice_given
from nma.topics import SolvedMonth

# Value dates and holidays can move a ticket's maturity into the month before or after. From this many months
# on, such a ticket counts for the traded maturity beside it.
_SHORTEST_ROUNDED_TERM = 6


@dataclass(frozen=True, eq=False)
class Execution:
    """A month's ``tickets`` and the ``version`` of its ``advice``, with its settings and market.

    ``book`` is the one that the advice was given on.
    """

    settings: Settings
    market: Market
    version: int
    advice: Advice
    tickets: Book
    book: Book

    @property
    def executed(self) -> Book:
        """The tickets without the forward starts, which take nothing of what was due."""
        return self.tickets[~self.tickets.is_forward]

    @property
    def month(self) -> Month:
        return self.market.month

    @property
    def limits(self) -> dict[int, float]:
        trading = self.settings.trading
        return dict(zip(trading.maturities, trading.limit_amounts(self.advice.volume), strict=True))

    @property
    def words(self) -> Wording:
        return Wording(self.settings.account.side, self.settings.account.unit, self.advice.volume)

    @cached_property
    def breaches(self) -> tuple[Breach, ...]:
        """Where the inherited book left the advice itself past the cap or the net loss, the desk may too."""
        trading, ladder, volume = self.settings.trading, self.advice.ladder, self.advice.volume
        advised = self.limited(self.advice.trades)
        if trading.max_average_maturity is not None:
            cap = max(trading.max_average_maturity, life_after(ladder, volume, advised))
            trading = trading.model_copy(update={"max_average_maturity": cap})
        desk = Desk(self.settings.account.side, trading)
        if loss := net_loss(desk, self.book, self.settings.house_mix, self.market, self.settings.risk):
            loss = replace(loss, limit=max(loss.limit, net_loss_after(loss, ladder, volume, advised)))
        broken = breaches(trading, ladder, volume, self.limited(self.executed), loss)
        return (*self._one_month_breach(), *broken)

    @property
    def moved(self) -> float:
        """The amount that went to other maturities than advised. The differences sum to zero."""
        return float(self.frame()["difference"].abs().sum() / 2)

    def by_term(self, trades: Book) -> dict[int, float]:
        """Return the net amounts by term. One month gets all that the longer trades leave of what was due."""
        terms = self._terms(trades)
        longer = {int(t): float(trades.amount[terms == t].sum()) for t in np.unique(terms[terms > 1])}
        due = self.advice.volume - float(self.advice.ladder[1:].sum())
        amounts = {1: due - sum(longer.values()), **longer}
        return {term: x for term, x in amounts.items() if abs(x) > AMOUNT_TOLERANCE * self.advice.volume}

    def limited(self, trades: Book) -> dict[int, float]:
        """The amounts as the program trades them: what runs for a month beyond the 1M limit is held."""
        amounts = self.by_term(trades)
        one_month = min(max(amounts.pop(1, 0.0), 0.0), self.limits.get(1, 0.0))
        return {1: one_month, **amounts} if one_month else amounts

    def frame(self) -> pd.DataFrame:
        """Return this month's rows of the table ``execution``."""
        advised, executed, limits = self.by_term(self.advice.trades), self.by_term(self.executed), self.limits
        terms = sorted({*advised, *executed}) or [1]
        columns = {
            "decided": str(self.month),
            "maturity": [tenor_label(term) for term in terms],
            "advised": [advised.get(term, 0.0) for term in terms],
            "executed": [executed.get(term, 0.0) for term in terms],
            "difference": [executed.get(term, 0.0) - advised.get(term, 0.0) for term in terms],
            "limit": [limits.get(term, 0.0) if term > 1 else np.nan for term in terms],
            "advised_rate": [self._rate(self.advice.trades, term) for term in terms],
            "executed_rate": [self._rate(self.executed, term) for term in terms],
        }
        return pd.DataFrame(columns)

    def _one_month_breach(self) -> list[Breach]:
        """Where 1M is traded, its tickets may take its limit and what the advice held or borrowed besides."""
        if 1 not in self.limits:
            return []
        dealt, held = self.executed[self.executed.terms == 1].total, float(self.advice.trades.amount[-1])
        allowed = self.limits[1] + (abs(held) if held * dealt > 0 else 0.0)
        within = abs(dealt) <= allowed + AMOUNT_TOLERANCE * self.advice.volume
        return [] if within else [Breach("limit", 1, abs(dealt), allowed)]

    def _terms(self, trades: Book) -> Ints:
        maturities = np.array(self.settings.trading.maturities)
        nearest = maturities[np.abs(trades.terms[:, None] - maturities).argmin(axis=1)]
        beside = (np.abs(nearest - trades.terms) <= 1) & (nearest >= _SHORTEST_ROUNDED_TERM)
        return np.where(beside, nearest, trades.terms)

    def _rate(self, trades: Book, term: int) -> float:
        """Return the mean rate of the tickets of one term, weighted by their size."""
        tickets = trades[(self._terms(trades) == term) & (trades.amount != 0)]
        return float(np.average(tickets.rate, weights=np.abs(tickets.amount))) if len(tickets) else np.nan


@dataclass(frozen=True, eq=False)
class Review:
    """The worst regret of the advised and of the executed trades, and the value of a ``basis_point`` a year.

    They are NaN if the month could not be solved again, and ``fault`` says why.
    """

    execution: Execution
    advised_regret: float = math.nan
    executed_regret: float = math.nan
    basis_point: float = math.nan
    fault: str = ""

    @property
    def cost(self) -> float:
        return self.executed_regret - self.advised_regret


def executions_to_review(
    settings: Settings, inherited: OpeningBook, folder: OutputFolder, advised: Book | None = None
) -> list[Execution]:
    """The executed months that this month's report compares with their advice.

    This month and the one before always count. An older one counts only if no published month has compared
    it yet, or if its tickets have changed since.

    ``advised`` is this month's advice, which counts if no version of it has been published.
    """
    market, executions = inherited.market, []
    for month, tickets in sorted(inherited.on_file.items()):
        if month > market.month or month not in market.past.curve.index:
            continue
        if given := advice_given(folder, month):
            version, results = given
            then = settings_in(results, settings), market_in(results, market)
            executions.append(
                Execution(*then, version, advice_in(results), tickets, book_in(results).opening)
            )
        elif month == market.month and advised is not None:
            advice = Advice(advised, market.volume, inherited.book.ladder(month))
            executions.append(Execution(settings, market, 1, advice, tickets, inherited.book))
    if all(each.month >= market.month - 1 for each in executions):
        return executions
    earlier = [folder.of(month) for month in folder.months() if month < market.month]
    reviewed = latest_reviews([read_results(path, ["execution"]) for path in earlier if is_whole(path)])
    return [each for each in executions if each.month >= market.month - 1 or not _is_in(each, reviewed)]


def latest_reviews(months: Iterable[Results], table: str = "execution") -> dict[Month, pd.DataFrame]:
    """Each decided month's rows of the table, from the last published of the months that reviewed it."""
    reviews: dict[Month, pd.DataFrame] = {}
    for results in sorted(months, key=lambda each: each.manifest.get("published_at", "")):
        if table in results.tables:
            reviews |= {parse_month(str(name)): rows for name, rows in results[table].groupby("decided")}
    return reviews


def _is_in(execution: Execution, reviewed: Mapping[Month, pd.DataFrame]) -> bool:
    if execution.month not in reviewed:
        return False
    before, now = reviewed[execution.month], execution.frame()
    figures = ["advised", "executed", "executed_rate"]
    same_terms = before["maturity"].tolist() == now["maturity"].tolist()
    return same_terms and np.allclose(before[figures], now[figures], equal_nan=True)


def with_reviews(solved: SolvedMonth, reviews: Sequence[Review]) -> SolvedMonth:
    """Add the tables ``execution`` and ``execution_summary``, and their findings."""
    if not reviews:
        return solved
    trades = pd.concat([review.execution.frame() for review in reviews], ignore_index=True)
    amounts = dict.fromkeys(("advised", "executed", "difference", "limit"), AMOUNT)
    values = dict.fromkeys(("advised_regret", "executed_regret", "cost"), VALUE)
    summaries = pd.DataFrame(map(_summary, reviews))
    tables = {
        **solved.record_tables,
        "execution": (trades, amounts | {"advised_rate": PERCENT, "executed_rate": PERCENT}),
        "execution_summary": (summaries, values | {"version": "index", "moved": AMOUNT, "cost_bp": BP}),
    }
    findings = (*breach_findings([review.execution for review in reviews]), *cost_findings(reviews))
    return replace(solved, findings=(*solved.findings, *findings), record_tables=tables)


def _summary(review: Review) -> dict[str, object]:
    execution = review.execution
    return {
        "decided": str(execution.month),
        "version": execution.version,
        "moved": execution.moved,
        "advised_regret": review.advised_regret,
        "executed_regret": review.executed_regret,
        "cost": review.cost,
        "cost_bp": review.cost / review.basis_point,
        "breaches": breaches_text(execution),
    }


def breach_findings(executions: Sequence[Execution]) -> list[Finding]:
    """Return one warning for the breaches of all months. This needs no solve."""
    broken = [execution for execution in executions if execution.breaches]
    if not broken:
        return []
    sentences = [f"The executed trades of {each.month} break {breaches_text(each)}." for each in broken]
    message = f"{' '.join(sentences)} Check the tickets in the file, and report a real breach."
    names = dict.fromkeys(breach.text for execution in broken for breach in execution.breaches)
    what = " and ".join(names) if len(names) <= 2 else "several limits"
    plain = f"The desk's trades for {describe_months([each.month for each in broken], most=3)} break {what}."
    return [Finding("breach", "executed trades", "warning", message, plain)]


def breaches_text(execution: Execution) -> str:
    words = execution.words

    def sizes(breach: Breach) -> str:
        if breach.kind == "cap":
            return f"{breach.amount:.3f} years against {breach.allowed:g}"
        if breach.kind == "maturity":
            return words.amount(breach.amount)
        return f"{words.amount(breach.amount)} against {words.amount(breach.allowed)}"

    return "; ".join(f"{breach.text} ({sizes(breach)})" for breach in execution.breaches)


def cost_findings(reviews: Sequence[Review]) -> Iterator[Finding]:
    for review in reviews:
        month, words = review.execution.month, review.execution.words
        deals = review.execution.tickets.deals
        if len(forward := deals[deals.is_forward]):
            plain = (
                f"The comparison of the desk's trades for {month} with the advice leaves out "
                f"{counted(len(forward), 'forward start')} of {words.money(np.abs(forward.amount).sum())}."
            )
            reason = "A forward start takes nothing of what was due. Check it against the limits yourself."
            yield Finding("execution", "executed trades", "warning", f"{plain} {reason}", plain)
        if review.fault:
            message = f"The executed trades of {month} could not be priced. {review.fault}"
            plain = f"What the desk's trades for {month} cost against the advice could not be worked out."
            yield Finding("execution", "executed trades", "warning", message, plain)
        else:
            message = (
                f"The desk put {words.money(review.execution.moved)} of {month} into other maturities than "
                f"advised. That changes the worst regret by {words.money(review.cost, signed=True)}, or "
                f"{number(review.cost / review.basis_point, 2, signed=True)} bp a year on the volume."
            )
            yield Finding("execution", "executed trades", "note", message)
