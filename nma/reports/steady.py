"""The steady rule on the page: its reasons for the committee, and its frontier for validators."""

from typing import Any

import pandas as pd

from nma.basics.wording import number
from nma.reports.drawing import BLUE, GREY, ORANGE, Chart, Panel, short
from nma.reports.layout import Column, Grid
from nma.reports.month_view import MonthView

# Lives that differ by more than this are named, since the longer book earns a term premium.
_OTHER_LIFE_YEARS = 0.25
_ONE_BP = 0.01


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


def steady_section(view: MonthView) -> dict[str, Any]:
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
        "capped": limits != (None, None),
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
