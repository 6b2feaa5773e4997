"""The decision on the page: the reasons for the trades, and the bounds, regrets and limits behind them."""

import math

import numpy as np
import pandas as pd

from nma.basics.months import months_of
from nma.basics.wording import listed, number
from nma.reports import steering
from nma.reports.drawing import BLUE, INK, PALE, Chart, Panel, short
from nma.reports.layout import Cell, Column, Grid, Row, styled
from nma.reports.month_view import MonthView, mean_years

# The cap is reached if the book's average maturity is within this many years of it.
_AT_CAP_YEARS = 0.01
_HEAT_STEPS = 5


def what_is_due(view: MonthView) -> str:
    """Say what is due: what matures, plus the volume less the book.

    Clients caused that difference only as far as the book matched last month's volume.
    """
    words, summary, volumes = view.words, view.summary, view["history"]["volume"].dropna()
    difference = summary["volume_change"]
    moved = volumes.iloc[-1] - volumes.iloc[-2] if len(volumes) > 1 else 0
    if words.is_nothing(difference) or words.money(moved) == words.money(difference):
        moved = difference
    # The published figure is net of the forward starts that begin in the month.
    gross = view["matured"]["amount"].sum() if "matured" in view.results else summary["maturing"]
    text = f"This month {words.money(gross)} matures"
    if not words.is_nothing(starting := gross - summary["maturing"]):
        text = f"Forward starts take up {words.money(starting)}. {text}"
    elif words.is_nothing(difference):
        return f"{text}."
    if not words.is_nothing(moved):
        verb = words.by_side("paid in", "borrowed") if moved > 0 else words.by_side("withdrew", "repaid")
        text += f" and clients {verb} {words.money(abs(moved))} net"
    if not words.is_nothing(rest := difference - moved):
        side = "short of" if rest > 0 else "above"
        text += f". Apart from that the book is {words.money(abs(rest))} {side} the volume"
    return f"{text}. That leaves {words.money(abs(summary['due']))} to {words.verb(summary['due'])}."


def why(view: MonthView) -> list[str]:
    """Return the first page's reasons for the trades: at most three sentences, the main one first."""
    has_no_choice = len(view.candidates) == 1 or view.settings["decision"]["rule"] == "steady"
    if has_no_choice and view.summary["due"] <= 0 and set(view.trades) <= {"carry"}:
        return [f"Nothing is left to {view.words.verb(1)} this month, so there is no maturity to choose."]
    if steady := steering.steady_sentences(view):
        return [steady]
    return list(filter(None, [_choice(view), *_against_house_mix(view)]))


def reasons(view: MonthView) -> list[str]:
    """Return the longer reasons as paragraphs. A crowded first page leaves some of them out."""
    paragraphs = (
        [what_is_due(view)],
        [steering.house_mix_sentence(view), _worst_miss(view)],
        [steering.hedge_sentence(view), steering.proposal_sentence(view)],
    )
    return [text for sentences in paragraphs if (text := " ".join(filter(None, sentences)))]


def _choice(view: MonthView) -> str:
    """Say what the rule weighed: where other trades would do better, and where worse."""
    count, best = len(view.shifts_bp), f"{view.words.by_side('earn most', 'cost least')} {view.as_expected}"
    if view.unhedged != view.summary["policy"]:
        return steering.what_the_hedge_does(view)
    if all(math.isclose(view.trades.get(name, 0), limit) for name, limit in view.limits.items()):
        return "Every maturity is at its limit, so there was no choice."
    if count == 1:
        return f"These trades {best}; no other course of rates was tried."
    if len(view.candidates) == 1:
        return f"The same trades are the best in all {count} rate scenarios that were tried."
    if view.settings["decision"]["rule"] == "unstressed":
        return f"These trades {best}, and were chosen for that case alone."
    plain, regrets = view.unstressed["lower_policy"], view.regrets
    behind = regrets.sub(regrets[view.unhedged], axis=0)  # how much less than the advice each policy earns
    if behind[plain][view.summary["unstressed"]] >= 0 or behind[plain].max() <= 0:
        return f"These trades {best}, and are also the best compromise across {count} rate scenarios."

    def worse(policy: str) -> str:
        return f"worse with “{short(view.scenario_names[str(behind[policy].idxmax())], 40)}”"

    kinds = {policy: _beside_advice(view, policy) for policy in view.candidates if behind[policy].max() > 0}
    text = (
        f"The advice is a compromise across {count} rate scenarios: {kinds[plain]} trades would do better "
        f"{view.as_expected} but {worse(plain)}"
    )
    if opposite := [policy for policy in kinds if {kinds[policy], kinds[plain]} == {"longer", "shorter"}]:
        furthest = str(behind[opposite].max().idxmax())
        text += f", and {kinds[furthest]} ones {worse(furthest)}"
    return f"{text}."


def _beside_advice(view: MonthView, policy: str) -> str:
    """Return whether a policy's trades are "longer" or "shorter" than the advice, or just "other"."""
    own, advised = (view.policies.loc[name].to_dict() for name in (policy, view.unhedged))
    longer = sum(months_of(str(name)) * (own[name] - advised[name]) for name in own)
    # A difference of less than a month in the mean term is not worth the word.
    if abs(longer) <= sum(map(abs, advised.values())):
        return "other"
    return "longer" if longer > 0 else "shorter"


def _against_house_mix(view: MonthView) -> list[str]:
    """Say how long the trades run, and what they earn more or less than the house mix's."""
    house = steering.alternative(view, "benchmark")
    if house is None:
        return [_term(view, None)]
    if house.is_the_advice(view):
        return ["The trades are the same as the house mix's."]
    breach = ", which breaks a limit" if house.breaches else ""
    subject = f"Compared with the house mix{breach}, this month's advice alone"
    gains = house.regrets - view.regrets[view.summary["policy"]]
    return [_term(view, mean_years(house.trades)), steering.worth(view, gains, subject)]


def _term(view: MonthView, house_years: float | None) -> str:
    words, cap = view.words, view.settings["trading"]["max_average_maturity"]
    usual, reverse = (
        mean_years({name: x for name, x in view.trades.items() if sign * x > 0 and name != "carry"})
        for sign in (1, -1)
    )
    if usual and reverse:
        added = sum(months_of(name) * amount for name, amount in view.trades.items())
        text = (
            f"The trades {words.verb(-1)} for {reverse:.1f} years and {words.verb(1)} for {usual:.1f} on "
            f"average, which makes the book {'longer' if added > 0 else 'shorter'}"
        )
    elif years := mean_years(view.trades):
        text = f"The trades run {years:.1f} years on average"
        text += f", against {house_years:.1f} for the house mix" if house_years else ""
    else:
        return ""
    if cap and view.summary["life"] >= cap - _AT_CAP_YEARS:
        text += f", and the cap of {cap:g} years on the book's life holds them back"
    elif view.row("risk").get("net_loss_cost", 0) > 0:
        text += ", and the limit on the net loss holds them back"
    return f"{text}."


def _worst_miss(view: MonthView) -> str:
    regret, scenario = view.summary["worst_regret"], view.summary["worst_scenario"]
    if not regret:
        return ""
    moves = {key: round(view.shifts_bp[key][scenario]) for key in view.keys}
    largest = max(moves, key=lambda key: abs(moves[key]))
    where = f" at {largest}" if len(set(moves.values())) > 1 else ""
    size = f" ({moves[largest]:+}\xa0bp{where})" if moves[largest] else ""
    return (
        f"In the scenarios, the advice misses the best trades by at most {view.words.money(regret)} "
        f"over {view.horizon_text}, with “{view.scenario_names[scenario]}”{size}."
    )


def decision_grids(view: MonthView) -> dict[str, Grid]:
    grids = {
        "bounds": _bounds(view),
        "regrets": _regrets(view),
        "policies": _policies(view),
        "standing": _standing(view),
        "limits": _limits(view),
    }
    optional = {"refinement": _refinement, "information": _information}
    return grids | {name: make(view) for name, make in optional.items() if name in view.results.tables}


def coverage(view: MonthView) -> str:
    """Say which surprises the bounds cover."""
    model = view.settings["model"]
    months = [str(month) for month in model["branch_months"] if month < model["horizon"]]
    if not months:
        return "The model has no branch month, so the bounds leave out every surprise in rates and volume."
    arrivals = f"month{'s' if months[1:] else ''} {listed(months)}"
    return (
        "The bounds hold for the estimated model, in which surprises of up to three standard deviations "
        f"arrive in {arrivals}. They say nothing of later shocks, of month-to-month noise, or of errors in "
        "the estimates."
    )


def _scenario(view: MonthView, key: str) -> str:
    """Return the scenario's name, after the key that the tables use for it."""
    name = view.scenario_names[key]
    return name if name == key else f"{key}: {name}"


def _policy(view: MonthView, name: str) -> Cell:
    """Return the policy's name with its marks, which can be read in black and white too."""
    marks = "★" * (name == view.summary["policy"]) + "†" * (name in view.dominated)
    marks += "°" * (name not in view.candidates)
    return Cell(f"{name} {marks}".strip(), "chosen" if "★" in marks else "quiet" if marks else "")


def _bounds(view: MonthView) -> Grid:
    table = view["bounds"]
    return Grid.of(
        Column("Scenario", [_scenario(view, key) for key in table["scenario"]]),
        *(Column(f"{key} shift", view.shifts_bp[key], "bp", 0, signed=True) for key in view.keys),
        *_bound_columns(view, table),
        view.amounts("Expected penalty", table["lower_penalty"]),
        Column("Best policy", table["lower_policy"] + " / " + table["upper_policy"], "lower / upper"),
        words=[0],
    ).marked(list(table["scenario"]).index(view.summary["unstressed"]), "chosen")


def _bound_columns(view: MonthView, table: pd.DataFrame) -> list[Column]:
    bounds = [view.amounts(f"{name.capitalize()} bound", table[name]) for name in ("lower", "upper")]
    return [*bounds, Column("Gap", table["gap_bp"], "bp a year", 2)]


def _regrets(view: MonthView) -> Grid:
    regrets = view.crossed("lower", "regret_bp")
    # Regrets that are all next to nothing must not look alarming.
    top = max(round(float(regrets.to_numpy().max()), 2), 0.5)

    def shaded(regret: float) -> Cell:
        step = min(math.ceil(_HEAT_STEPS * round(regret, 2) / top), _HEAT_STEPS)
        return Cell(number(regret, 2) if regret else "0", f"heat{step}")

    rows: list[Row] = [
        [_scenario(view, name), Cell(view.shifts_text(name), "quiet"), *map(shaded, values)]
        for name, values in zip(regrets.index, regrets.to_numpy(), strict=True)
    ]
    for label, values in (("Worst", regrets.max()), ("Mean", regrets.mean())):
        rows.append(styled("total", label, "", *(number(x, 2) for x in values)))
    return Grid(["Scenario", "Shift", *(_policy(view, name) for name in regrets.columns)], rows, words=(0, 1))


def _policies(view: MonthView) -> Grid:
    used = view.policies.loc[:, view.policies.any()]
    rows: list[Row] = []
    for name, amounts in zip(used.index, used.to_numpy(), strict=True):
        texts = (view.words.amount(x) if x else "" for x in amounts)
        rows.append([_policy(view, name), *styled("chosen" * (name == view.summary["policy"]), *texts)])
    return Grid(["Policy", *used.columns], rows)


def _standing(view: MonthView) -> Grid:
    worst = [view.crossed(tree, "regret").max() for tree in ("lower", "upper")]
    rows: list[Row] = []
    for name in view.policies.index:
        marks = {
            "recommended": name == view.summary["policy"],
            "the blend": view.origins[name] == "blend",
            "the steady rule's": view.origins[name] == "steady",
            "with the hedge": view.origins[name] == "hedge",
            "best without stress": name == view.unstressed["lower_policy"],
            "upper tree only": name not in view.candidates,
            "dominated": name in view.dominated,
        }
        texts = [*(view.words.small(tree[name]) for tree in worst), ", ".join(m for m in marks if marks[m])]
        rows.append([_policy(view, name), *styled("chosen" * marks["recommended"], *texts)])
    return Grid(["Policy", "Worst regret, lower tree", "Worst regret, upper tree", "Standing"], rows, (0, 3))


def _limits(view: MonthView) -> Grid:
    table, words = view["limits"], view.words
    gains = [words.small(x) if x else "0" for x in table["step_value"]]
    return Grid.of(
        Column("Maturity", table["maturity"]),
        view.amounts("Limit", table["limit"]),
        view.amounts("Recommended", [abs(view.trades.get(name, 0)) for name in table["maturity"]]),
        Column("Shadow price", [x or "0" for x in table["shadow_price"]], "per unit", 5),
        view.amounts(f"Worth of {view.row('limits')['step']:,.12g} more", gains),
    )


def _refinement(view: MonthView) -> Grid:
    table = view["refinement"]
    sizes = [f"{row['lower_size']:,} / {row['upper_size']:,}" for row in view.rows("refinement")]
    columns = Column("Step", table["step"]), Column("Action", table["action"]), *_bound_columns(view, table)
    return Grid.of(*columns, Column("Node-months", sizes, "lower / upper"), words=(0, 1))


def _information(view: MonthView) -> Grid:
    table = view["information"]
    return Grid.of(
        Column("Tree", table["tree"].str.capitalize()),
        view.amounts("Best plan", table["stochastic"]),
        view.amounts("With foresight", table["wait_and_see"]),
        view.amounts("Ignoring surprises today", table["expected_value_solution"]),
        *(view.amounts(name.upper(), table[name].map(view.words.small)) for name in ("evpi", "vss")),
    )


def regret_chart(view: MonthView) -> Chart:
    panel = Panel("What each policy can give up", "regret, bp a year")
    regrets = view.crossed("lower", "regret_bp")[view.candidates]
    places, chosen = np.arange(regrets.shape[1]), regrets.columns == view.summary["policy"]
    panel.bar(places[~chosen], regrets.max()[~chosen], 0.7, color=PALE, label="worst case")
    panel.bar(places[chosen], regrets.max()[chosen], 0.7, color=BLUE, label="recommended")
    panel.plot(places, regrets.mean(), "D", color=INK, mec="white", ms=5.5, label="mean", clip_on=False)
    crowded = len(places) > 12
    panel.add("set_xticks", places, view.candidates, rotation=90 * crowded, size=min(9, 220 / len(places)))
    panel.set(xlabel="policy", ylim=(0, None))
    return Chart(panel.title, [panel], 2.2)
