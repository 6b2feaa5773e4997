"""Steering on the page: the benchmarks and a proposal beside the advice, the hedge, and the steady rule."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from nma.basics.months import months_of
from nma.basics.wording import listed, number
from nma.reports.drawing import BLUE, GREY, ORANGE, Chart, Panel, short
from nma.reports.layout import Cell, Column, Grid, Row, styled
from nma.reports.month_view import MonthView, mean_years

# Regrets that differ by less than this, in bp a year on the volume, are called the same.
_SAME_BP = 0.005
# Lives that differ by more than this are named, since the longer book earns a term premium.
_OTHER_LIFE_YEARS = 0.25
_ONE_BP = 0.01


@dataclass(frozen=True, eq=False)
class Alternative:
    """One strategy's trades for today, by maturity and without zeros.

    ``regrets`` are present values by scenario, on the lower tree. ``breaches`` name the limits it breaks.
    """

    name: str
    kind: str
    trades: dict[str, float]
    regrets: pd.Series
    worst_upper_regret: float
    breaches: list[str]

    @property
    def heading(self) -> Cell:
        label = {"advice": "The advice", "proposal": "Your proposal"}.get(self.kind, self.name)
        return Cell(label, "chosen" * (self.kind == "advice"))

    def is_the_advice(self, view: MonthView) -> bool:
        """Whether a page would show the same amounts for both."""
        return all(
            view.words.amount(view.trades.get(maturity, 0)) == view.words.amount(self.trades.get(maturity, 0))
            for maturity in view.trades | self.trades
        )


def alternatives(view: MonthView) -> list[Alternative]:
    """The advice, the benchmarks and a proposal, or nothing if the advice stands alone."""
    if "alternatives" not in view.results:
        return []

    def rows(table: str, strategy: tuple[str, str]) -> list[dict[str, Any]]:
        return [row for row in view.rows(table) if (row["strategy"], row["kind"]) == strategy]

    found = []
    for strategy in dict.fromkeys((row["strategy"], row["kind"]) for row in view.rows("alternatives")):
        trades = {row["maturity"]: row["amount"] for row in rows("alternatives", strategy) if row["amount"]}
        regrets = rows("alternative_regrets", strategy)
        lower = pd.Series({row["scenario"]: row["regret"] for row in regrets if row["tree"] == "lower"})
        worst_upper = max(row["regret"] for row in regrets if row["tree"] == "upper")
        broken = [row["limit"] for row in rows("breaches", strategy)]
        found.append(Alternative(*strategy, trades, lower, worst_upper, broken))
    return found


def alternative(view: MonthView, kind: str) -> Alternative | None:
    """Return the first of its kind. The first "benchmark" is the house mix."""
    return next((each for each in alternatives(view) if each.kind == kind), None)


def house_mix_sentence(view: MonthView) -> str:
    """How the advice differs from the first benchmark and what that is worth, for a committee."""
    if not (house := alternative(view, "benchmark")):
        return ""
    is_named = house.name.strip().lower() not in ("house", "house mix", "the house mix")
    return _comparison(view, house, f"the house mix ({house.name})" if is_named else "the house mix")


def proposal_sentence(view: MonthView) -> str:
    if not (proposal := alternative(view, "proposal")):
        return ""
    rest = ""
    if carry := proposal.trades.get("carry"):
        fate = "held" if view.words.verb_for_a_month(carry) == "hold" else "borrowed"
        rest = f" Your proposal is not what is due, so {view.words.money(abs(carry))} is {fate} for a month."
    return _comparison(view, proposal, "your proposal") + rest


def _comparison(view: MonthView, other: Alternative, name: str) -> str:
    advice = alternatives(view)[0]
    if other.is_the_advice(view):
        return f"The advice is the same as {name}."
    opening = f"The advice differs from {name}."
    terms = [mean_years(each.trades) for each in (advice, other)]
    if None not in terms:
        own, others = (f"{term:.1f}" for term in terms)
        opening = f"The advised trades run {own} years on average, against {others} for {name}."
    text = f"{opening} {worth(view, other.regrets - advice.regrets, 'Against that, the advice')}"
    subject = name.partition(" (")[0].capitalize()
    return f"{text} {subject} breaks {listed(other.breaches)}." if other.breaches else text


def worth(view: MonthView, gains: pd.Series, subject: str) -> str:
    """Say what ``subject`` earns more or less, from its ``gains``: a present value for each scenario."""
    tolerance = _SAME_BP * view.summary["basis_point"]
    if gains.abs().max() < tolerance:
        return "In interest, that makes next to no difference."

    def more_or_less(gain: float) -> str:
        if abs(gain) < tolerance:
            return "about the same"
        return f"{view.words.money(abs(gain))} {'more' if gain > 0 else 'less'}"

    expected = more_or_less(gains[view.summary["unstressed"]])
    text = f"{subject} earns {expected} over {view.horizon_text} {view.as_expected}"
    least, most = more_or_less(gains.min()), more_or_less(gains.max())
    return f"{text}." if least == most else f"{text}, and from {least} to {most} across the scenarios."


def what_the_hedge_does(view: MonthView) -> str:
    share = f"{100 * view.settings['decision']['hedge']:.3g}%"
    return f"To steady the margin, a hedge steers {share} of the trades to reprice as the client rate does."


def hedge_sentence(view: MonthView) -> str:
    """What the hedge costs this month, or nothing without one."""
    if not view.settings["decision"].get("hedge"):
        return ""
    if view.unhedged == view.summary["policy"]:
        return f"{what_the_hedge_does(view)} This month that hedge changes no trade, and costs nothing."
    gains = view.regrets[view.unhedged] - view.regrets[view.summary["policy"]]
    return f"{what_the_hedge_does(view)} {worth(view, gains, 'With that hedge the bank')}"


def steering_section(view: MonthView) -> dict[str, Any]:
    """For month/steering.html. A month of an earlier release has none of it."""
    section: dict[str, Any] = {"steady": _steady_section(view)}
    if strategies := alternatives(view):
        section["trades"] = _trades_grid(view, strategies)
        section["regrets"] = _regrets_grid(view, strategies)
        section["breaches"] = _breaches_grid(view, strategies)
    hedged = bool(view.settings["decision"].get("hedge"))
    could_hedge = view.has_client_rate and not section["steady"]
    if "hedge_profile" in view.results and (hedged or could_hedge):
        section["hedge_profile"] = _hedge_profile_chart(view)
        section["hedge"] = hedge_sentence(view)
    return section


def _trades_grid(view: MonthView, strategies: list[Alternative]) -> Grid:
    words, point = view.words, view.summary["basis_point"]
    # With one benchmark, the first page has all these trades.
    traded = {name for each in strategies for name in each.trades if len(view.settings["benchmarks"]) > 1}
    rows: list[Row] = []
    for name in sorted(traded, key=lambda name: (name == "carry", months_of(name))):
        amounts = (words.amount(each.trades[name]) if name in each.trades else "" for each in strategies)
        rows.append(["for a month" if name == "carry" else name, *amounts])
    totals = {
        "Regret without stress, bp": [each.regrets[view.summary["unstressed"]] for each in strategies],
        "Worst regret of the scenarios, bp": [each.regrets.max() for each in strategies],
    }
    for label, regrets in totals.items():
        rows.append(styled("total", label, *(number(x / point, 2) for x in regrets)))
    rows.append(["Limits broken", *(str(len(each.breaches) or "none") for each in strategies)])
    return Grid(["Maturity" if traded else "", *(each.heading for each in strategies)], rows)


def _regrets_grid(view: MonthView, strategies: list[Alternative]) -> Grid:
    point = view.summary["basis_point"]
    rows: list[Row] = []
    for key, name in view.scenario_names.items():
        regrets = (number(each.regrets[key] / point, 2) for each in strategies)
        rows.append([name, Cell(view.shifts_text(key), "quiet"), *regrets])
    upper = (number(each.worst_upper_regret / point, 2) for each in strategies)
    rows.append(styled("total", "Worst of them on the upper tree", "", *upper))
    return Grid(["Scenario", "Shift", *(each.heading for each in strategies)], rows, words=(0, 1))


def _breaches_grid(view: MonthView, strategies: list[Alternative]) -> Grid:
    labels, rows = {(each.name, each.kind): each.heading.text for each in strategies}, []
    for row in view.rows("breaches"):
        sizes = row["amount"], row["allowed"]
        texts = (f"{number(x, 2)} years" if row["breach"] == "cap" else view.words.amount(x) for x in sizes)
        rows.append([labels[row["strategy"], row["kind"]], row["limit"], *texts])
    return Grid(["Trades", "Break", "Size", "Allowed"], rows, words=(0, 1))


def _hedge_profile_chart(view: MonthView) -> Chart:
    panel = Panel("How the book matures, against the hedge's profile", "% of the volume still fixed")
    years = view["hedge_profile"]["months_ahead"] / 12
    shares = 100 * view["hedge_profile"][["advised", "unhedged", "profile"]] / view.summary["volume"]
    panel.plot(years, shares["profile"], color=ORANGE, ls="--", label="the hedge's profile")
    panel.plot(years, shares["advised"], color=BLUE, lw=2, label="the book after the advised trades")
    if not shares["unhedged"].equals(shares["advised"]):
        panel.plot(years, shares["unhedged"], color=GREY, ls=":", label="after this month's, if unhedged")
    panel.set(xlabel="years from now", xmargin=0.01, ylim=(min(0, shares.min().min()), None))
    return Chart(panel.title, [panel], 2.8)


def steady_sentences(view: MonthView) -> str:
    """Say what following the rule brings beside the house mix, and what it gives up, if that is known.

    The figures are the outlook's. The rule's own model promises more margin and smaller changes.
    """
    if "frontier" not in view.results:
        return ""
    points = view.rows("frontier")
    own = next(point for point in points if point["kind"] == "advice")
    text = (
        f"These trades weigh margin against steadiness: {number(own['outlook_margin'], 2)}% is expected over "
        f"five years, typically changing {_bp(own['outlook_change'])} a year."
    )
    if house := next((point for point in points if point["kind"] == "benchmark"), None):
        traits = {
            "shorter": house["outlook_life"] < own["outlook_life"] - _OTHER_LIFE_YEARS,
            "longer": house["outlook_life"] > own["outlook_life"] + _OTHER_LIFE_YEARS,
            "steadier": house["outlook_change"] < own["outlook_change"] - _ONE_BP,
        }
        kind = ", ".join(trait for trait, holds in traits.items() if holds)
        name = f"The {kind} house mix" if kind else "The house mix"
        text += f" {name} has {number(house['outlook_margin'], 2)}% and {_bp(house['outlook_change'])}."
    given_up = points[0]["outlook_margin"] - own["outlook_margin"]  # The first point seeks margin alone.
    if pd.isna(given_up):
        return text
    cost = _bp(given_up) if given_up >= _ONE_BP else "under 1\xa0bp"
    return f"{text} Steadiness costs {cost} of margin."


def _bp(percent: float) -> str:
    return f"{number(100 * percent, 0)}\xa0bp"


def _steady_section(view: MonthView) -> dict[str, Any]:
    """Return the values for month/steady.html, or none under another rule."""
    if "frontier" not in view.results:
        return {}
    table, regrets = view["frontier"], view.regrets[view.summary["policy"]]
    names = (
        table["steadiness"]
        .map("steadiness {:g}".format)
        .mask(table["kind"] == "benchmark", table["strategy"])
    )
    grid = Grid.of(
        Column("Plan", names.where(table["kind"] != "advice", names + " (advised)")),
        Column("Margin in the outlook", table["outlook_margin"], "% a year", 3),
        Column("Its typical change", 100 * table["outlook_change"], "bp a year", 1),
        Column("Margin in the rule's model", table["expected_margin"], "% a year", 3),
        Column("Its typical change", 100 * table["yearly_change"], "bp a year", 1),
        Column("Life in the model", table["life"], "years", 1),
        missing="",
    )
    limits = view.settings["risk"].get("max_net_loss"), view.settings["trading"]["max_average_maturity"]
    return {
        "capped": limits != (None, None),  # The rule's own plan keeps these limits today only.
        "grid": grid,
        "chart": _frontier_chart(table),
        "regret": view.words.money(regrets[view.summary["unstressed"]]),
        "worst_regret": view.words.money(regrets.max()),
    }


def _frontier_chart(table: pd.DataFrame) -> Chart:
    panel = Panel("In the rule's own model: margin against its typical change", "% a year")
    change, margin = 100 * table["yearly_change"], table["expected_margin"]
    is_mix, is_advice = table["kind"] == "benchmark", table["kind"] == "advice"
    labels = table["strategy"].map(short).where(is_mix, table["steadiness"].map("{:g}".format))
    # Points in the same tenth of both axes share one label.
    cells = [(10 * (each - each[0]) / (each.max() - each.min() + 1e-6)).round() for each in (change, margin)]
    panel.plot(change[~is_mix], margin[~is_mix], "o-", color=GREY, ms=4)
    panel.plot(change[is_advice], margin[is_advice], "o", color=BLUE, ms=9)
    panel.plot(change[is_mix], margin[is_mix], "s", color=ORANGE)
    for _, near in labels.groupby(cells):
        place = change[near.index].mean(), margin[near.index].max()
        offset = (0, -15) if is_mix[near.index].all() else (0, 8)
        label = ", ".join(near.iloc[::-1])  # The steadier point lies further left.
        panel.add("annotate", label, place, xytext=offset, textcoords="offset points", ha="center")
    panel.set(xlabel="typical change in a year, bp", xmargin=0.12, ymargin=0.2)
    return Chart(panel.title, [panel], 2.8)
