"""The tables and the manifest of a total. Each sum has a twin, ``..._by_account``, with its terms."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from nma.basics.fingerprint import fingerprint, source_fingerprint, versions
from nma.basics.money import side_sign
from nma.basics.months import parse_tenor
from nma.outlook.cases import PLAN
from nma.settings.account import book_lag_of, trade_lag_of
from nma.store import Results, Table
from nma.store.approvals import short_digest
from nma.store.tables import AHEAD, AMOUNT, GAIN, PERCENT, YEARLY, Columns, findings_frame, one_row
from nma.total.accounts import AccountMonth, can_add, shared_cases, stated_tier1, total_findings

_INVESTED = f"{AMOUNT}, positive for investing and negative for borrowing"
_UNITS = {
    **dict.fromkeys(("amount", "before", "after"), _INVESTED),
    **dict.fromkeys(("change", "book", "reference", "net"), GAIN),
    **dict.fromkeys(("deposits", "mortgages"), AMOUNT),
    **dict.fromkeys(("sales", "treasury"), YEARLY),
    "value": f"{AMOUNT}, negative for funding",
    "months_ahead": AHEAD,
    "income": f"{AMOUNT}, in the twelve months to that month",
}
# The tables that a month may lack: the keys of their rows, and the columns that add up.
_EXPLANATIONS = {
    "income_split": (["month"], ["sales", "treasury"]),
    "bridge": (["cause", "since"], ["income"]),
    "net_position": (["shock"], ["book", "reference", "net"]),
    "net_basis_point": (["key_rate"], ["book", "reference", "net"]),
}


def total_results(accounts: Sequence[AccountMonth]) -> Results:
    def added(name: str, keys: list[str], rows: Iterable[pd.DataFrame]) -> dict[str, Columns]:
        """A row that an account lacks counts as zero. An unknown figure makes the sum unknown."""
        terms = pd.concat([own.assign(account=each.name) for own, each in zip(rows, accounts, strict=True)])
        columns = list(terms.columns.drop("account"))
        sums = terms[columns].groupby(keys, sort=False).agg(math.fsum).reset_index()
        known = _UNITS | ({"income": YEARLY} if name == "bridge" else {})
        units = {column: known[column] for column in columns if column in known}
        return {name: (sums, units), f"{name}_by_account": (terms[["account", *columns]], units)}

    frames = {
        "accounts": _accounts(accounts),
        **added("trades", ["maturity"], map(_trades, accounts)),
        **added("ladder", ["matures", "months_ahead"], (_ladder(_least_lag(accounts), a) for a in accounts)),
        **added("shocks", ["shock"], (a.results["shocks"][["shock", "value", "change"]] for a in accounts)),
        **added("income", ["shock"], (a.results["income"][["shock", "change"]] for a in accounts)),
        "validation": (findings_frame(total_findings(accounts)), {}),
    }
    if cases := shared_cases(accounts):
        frames |= added("projections", ["case", "months_ahead"], (_projections(cases, a) for a in accounts))
    for name, (keys, columns) in _EXPLANATIONS.items():
        if can_add(accounts, name):
            frames |= added(name, keys, (each.results[name][keys + columns] for each in accounts))
    trades, units = frames["trades"]
    frames["trades"] = trades.sort_values("maturity", key=lambda names: names.map(_months)), units
    ladder, units = frames["ladder"]
    frames["ladder"] = ladder.sort_values("months_ahead"), units
    frames["summary"] = _summary({name: frame for name, (frame, _) in frames.items()}, stated_tier1(accounts))

    month, unit = accounts[0].results.manifest["month"], accounts[0].unit or "unit of the volume"
    tables = {
        name: Table(
            frame.assign(month=month)[list(dict.fromkeys(["month", *frame]))].reset_index(drop=True),
            {column: text.replace(AMOUNT, unit) for column, text in units.items()},
        )
        for name, (frame, units) in frames.items()
    }
    return Results(tables, _manifest(accounts))


def _months(maturity: str) -> float:
    """To sort by: as in a month's decision, what is held or borrowed for a month comes last."""
    return math.inf if maturity == "carry" else parse_tenor(maturity)


def _trades(account: AccountMonth) -> pd.DataFrame:
    decision = account.results["decision"]
    return decision[["maturity"]].assign(amount=side_sign(account.side) * decision["amount"] + 0.0)


def _least_lag(accounts: Sequence[AccountMonth]) -> int:
    return min(book_lag_of(each.settings["account"]) for each in accounts)


def _ladder(lag: int, account: AccountMonth) -> pd.DataFrame:
    """The total is shown ``lag`` months later. An account with a longer lag moves, and so keeps its dates."""
    ladder, later = account.results["ladder"], book_lag_of(account.settings["account"]) - lag
    matures = (pd.PeriodIndex(ladder["matures"], freq="M") + later).astype(str)
    signed = {name: side_sign(account.side) * ladder[name] + 0.0 for name in ("before", "after")}
    return pd.DataFrame({"matures": matures, "months_ahead": ladder["months_ahead"] + later, **signed})


def _projections(cases: Sequence[str], account: AccountMonth) -> pd.DataFrame:
    """Without a client rate, an account's own table has the book's interest alone, which is no income."""
    table = account.results["projections"]
    plan = table[(table["strategy"] == PLAN) & table["case"].isin(cases)]
    return plan[["case", "months_ahead"]].assign(
        income=plan["income"] if account.results["summary"]["margin"].notna().all() else np.nan,
        deposits=plan["volume"] * (account.side == "deposit"),
        mortgages=plan["volume"] * (account.side == "mortgage"),
    )


def _accounts(accounts: Sequence[AccountMonth]) -> Columns:
    rows = []
    for each in accounts:
        summary = each.results["summary"].iloc[0]
        rows.append(
            {
                "account": each.name,
                "side": each.side,
                **summary[["volume", "margin", "life"]],
                "income": summary["margin"] * summary["volume"] / 100,
                "book": each.results.manifest["book"]["source"],
                "approved_by": each.approval.by if each.approval else "",
                "digest": short_digest(each.results.manifest),
            }
        )
    return pd.DataFrame(rows), {"volume": AMOUNT, "margin": PERCENT, "life": "years", "income": YEARLY}


def _summary(frames: Mapping[str, pd.DataFrame], tier1: set[float]) -> Columns:
    accounts, trades, shares = frames["accounts"], frames["trades_by_account"], {}
    for kind, table, column in (("value", "net_position", "net"), ("income", "income", "change")):
        if len(tier1) == 1 and table in frames:
            loss = max(0.0, -frames[table][column].min())
            shares[f"tier1_{kind}_share"] = loss / max(tier1), "share of Tier 1"
    deposits, mortgages = (accounts["volume"][accounts["side"] == s].sum() for s in ("deposit", "mortgage"))
    by_term = trades["amount"].groupby(trades["maturity"].replace("carry", "1M").to_numpy()).sum()
    return one_row(
        volume=(deposits + mortgages, AMOUNT),
        deposits=(deposits, AMOUNT),
        mortgages=(mortgages, AMOUNT),
        net_volume=(deposits - mortgages, _INVESTED),
        income=(math.fsum(accounts["income"]), YEARLY),
        gross_traded=(np.abs(trades["amount"]).sum(), AMOUNT),
        net_traded=(np.abs(by_term).sum(), AMOUNT),
        **shares,
    )


def _manifest(accounts: Sequence[AccountMonth]) -> dict[str, object]:
    listed = [
        {
            "account": each.name,
            "folder": str(each.folder.absolute()),
            "manifest_sha256": each.digest,
            "approval": asdict(each.approval) if each.approval else None,
            "stale": each.stale,
            "trade_lag": trade_lag_of(each.settings["account"]),
        }
        for each in accounts
    ]
    return {
        "account": "Total",
        "month": accounts[0].results.manifest["month"],
        "unit": accounts[0].unit,
        "currency": accounts[0].currency,
        "trade_lag": _least_lag(accounts),
        "accounts": listed,
        "fingerprint": fingerprint(listed, source_fingerprint()),
        "versions": {**versions(), "source_sha256": source_fingerprint()},
    }
