"""The first page of a month, as the report, the UI, the terminal and the workbook show it.

It speaks to a committee: it has none of the solver's terms, no settings and no paths.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from nma.basics.findings import Finding
from nma.basics.months import describe_months, parse_month
from nma.basics.wording import counted, listed, number
from nma.reports.artifacts import findings_of
from nma.reports.decision import reasons
from nma.reports.layout import Column, Grid
from nma.reports.liquidity import LiquidityView
from nma.reports.month_view import MonthView, months_of
from nma.reports.outlook import OutlookView
from nma.reports.rate_risk import market_value
from nma.reports.steering import alternatives

# What an A4 sheet holds at full size, and how much of that the headings and the signatures take.
_LINES_ON_A_SHEET = 62
_LINES_OF_THE_FRAME = 26
_LETTERS_IN_A_LINE = 125
_LEAST_PRINT_SIZE = 0.7


@dataclass(frozen=True)
class Answer:
    """To one question: paragraphs, then a table, then more paragraphs."""

    title: str
    opening: list[str]
    grid: Grid | None = None
    closing: tuple[str, ...] = ()


@dataclass(frozen=True)
class FirstPage:
    account: str
    subtitle: str
    headline: str
    trades: Answer
    why: Answer
    margin: Answer
    risks: Answer
    warnings: list[Finding]
    reminders: str
    basis: str

    @property
    def answers(self) -> tuple[Answer, ...]:
        return self.trades, self.why, self.margin, self.risks

    @property
    def attention(self) -> list[str]:
        """Each warning's sentence, once. A month that was published without those has the full messages."""
        return list(dict.fromkeys(finding.plain or finding.message for finding in self.warnings))

    @property
    def print_size(self) -> float:
        """The factor by which a long page is printed smaller, so that it stays on one sheet."""
        texts = [self.basis, self.reminders, *self.attention]
        texts += [text for answer in self.answers for text in (*answer.opening, *answer.closing)]
        lines = _LINES_OF_THE_FRAME + sum(math.ceil(len(text) / _LETTERS_IN_A_LINE) for text in texts)
        lines += sum(len(answer.grid.rows) for answer in self.answers if answer.grid)
        return round(min(max(_LINES_ON_A_SHEET / lines, _LEAST_PRINT_SIZE), 1), 2)


def first_page_of(view: MonthView, previous: MonthView | None) -> FirstPage:
    words, outlook = view.words, OutlookView.of(view)
    unit = f"in {words.unit}" if words.unit else "in the unit of the volume series"
    warnings = [each for each in findings_of(view.results) if each.severity in ("error", "warning")]
    return FirstPage(
        account=view.results.manifest["account"],
        subtitle=f"Trades for {view.month}. {words.side.capitalize()} account. Amounts are {unit}.",
        headline=_headline(view),
        trades=Answer("What to trade", [_due(view)], Grid.of(trades_table(view, previous)), _executed(view)),
        why=Answer("Why", reasons(view)),
        margin=_margin(view, outlook),
        risks=_risks(view, outlook),
        warnings=warnings,
        reminders=" ".join(_reminders(view, warnings)),
        basis=" ".join([*_input_dates(view), *_book(view), _accuracy(view)]),
    )


def _headline(view: MonthView) -> str:
    words, parts = view.words, []
    for sign in (1, -1):
        amounts = {name: sign * x for name, x in view.trades.items() if sign * x > 0 and name != "carry"}
        if amounts:
            where = f"for {listed([*amounts])}" if len(amounts) <= 5 else f"across {len(amounts)} maturities"
            parts.append(f"{words.verb(sign)} {words.money(sum(amounts.values()))} {where}")
    if rest := view.trades.get("carry"):
        parts.append(f"{words.verb_for_a_month(rest)} {words.money(abs(rest))} for a month")
    text = "; ".join(parts) or "trade nothing this month"
    return text[0].upper() + text[1:]


def _due(view: MonthView) -> str:
    """What is due is what matures, plus the volume less the book.

    That difference is the clients' doing only as far as the book matched last month's volume.
    """
    words, summary, volumes = view.words, view.summary, view["history"]["volume"].dropna()
    difference = summary["volume_change"]
    moved = volumes.iloc[-1] - volumes.iloc[-2] if len(volumes) > 1 else 0
    if words.is_nothing(difference) or words.money(moved) == words.money(difference):
        moved = difference
    text = f"This month {words.money(summary['maturing'])} matures"
    if words.is_nothing(difference):
        return f"{text}."
    if not words.is_nothing(moved):
        verb = words.by_side("paid in", "borrowed") if moved > 0 else words.by_side("withdrew", "repaid")
        text += f" and clients {verb} {words.money(abs(moved))} net"
    if not words.is_nothing(rest := difference - moved):
        side = "short of" if rest > 0 else "above"
        text += f". Apart from that the book is {words.money(abs(rest))} {side} the volume"
    return f"{text}. That leaves {words.money(abs(summary['due']))} to {words.verb(summary['due'])}."


def trades_table(view: MonthView, previous: MonthView | None) -> list[Column]:
    """Return the advised trades, beside those of the house mix, of a proposal and of the month before.

    Amounts have no sign: the verb gives the direction. The rows that the desk must deal come first.
    """
    words, others = view.words, {}
    for kind, heading in (("benchmark", "House mix"), ("proposal", "Your proposal")):
        if found := next((each for each in alternatives(view) if each.kind == kind), None):
            others[heading] = found.trades
    if previous:
        others[f"Advised in {previous.month}"] = previous.trades
    names = sorted(
        set(view.trades).union(*others.values()),
        key=lambda name: (name not in view.trades, name == "carry", months_of(name)),
    )
    deals = view["decision"].set_index("maturity").loc[list(view.trades)].reindex(names)
    amounts = [view.trades.get(name, 0) for name in names]

    def verb(name: str, amount: float) -> str:
        return words.verb_for_a_month(amount) if name == "carry" else words.verb(amount)

    def in_words(trades: dict[str, float]) -> list[str]:
        return [f"{verb(n, trades[n])} {words.amount(abs(trades[n]))}" if n in trades else "" for n in names]

    pairs = list(zip(names, amounts, strict=True))
    return [
        Column("Trade", [verb(name, x) if x else "none" for name, x in pairs]),
        Column("Maturity", ["a month" if name == "carry" else name for name in names]),
        replace(view.amounts("Amount", [abs(x) or math.nan for x in amounts]), style="strong"),
        Column("Rate", deals["rate"].tolist(), "% a year", 3),
        Column("Matures", deals["matures"].fillna("").tolist()),
        view.amounts("Limit", [view.limits.get(name, math.nan) if x else math.nan for name, x in pairs]),
        Column("As a swap", [_swap_leg(view, x) if x and name != "carry" else "" for name, x in pairs]),
        *(Column(heading, in_words(trades), style="quiet") for heading, trades in others.items()),
    ]


def _swap_leg(view: MonthView, amount: float) -> str:
    """To invest is to receive the fixed rate. To fund or to borrow is to pay it."""
    return "receive fixed" if view.words.verb(amount) == "invest" else "pay fixed"


def _executed(view: MonthView) -> tuple[str, ...]:
    text = "This is the advice. The desk's own trades are on file, and are set beside it further in."
    return (text,) if view.book["executed"] else ()


def _margin(view: MonthView, outlook: OutlookView | None) -> Answer:
    words, summary = view.words, view.summary
    rates = f"The {words.by_side('book earns', 'funding costs')} {number(summary['book_rate'], 2)}%"
    if not math.isnan(summary["client_rate"]):
        rates += f" and clients {words.by_side('get', 'pay')} {number(summary['client_rate'], 2)}%"
    if outlook is None:
        margin = f"The margin is {number(summary['margin'], 2)}%."
        unknown = "The margin needs a client rate."
        return Answer("Margin", [f"{rates}. {unknown if math.isnan(summary['margin']) else margin}"])
    title = f"{outlook.margin_name} and {outlook.income_name.lower()}"
    opening = f"{rates}. " * outlook.has_client_rate + outlook.now_and_later()
    caveats = outlook.caveat()
    return Answer(title, [opening], outlook.by_year(), (caveats,) if caveats else ())


def _risks(view: MonthView, outlook: OutlookView | None) -> Answer:
    words, risk = view.words, view.row("risk")
    change = risk["worst_value_change"]
    value = (
        f"{market_value(view)} The harshest supervisory shock ({risk['worst_shock']}) would "
        f"{'cost' if change < 0 else 'add'} {words.money(abs(change))} in market value. "
        f"The book's average maturity is {number(risk['average_maturity'], 1)} years."
    )
    title = f"If rates move or clients {words.by_side('leave', 'repay')}"
    shortfall = LiquidityView(view).in_brief()
    if outlook is None:
        return Answer(title, [shortfall, value])
    return Answer(title, [], outlook.cases_in_brief(), (f"{outlook.borrowing()} {shortfall}", value))


def _reminders(view: MonthView, warnings: list[Finding]) -> Iterator[str]:
    """What no check warns of, since it may be meant, but which a page without warnings must not hide."""
    if not warnings:
        yield "No check gave a warning."
    if view.summary["margin"] < 0:
        yield "The margin is negative."
    if view.settings["risk"].get("target_margin") is None and not math.isnan(view.summary["margin"]):
        yield "No target is set for the margin, so its level was not checked."
    if view.book["source"] == "opening mix":
        yield "The book is assumed, not real positions."


def _input_dates(view: MonthView) -> Iterator[str]:
    dates, parts = view.results.manifest["input_dates"], []
    for series in ("curve", "volume", "client_rate"):
        if dates[series] is not None:
            age = view.month.ordinal - parse_month(dates[series][:7]).ordinal
            earlier = f" ({counted(age, 'month')} earlier)" if age else ""
            parts.append(f"the {series.replace('_', ' ')} of {dates[series]}{earlier}")
    yield f"This rests on {listed(parts)}. The trades' rates come from that curve and are not quotes."


def _book(view: MonthView) -> Iterator[str]:
    account, book = view.settings["account"], view.book
    mix = ", ".join(f"{weight:.0%} {tenor}" for tenor, weight in account["opening_mix"].items())
    opening = "the bank's own positions" if account["positions"] else f"an assumed constant mix ({mix})"
    if book["source"] == "carried":
        yield f"The book started from {opening} in {account['start']}."
    else:
        yield f"The book is {opening}."
    if book["assumed"]:
        months = describe_months(map(parse_month, book["assumed"]))
        yield f"The trades of {months} are only assumed: the advice stands in for them."
    if account["start_volume"]:
        first = account["start"] or view.month
        yield f"The volume is scaled to {view.words.money(account['start_volume'])} in {first}."
    yield f"The figures are after this month's {'executed' if book['executed'] else 'advised'} trades."


def _accuracy(view: MonthView) -> str:
    model = view.settings["model"]
    if not any(month < model["horizon"] for month in model["branch_months"]):
        return "The trades were planned as if rates and the volume held no surprises."
    gap = number(view.unstressed["gap_bp"], 1)
    return (
        f"The plan's interest is computed to within {gap}\xa0bp a year. The model behind it knows no jump in "
        "rates and no run on the bank, and real outcomes can leave its ranges more often than it says."
    )
