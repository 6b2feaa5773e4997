"""The first page of a month, which the report, the UI, the terminal and the workbook all show.

A committee reads it in two minutes and signs it. It has none of the solver's terms, no settings and no paths.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from nma.basics.findings import FORWARD_STARTS, Finding
from nma.basics.months import describe_months, months_of, parse_month
from nma.basics.wording import MISSING, chance, counted, listed, number
from nma.outlook.cases import HELD, PLAN, SHOCK_BP
from nma.reports.artifacts import findings_of, warnings_of
from nma.reports.decision import what_is_due, why
from nma.reports.drawing import BLUE, GREY, INK, ORANGE, RED, Chart, Panel
from nma.reports.income import why_advice_changed
from nma.reports.layout import Cell, Column, Grid, Row, styled, trial_note
from nma.reports.liquidity import LiquidityView
from nma.reports.month_view import MonthView
from nma.reports.outlook import OutlookView
from nma.reports.steering import alternative, proposal_sentence
from nma.store.approvals import short_digest

MOST_WORDS = 250  # outside the tables
_SIGNATURE_WORDS = 5
_MONTHS_AHEAD = 36
_LEAST_LEAD = 0.01  # in percent a year
# A smaller change of the trades' mean term is explained further in.
_NEW_TERM_YEARS = 0.5
# The supervisors' limits on the whole bank's losses, as shares of Tier 1.
_OUTLIER_TESTS = {"income": 0.05, "value": 0.15}


@dataclass(frozen=True)
class Section:
    """A heading, with sentences or a table under it."""

    title: str
    sentences: tuple[str, ...] = ()
    grid: Grid | None = None


@dataclass(frozen=True)
class FirstPage:
    """``warnings`` are all of the month's. The section ``attention`` has a sentence for each that fits."""

    account: str
    subtitle: str
    headline: str
    trades: Section
    why: Section
    figures: Section
    outlook: Section | None
    risks: Section
    attention: Section
    warnings: list[Finding]
    notes: str
    digest: str

    @property
    def sections(self) -> list[Section]:
        ordered = self.trades, self.why, self.figures, self.outlook, self.risks, self.attention
        return [section for section in ordered if section]

    @property
    def words(self) -> int:
        """How many words stand outside the tables."""
        texts = [self.account, self.subtitle, self.headline, self.notes, self.digest]
        texts += [text for section in self.sections for text in (section.title, *section.sentences)]
        return len(" ".join(texts).split()) + _SIGNATURE_WORDS


def first_page_of(view: MonthView, previous: MonthView | None) -> FirstPage:
    """``previous`` is the latest published month before this one, if there is one."""
    warnings = warnings_of(view.results)
    # The first release published no short sentence for a warning, only its full message.
    attention = tuple(dict.fromkeys(finding.plain or finding.message for finding in warnings))
    trades, outlook = Grid.of(*trades_table(view, previous), missing=""), OutlookView.of(view)
    if outlook and not outlook.follows_advice:  # That of an earlier release assumed other later trades.
        outlook = None
    is_new = "advice_change" in view.results and abs(view["advice_change"]["change"].sum()) >= _NEW_TERM_YEARS
    opening = what_is_due(view), why_advice_changed(view) if is_new else "", proposal_sentence(view)
    page = FirstPage(
        account=view.results.manifest["account"],
        subtitle=f"{view.words.side.capitalize()} account, {view.month}",
        headline=_headline(view),
        trades=Section("What to trade", tuple(filter(None, opening)), trades if trades.rows else None),
        why=Section("Why", tuple(why(view))),
        figures=Section("After the trades", grid=_figures(view, previous)),
        outlook=_outlook(outlook) if outlook else None,
        risks=_risks(view, outlook),
        attention=Section("What needs attention", attention),
        warnings=warnings,
        notes=" ".join(_notes(view, outlook)),
        digest="" if view.results.manifest.get("trial") else f"Digest {short_digest(view.results.manifest)}",
    )
    room = MOST_WORDS - len(trial_note(view.results.manifest).split())
    return next((each for each in _shorter_pages(page) if each.words <= room), page)


def _shorter_pages(page: FirstPage) -> Iterator[FirstPage]:
    """Yield the page with less and less on it. The rest of the report has all that is left out."""
    yield page
    yield (page := replace(page, trades=replace(page.trades, sentences=())))
    yield (page := replace(page, why=replace(page.why, sentences=page.why.sentences[:2])))
    sentences = page.attention.sentences
    for kept in range(len(sentences) - 1, -1, -1):
        rest = f"The report has {counted(len(sentences) - kept, 'more warning')} on its next page."
        yield replace(page, attention=replace(page.attention, sentences=(*sentences[:kept], rest)))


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


def trades_table(view: MonthView, previous: MonthView | None) -> list[Column]:
    """Return the advised trades, beside those of the house mix, of a proposal and of the month before.

    Amounts have no sign: the verb gives the direction. The rows that the desk must deal come first.
    """
    words, others = view.words, {}
    for kind, heading in (("benchmark", "House mix"), ("proposal", "Your proposal")):
        if found := alternative(view, kind):
            others[heading] = found.trades
    if previous:
        others[f"Advised in {previous.month}"] = previous.trades
    traded = set(view.trades).union(*others.values())
    names = sorted(traded, key=lambda name: (name not in view.trades, name == "carry", months_of(name)))
    deals = view["decision"].set_index("maturity").loc[list(view.trades)].reindex(names)
    amounts = [view.trades.get(name, 0) for name in names]

    def verb(name: str, amount: float) -> str:
        return words.verb_for_a_month(amount) if name == "carry" else words.verb(amount)

    def in_words(trades: dict[str, float]) -> list[str]:
        return [f"{verb(n, trades[n])} {words.amount(abs(trades[n]))}" if n in trades else "" for n in names]

    pairs = list(zip(names, amounts, strict=True))
    # To invest is to receive the fixed rate. To fund or to borrow is to pay it.
    legs = {"invest": "receive fixed", "fund": "pay fixed", "borrow": "pay fixed"}
    return [
        Column("Trade", [verb(name, x) if x else "none" for name, x in pairs]),
        Column("Maturity", ["a month" if name == "carry" else name for name in names]),
        replace(view.amounts("Amount", [abs(x) or math.nan for x in amounts]), style="strong"),
        Column("Rate", deals["rate"], "% a year", 3),
        Column("Matures", deals["matures"].fillna("")),
        view.amounts("Limit", [view.limits.get(name, math.nan) if x else math.nan for name, x in pairs]),
        Column("As a swap", [legs[words.verb(x)] if x and name != "carry" else "" for name, x in pairs]),
        *(Column(heading, in_words(trades), style="quiet") for heading, trades in others.items()),
    ]


def _figures(view: MonthView, previous: MonthView | None) -> Grid:
    """Return the key figures in a row, and under them their changes, which are taken before rounding."""
    words, now = view.words, _key_figures(view)
    if previous:
        since, then = previous.month, _key_figures(previous)
    else:
        # Without an earlier report, only the clients' own figures have a past.
        since, history = view.month - 1, view["history"]
        volumes, rates = history["volume"].dropna(), history["client_rate"].ffill()
        then = {"volume": volumes.shift().iloc[-1], "client_rate": rates.shift().iloc[-1]}
    change = {name: value - then.get(name, math.nan) for name, value in now.items()}
    scale = words.scale(now["volume"])

    def rate(heading: str, name: str) -> tuple[str, str, str]:
        return heading, _percent(now[name]), _bp(100 * change[name], 1)

    def amount(heading: str, name: str) -> tuple[str, str, str]:
        size = abs(now[name]) / scale.divisor
        decimals = next((count for count in range(4) if size * 10**count >= 1000), 2 if size < 0.001 else 4)
        value, moved = now[name] / scale.divisor, change[name] / scale.divisor
        label = f"{heading} ({scale.unit})" if scale.unit else heading
        return label, number(value, decimals), number(moved, decimals, signed=True)

    has_client_rate = not math.isnan(now["client_rate"])
    margin = rate("Margin", "margin"), amount("Income a year", "income")
    book = rate(words.by_side("Yield", "Funding cost"), "book_rate"), amount("Interest a year", "interest")
    columns = [
        amount("Volume", "volume"),
        rate("Client rate", "client_rate"),
        *(margin if has_client_rate else book),
        ("Life of the book (years)", number(now["life"], 2), number(change["life"], 2, signed=True)),
    ]
    headings, values, changes = zip(*columns, strict=True)
    rows: list[Row] = [["Now", *styled("figure", *values)], [f"Since {since}", *styled("quiet", *changes)]]
    return Grid(["", *headings], rows)


def _key_figures(view: MonthView) -> dict[str, float]:
    """The income and the book's interest are a year's, at the month's rates and volume."""
    figures = {name: view.summary[name] for name in ("volume", "client_rate", "book_rate", "margin", "life")}
    income, interest = (figures[rate] / 100 * figures["volume"] for rate in ("margin", "book_rate"))
    return figures | {"income": income, "interest": interest}


def _percent(value: float) -> str:
    return MISSING if math.isnan(value) else f"{number(value, 2)}%"


def _bp(move: float, decimals: int) -> str:
    return MISSING if math.isnan(move) else f"{number(move, decimals, signed=True)}\xa0bp"


def _outlook(outlook: OutlookView) -> Section:
    """The life and the forwards stand beside the margin, since a longer book earns more while rates stay."""
    rows = {
        "Rates stay as they are": ["unchanged"],
        "Client rate stays too": [HELD],
        "Rates follow forwards": ["forwards"],
        f"Up / down {SHOCK_BP} bp": ["up", "down"],
    }
    rows = {label: cases for label, cases in rows.items() if set(cases) <= set(outlook.cases)}
    columns = [Column("In three years", ["Middle case", "9 cases of 10", *rows, "Book's life (years)"])]
    for heading, strategy in zip(("Advice", "House mix"), outlook.strategies, strict=False):
        band = outlook.band("margin", strategy).loc[_MONTHS_AHEAD].to_dict()
        margins = ([_ahead(outlook, case, strategy) for case in cases] for cases in rows.values())
        values = [
            _percent(band["p50"]),
            f"{number(band['p05'], 2)} to {number(band['p95'], 2)}",
            *(" / ".join(number(margin, 2) for margin in row) + "%" for row in margins),
            _ahead(outlook, "unchanged", strategy, "life"),
        ]
        columns.append(Column(heading, values, decimals=1))
    return Section(f"{outlook.margin_name} ahead, following each month's advice", grid=Grid.of(*columns))


def _ahead(outlook: OutlookView, case: str, strategy: str, figure: str = "margin") -> float:
    return float(outlook.path(case, strategy)[figure][_MONTHS_AHEAD])


def _lead_from_term(outlook: OutlookView) -> Iterator[str]:
    """Say if over half of a lead over the house mix goes under the forwards.

    On a rising curve, deposits get such a lead from a longer book, and mortgages from a shorter one.
    """
    if len(outlook.strategies) < 2:
        return
    advice, house = outlook.strategies[:2]
    lead, priced_in, longer = (
        _ahead(outlook, case, advice, figure) - _ahead(outlook, case, house, figure)
        for case, figure in (("unchanged", "margin"), ("forwards", "margin"), ("unchanged", "life"))
    )
    if outlook.sign * lead > max(2 * outlook.sign * priced_in, _LEAST_LEAD):
        kind = "longer" if longer > 0 else "shorter"
        yield f"Most of the lead over the house mix is pay for a {kind} book."


def _risks(view: MonthView, outlook: OutlookView | None) -> Section:
    risk = view.row("risk")
    regime = "the bank's own" if view.settings["risk"].get("shocks_bp") else risk["regime"]
    rows = [*_income_losses(view), _value_loss(view), *LiquidityView(view).risk_rows()]
    if outlook and "target" in view.results:
        rows.append(_missed_target(view))
    headings = [f"Shocks: {regime}, {risk['currency']}", "Size", "Limit", "When"]
    return Section("Risks", grid=Grid(headings, rows, words=(0, 3)))


def _income_losses(view: MonthView) -> Iterator[Row]:
    """The supervisory figure moves the client rate at once. The outlook's clients follow with a delay."""
    worst = min(view.rows("income"), key=lambda row: row["change"])
    when = f"{_shock(view, worst['shock'])}, client rate {_bp(worst['client_shift_bp'], 0)} at once"
    when += _of_tier1(view, "income")
    yield ["Worst loss of a year's income", _loss(view, worst["change"], "income"), "", when]
    if "fitted_change" in worst and view.has_client_rate:
        worst = min(view.rows("income"), key=lambda row: row["fitted_change"])
        move = _bp(worst["fitted_client_shift_bp"], 0)
        when = f"{_shock(view, worst['shock'])}, client rate {move} on average"
        yield ["… with a lagging client rate", _loss(view, worst["fitted_change"]), "", when]


def _value_loss(view: MonthView) -> Row:
    """Without a reference book there is no net value, and the row says that its loss is the book's alone."""
    risk, words = view.row("risk"), view.words
    if "net_position" not in view.results:
        when = f"{_shock(view, risk['worst_shock'])}, on the {words.by_side('investments', 'funding')} alone"
        return ["Worst loss of value, not net", _loss(view, risk["worst_value_change"]), "", when]
    worst = min(view.rows("net_position"), key=lambda row: row["net"])
    size, limit = _loss(view, worst["net"], "value"), risk.get("max_net_loss")
    if limit is not None and not words.is_nothing(max(-worst["net"] - limit, 0)):
        size = replace(size, style="warning")
    when = f"{_shock(view, worst['shock'])}, against the house mix's book{_of_tier1(view, 'value')}"
    return ["Worst loss of net value", size, "" if limit is None else words.money(limit), when]


def _of_tier1(view: MonthView, kind: str) -> str:
    share, limit = view.row("risk").get(f"tier1_{kind}_share"), _OUTLIER_TESTS[kind]
    return "" if share is None else f"; {share:.1%} of Tier\xa01 (the whole bank's limit is {limit:.0%})"


def _shock(view: MonthView, name: str) -> str:
    size = view.row("risk")["parallel_bp"]
    return f"{name} {size:g}\xa0bp" if name.startswith("parallel") else name


def _loss(view: MonthView, gain: float, kind: str = "") -> Cell:
    """The loss is marked if this account alone passes the whole bank's limit on that ``kind`` of loss."""
    is_past = view.row("risk").get(f"tier1_{kind}_share", 0) > _OUTLIER_TESTS.get(kind, math.inf)
    text = "none" if view.words.is_nothing(min(gain, 0)) else view.words.money(-gain)
    return Cell(text, "warning" if is_past else "strong")


def _missed_target(view: MonthView) -> Row:
    risk = view.settings["risk"]
    worst = max((row for row in view.rows("target") if row["strategy"] == PLAN), key=itemgetter("chance"))
    style = "warning" if worst["chance"] > risk["max_target_chance"] else "strong"
    label = f"Chance of a margin below {number(risk['target_margin'], 2)}%"
    size, limit = Cell(chance(worst["chance"]), style), f"{100 * risk['max_target_chance']:g}%"
    return [label, size, limit, f"in year {worst['year']}, the worst of five"]


def _notes(view: MonthView, outlook: OutlookView | None) -> Iterator[str]:
    """Yield what a signer must know although no check warns of it, since it may be meant."""
    book, dates, findings = view.book, view.results.manifest["input_dates"], findings_of(view.results)
    if all(each.severity in ("note", "passed") for each in findings):
        yield "No check warned of the advice or its data."
    if view.summary["margin"] < 0:
        yield "The margin is negative."
    elif outlook and view.has_client_rate and outlook.band("margin")["p50"].min() < 0:
        yield "The margin turns negative in the middle case."
    if book["source"] == "opening mix":
        yield "The book is assumed, not real positions."
    elif "opening mix" in set(view["positions"].get("source", ())):
        yield "The opening book is assumed, not real positions."
    if book["assumed"]:
        yield f"The trades of {describe_months(map(parse_month, book['assumed']), most=2)} are only assumed."
    yield from (each.plain for each in findings if (each.check, each.severity) == (FORWARD_STARTS, "note"))
    if book["executed"]:
        yield "The figures are after the desk's own trades."
    if outlook is None:
        yield "This month was published without an outlook of the advice."
    elif any(row["doubt"] for row in view.rows("behaviour") if dates[row["series"]]):
        yield "How clients follow rates is a rough guess."
    if outlook:
        yield from _lead_from_term(outlook)
        yield "Real outcomes can leave the band more often than it says."
    older = [series for series in ("volume", "client_rate") if dates[series] not in (None, str(view.month))]
    sources = [f"the curve of {dates['curve']} (not dealers' quotes)"]
    sources += [f"the {series.replace('_', ' ')} of {dates[series]}" for series in older]
    yield f"This rests on {listed(sources)}."


def margin_chart(outlook: OutlookView, page: FirstPage) -> Chart:
    """Draw the margin of the last three years and the next five, with its band and the house mix."""
    view, band = outlook.view, outlook.band("margin")
    today, past = view.month.ordinal, outlook.past("margin").tail(_MONTHS_AHEAD + 1).dropna()
    ahead = today + band.index.to_numpy()
    assumed, real = outlook.assumed_and_own(past)
    panel = Panel("", "% a year")
    if len(assumed) > 1:
        panel.plot(today + assumed.index, assumed, color=GREY, linewidth=1, label="past, assumed")
    if len(real) > 1:
        panel.plot(today + real.index, real, color=INK, label="past")
    panel.plot(ahead, band["p50"], color=BLUE, linewidth=2, label="advice")
    panel.band(ahead, band["p05"], band["p95"])
    for house in outlook.strategies[1:2]:
        panel.plot(ahead, outlook.band("margin", house)["p50"], "--", color=ORANGE, label="house mix")
    if "target" in view.results:
        panel.add("axhline", view.settings["risk"]["target_margin"], color=RED, ls=":", label="target")
    panel.plot(today, outlook.margin_now, "o", color=INK, markersize=4)
    panel.month_axis([today + min(past.index, default=0), ahead[-1]], 9)
    # The chart gives way to long lists of trades and warnings, so that the text keeps its size on one sheet.
    lines = len(page.attention.sentences) + (len(page.trades.grid.rows) if page.trades.grid else 0)
    height = float(np.clip(3.8 - 0.17 * lines, 1.7, 2.5))
    tight = {"fontsize": 8, "handlelength": 1.3, "handletextpad": 0.4, "columnspacing": 0.8}
    return Chart(f"{outlook.margin_name}, past and ahead", [panel], height, width=5.0, legend=tight)
