"""Interest-rate risk on the page: the net position, the shocks, the market value and the repricing."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from nma.basics.money import side_sign
from nma.basics.wording import Wording, number
from nma.reports.layout import Column, Grid, Row, styled
from nma.reports.month_view import MonthView
from nma.store import Results


def rate_risk_grids(view: MonthView) -> dict[str, Grid]:
    grids = {"risk": _risk(view), "income": _income(view), "repricing": _repricing(view)}
    return grids | (net_grids(view.results, view.words) or {"shocks": _shocks(view)})


def net_grids(results: Results, words: Wording) -> dict[str, Grid]:
    """Lay out the net position of an account or a total, if it has one."""
    if "net_position" not in results:
        return {}

    def grid(table: pd.DataFrame, heading: str, names: pd.Series, decimals: int) -> Grid:
        parts = (Column(name, table[name.lower()], None, decimals, True) for name in ("Book", "Reference"))
        net = Column("Net", table["net"], None, decimals, True, "strong")
        return Grid.of(Column(heading, names, words.unit), *parts, net)

    shocks, points = results["net_position"], results["net_basis_point"]
    return {
        "shocks": grid(shocks, "Change in economic value", shocks["shock"].str.capitalize(), words.decimals),
        "basis_point": grid(points, "Value of 1 bp more", points["key_rate"], words.decimals + 2),
    }


def worst_net_loss(table: pd.DataFrame, words: Wording) -> str:
    """The start of a sentence, from the table ``net_position``."""
    worst = table.iloc[int(table["net"].argmin())]
    if worst["net"] >= 0 or words.is_nothing(worst["net"]):
        return "No supervisory shock brings a net loss"
    return f"The worst net loss is {words.money(-worst['net'])}, under “{worst['shock']}”"


def tier1_sentence(figures: Mapping[str, Any], whose: str) -> str:
    """From the columns ``tier1_value_share`` and ``tier1_income_share``, where they are."""
    if "tier1_income_share" not in figures:
        return ""
    income = f"the worst loss of income is {figures['tier1_income_share']:.1%}"
    if "tier1_value_share" not in figures:
        return f"Of Tier 1, {income}: {whose} part of the 5% test. The test of value needs a house mix."
    value = f"the worst net loss of value is {figures['tier1_value_share']:.1%}"
    return f"Of Tier 1, {value} and {income}: {whose} part of the 15% and 5% tests."


def risk_sentences(view: MonthView) -> Iterator[str]:
    """The net position against its limit, the standardised limit on the life, Tier 1 and the market value."""
    words, risk = view.words, view.row("risk")
    if "net_position" in view.results:
        limit = f", against a limit of {words.money(risk['max_net_loss'])}" if "max_net_loss" in risk else ""
        yield f"{worst_net_loss(view['net_position'], words)}{limit}."
        if risk.get("net_loss_cost"):
            yield (
                "Without stress, the best trades within the limit give up "
                f"{words.money(risk['net_loss_cost'])} this month, or {number(risk['net_loss_cost_bp'], 2)} "
                "bp a year on the volume. Each month that it binds adds more."
            )
        standard = ""
        if "life_limit" in risk:
            standard = (
                f"; the standardised limit is {risk['core_life_limit']:g} on the core, or "
                f"{risk['life_limit']:g} on the whole volume"
            )
        yield (
            f"The book's average maturity is {number(risk['average_maturity'], 2)} years, and the reference "
            f"book's {number(risk['reference_life'], 2)}{standard}."
        )
    yield tier1_sentence(risk, "this account's")
    if "unrealised" in risk:  # An earlier release did not publish it.
        yield _market_value(view)


def _risk(view: MonthView) -> Grid:
    words, risk = view.words, view.row("risk")
    rows = [
        ["Average repricing maturity (years)", number(risk["average_maturity"], 2)],
        ["Longest repricing maturity (years)", number(risk["longest_maturity"], 2)],
        ["The book's rate (% a year)", number(risk["transfer_price"], 3)],
        [words.label("Economic value, by the supervisory buckets"), words.amount(risk["economic_value"])],
    ]
    return Grid(["The book after the trades", ""], rows)


def _shocks(view: MonthView) -> Grid:
    table, worst = view["shocks"], view.row("risk")["worst_shock"]
    return Grid.of(
        Column("Shock", [name.capitalize() + " (worst)" * (name == worst) for name in table["shock"]]),
        view.amounts("Change in economic value", table["change"], signed=True),
        Column("% of the volume", 100 * table["change"] / view.words.volume, decimals=2, signed=True),
    ).marked(list(table["shock"]).index(worst), "strong")


def _income(view: MonthView) -> Grid:
    words, shocks = view.words, view.rows("income")

    def amounts(label: str, column: str, style: str = "") -> Row:
        return styled(style, label, *(words.amount(row[column], True) for row in shocks))

    def moves(label: str, column: str) -> Row:
        return [label, *(number(row[column], 1, signed=True) for row in shocks)]

    rows = [
        amounts(words.by_side("From the book", "From the funding"), "book"),
        moves("Move of the client rate (bp)", "client_shift_bp"),
        amounts("From the client rate", "clients"),
        amounts("Net, with the pass-through", "change", "total"),
    ]
    if "fitted_change" in view["income"]:
        rows += [
            moves("Mean move of the client rate (bp)", "fitted_client_shift_bp"),
            amounts("From the client rate", "fitted_clients"),
            amounts("Net, with the outlook's clients", "fitted_change", "total"),
        ]
    headings = [words.label("Change in 12-month net interest income")]
    return Grid([*headings, *(row["shock"].capitalize() for row in shocks)], rows)


def _repricing(view: MonthView) -> Grid:
    table = view["repricing"]
    amounts = (view.amounts(name.capitalize(), table[name]) for name in ("principal", "interest"))
    shares = Column("% of the volume", 100 * table["principal"] / view.words.volume, decimals=1)
    return Grid.of(Column("Bucket", table["bucket"]), *amounts, shares)


def over_par(view: MonthView) -> float:
    """By what share the market value of the investments, or of the funding, is above their par."""
    return side_sign(view.words.side) * float(view.row("risk")["unrealised"]) / view.words.volume


def _market_value(view: MonthView) -> str:
    words, share = view.words, over_par(view)
    book = words.by_side("book", "funding")
    if round(share, 3) == 0:
        return f"At today's rates the {book} is worth its par."
    outcome = "gain" if (share > 0) == (words.side == "deposit") else "loss"
    return (
        f"At today's rates the {book} is worth {abs(share):.1%} {'more' if share > 0 else 'less'} than par: "
        f"an unrealised {outcome} of {words.money(abs(share) * words.volume)}."
    )
