"""Interest-rate risk on the page: the book's market value, the shocks and the repricing profile."""

from nma.basics.money import side_sign
from nma.basics.wording import number
from nma.reports.layout import Cell, Grid
from nma.reports.month_view import MonthView


def rate_risk_grids(view: MonthView) -> dict[str, Grid]:
    return {
        "risk": _risk(view),
        "shocks": _shocks(view),
        "income": _income(view),
        "repricing": _repricing(view),
    }


def _risk(view: MonthView) -> Grid:
    risk = view.row("risk")
    rows = [
        ["Average repricing maturity (years)", number(risk["average_maturity"], 2)],
        ["Longest repricing maturity (years)", number(risk["longest_maturity"], 2)],
        ["Transfer price: the book's rate (% a year)", number(risk["transfer_price"], 3)],
        [
            view.words.label("Economic value, by the supervisory buckets"),
            view.words.amount(risk["economic_value"]),
        ],
    ]
    return Grid(["The book after the trades", ""], rows)


def _shocks(view: MonthView) -> Grid:
    words, worst = view.words, view.row("risk")["worst_shock"]
    rows = [
        [
            Cell(text, "strong" * (row["shock"] == worst))
            for text in (
                row["shock"].capitalize() + " (worst)" * (row["shock"] == worst),
                words.amount(row["change"], signed=True),
                number(100 * row["change"] / words.volume, 2, signed=True),
            )
        ]
        for row in view.rows("shocks")
    ]
    return Grid(["Shock", words.label("Change in economic value"), "% of the volume"], rows)


def _income(view: MonthView) -> Grid:
    words, shocks = view.words, view.rows("income")

    def amounts(label: str, column: str, style: str = "") -> list[str | Cell]:
        return [Cell(text, style) for text in (label, *(words.amount(row[column], True) for row in shocks))]

    def moves(label: str, column: str) -> list[str | Cell]:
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
    words = view.words
    rows = [
        [
            row["bucket"],
            *(words.amount(row[name]) for name in ("principal", "interest")),
            number(100 * row["principal"] / words.volume, 1),
        ]
        for row in view.rows("repricing")
    ]
    return Grid(["Bucket", words.label("Principal"), words.label("Interest"), "% of the volume"], rows)


def over_par(view: MonthView) -> float:
    """By what share the market value of the investments, or of the funding, is above their par."""
    return side_sign(view.words.side) * float(view.row("risk")["unrealised"]) / view.words.volume


def market_value(view: MonthView) -> str:
    """Return a sentence, or nothing for a month that was published without its unrealised gain."""
    if "unrealised" not in view["risk"]:
        return ""
    words, share = view.words, over_par(view)
    book = words.by_side("book", "funding")
    if round(share, 3) == 0:
        return f"At today's rates the {book} is worth its par."
    outcome = "gain" if (share > 0) == (words.side == "deposit") else "loss"
    return (
        f"At today's rates the {book} is worth {abs(share):.1%} {'more' if share > 0 else 'less'} than par: "
        f"an unrealised {outcome} of {words.money(abs(share) * words.volume)}."
    )
