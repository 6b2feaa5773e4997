"""The market on the page: the curve, the history, the estimates, the scenarios, and what a month rests on."""

from collections.abc import Iterator

import numpy as np

from nma.basics.months import parse_tenor
from nma.basics.wording import number
from nma.model.stress import BUILD_UP_MONTHS
from nma.reports.drawing import BLUE, GREY, HALF, INK, PALE, RED, Chart, Panel, line_looks, ordinals, short
from nma.reports.layout import Column, Grid
from nma.reports.month_view import MonthView
from nma.store.inputs import TRADE_FILE_KEYS, changed_settings, settings_that_count

_PATH_MONTHS = 24


def curve_chart(view: MonthView) -> Chart:
    panel = Panel("The yield curve", "% a year")
    for age, (colour, dashes) in {0: (BLUE, ".-"), 1: (GREY, ".--"), 12: (PALE, ".-.")}.items():
        quotes = view["curves"][view["curves"]["observed"] == str(view.month - age)]
        if len(quotes):
            look = {"color": colour, "label": str(view.month - age), "zorder": 4 - age / 12}
            panel.plot(quotes["tenor_months"] / 12, quotes["rate"], dashes, **look)
    traded = view["decision"][view["decision"]["maturity"].isin(set(view.trades) - {"carry"})]
    if len(traded):
        years = [parse_tenor(name) / 12 for name in traded["maturity"]]
        panel.plot(years, traded["rate"], "o", color=RED, mfc="none", ms=9, mew=1.6, label="trades", zorder=5)
    panel.set(xlabel="maturity in years", xlim=(0, None), ymargin=0.1)
    return Chart(panel.title, [panel], 2.4, width=HALF)


def history_chart(view: MonthView) -> Chart:
    history, rates, volume = view["history"], Panel("Rates", "% a year"), Panel("Volume", view.words)
    months = ordinals(history["observed"])
    for key, look in zip(view.keys, line_looks(), strict=False):
        rates.plot(months, history[f"rate_{key}"], label=f"{key} rate", **look)
    if history["client_rate"].notna().any():
        rates.plot(months, history["client_rate"], color=INK, linewidth=1, label="client rate")
    volume.plot(months, history["volume"], color=GREY)
    for panel in (rates, volume):
        panel.month_axis(months, 6)
    return Chart("Rates and volume in the months behind the estimates", [rates, volume], 2.6)


def stress_chart(view: MonthView) -> Chart:
    past, ahead = view["history"].tail(_PATH_MONTHS + 1), np.array([0, BUILD_UP_MONTHS, _PATH_MONTHS])
    other = {"color": PALE, "label": "other scenarios", "linewidth": 1.2}
    unstressed = {"color": BLUE, "label": "without stress", "zorder": 3}
    worst = view.summary["worst_scenario"]
    panels = [Panel(f"{key} rate", "% a year" if key == view.keys[0] else "") for key in view.keys]
    for panel, key in zip(panels, view.keys, strict=True):
        rates = past[f"rate_{key}"].to_numpy()
        panel.plot(np.arange(1 - len(rates), 1), rates, color=INK, label="past")
        expected = rates[-1] + view.parameter("drift", key)[0] * ahead / 1200
        paths = {name: expected + s / 100 * (ahead > 0) for name, s in view.shifts_bp[key].items()}
        for name, path in paths.items():
            panel.plot(ahead, path, **(unstressed if name == view.summary["unstressed"] else other))
        if view.summary["worst_regret"]:
            label = f"worst regret: {short(view.scenario_names[worst], 40)}"
            panel.plot(ahead, paths[worst], "--", color=RED, label=label, zorder=4)
        panel.set(xlabel="months from today", xticks=[-24, -12, 0, 12, 24])
    return Chart("The expected path of each key rate in each stress scenario", panels, 2.4, sharey=True)


def estimates_grid(view: MonthView) -> Grid:
    series, pairs = [*view.keys, "volume"], {}
    for row in view.rows("parameters"):
        if row["parameter"] == "correlation":
            pairs[row["series"], row["other"]] = pairs[row["other"], row["series"]] = row["value"]
    rows = []
    for name in series:
        volatility, drift = view.parameter("volatility", name)[0], sum(view.parameter("drift", name))
        label, decimals, unit = ("Volume", 1, "%") if name == "volume" else (f"{name} rate", 0, " bp")
        moments = [number(volatility, decimals) + unit, number(drift, decimals, signed=True) + unit]
        rows.append([label, *moments, *(number(pairs.get((name, other), 1), 2) for other in series)])
    correlations = [f"Correlation (with {name})" for name in series]
    return Grid(["Series", "Standard deviation (in a year)", "Drift (in a year)", *correlations], rows)


def rates_grid(view: MonthView, previous: MonthView | None) -> Grid:
    """Return the key rates beside those of the last report, or else of the month before."""
    then, history = previous.month if previous else view.month - 1, view["history"].set_index("observed")
    old, new = history.reindex([str(then), str(view.month)])[[f"rate_{key}" for key in view.keys]].to_numpy()
    rates = Column(str(then), old, "%", 2), Column(str(view.month), new, "%", 2)
    move = Column("Move", 100 * (new - old), "bp", 1, signed=True)
    return Grid.of(Column("Market rate", view.keys), *rates, move, missing="")


def basis(view: MonthView, previous: MonthView | None) -> Iterator[str]:
    """Yield sentences on where the book comes from, on changed settings and on the accuracy."""
    account, model, source = view.settings["account"], view.settings["model"], view.book["source"]
    mix = ", ".join(f"{weight:.0%} {tenor}" for tenor, weight in account["opening_mix"].items())
    opening = "the bank's own positions" if account["positions"] else f"an assumed constant mix ({mix})"
    first = account["start"] or view.month
    yield f"The book started from {opening} in {first}." if source == "carried" else f"The book is {opening}."
    if account["start_volume"]:
        yield f"The volume is scaled to {view.words.money(account['start_volume'])} in {first}."
    if previous:
        if source == "opening mix":
            yield f"The book lacks the trades of {previous.month}."
        before, after = (settings_that_count(each.settings, TRADE_FILE_KEYS) for each in (previous, view))
        if changed := [f"[{table}] {key}" for table, key in changed_settings(before, after)]:
            yield f"Settings changed since {previous.month}: {', '.join(changed)}."
    if not any(month < model["horizon"] for month in model["branch_months"]):
        yield "The trades were planned as if rates and the volume held no surprises."
        return
    gap = number(view.unstressed["gap_bp"], 1)
    yield (
        f"The plan's interest is computed to within {gap}\xa0bp a year. The model behind it knows no jump in "
        "rates and no run on the bank, and real outcomes can leave its ranges more often than it says."
    )
