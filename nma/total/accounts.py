"""Read one month of several accounts, refuse those that cannot be added, and warn where they differ."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from nma.basics.findings import Finding
from nma.basics.money import MoneyUnit, Side
from nma.basics.months import Month
from nma.errors import InputError
from nma.outlook.cases import HELD, OWN
from nma.record import read_history, stale_months
from nma.settings import RiskSettings
from nma.settings.account import trade_lag_of
from nma.store import OutputFolder, Results, read_results
from nma.store.approvals import ApprovalEntry, checked_approval, manifest_digest
from nma.store.inputs import quotes_in

# A warning on the total: its subject, its plain sentence and its remedy.
_Doubt = tuple[str, str, str]


@dataclass(frozen=True, eq=False)
class AccountMonth:
    """``name`` is the account's, with a number where several share it. ``digest`` is its manifest's."""

    name: str
    folder: Path
    results: Results
    digest: str
    approval: ApprovalEntry | None
    stale: bool

    @property
    def settings(self) -> Mapping[str, Any]:
        return dict(self.results.manifest["settings"])

    @property
    def side(self) -> Side:
        return self.settings["account"]["side"]

    @property
    def unit(self) -> str | None:
        return self.settings["account"]["unit"]

    @property
    def currency(self) -> str:
        return str(self.results["risk"]["currency"].iloc[0])


def read_accounts(outs: Sequence[Path], month: Month | str | None) -> list[AccountMonth]:
    """Without a ``month``, the latest, which must be the same for all."""
    folders = [OutputFolder(out) for out in outs]
    for folder in folders:
        if not folder.months():
            raise InputError(f"No month is published in {folder.path}. Name the accounts' output folders.")
    months = [folder.choose(month) for folder in folders]
    if len(set(months)) > 1:
        ends = ", ".join(f"{folder.path} ends in {end}" for folder, end in zip(folders, months, strict=True))
        shared = set.intersection(*(set(folder.months()) for folder in folders))
        other = f", or add `--month {max(shared)}`" if shared else ""
        raise InputError(f"The accounts' months differ: {ends}. Run those that are behind{other}.")
    accounts = [_read(folder, months[0]) for folder in folders]
    _require_addable(accounts)
    if len({each.name for each in accounts}) < len(accounts):
        return [replace(each, name=f"{place}. {each.name}") for place, each in enumerate(accounts, 1)]
    return accounts


def _read(folder: OutputFolder, month: Month) -> AccountMonth:
    path, approval = folder.of(month), checked_approval(folder.path, str(month))
    results, stale = read_results(path), month in stale_months(read_history(folder))
    return AccountMonth(results.manifest["account"], path, results, manifest_digest(path), approval, stale)


def _require_addable(accounts: Sequence[AccountMonth]) -> None:
    """Two units may be spelled differently and mean the same, as "CHF million" and "Mio. CHF" do."""
    for one, other in combinations(accounts, 2):
        if one.digest == other.digest:
            raise InputError(
                f"{one.folder.parent} and {other.folder.parent} hold the very same results, "
                "which would count twice. Name each account once."
            )
    units = {each.folder.parent: each.unit for each in accounts}
    if len(set(map(MoneyUnit.of, units.values()))) > 1:
        raise _not_addable("units", "[account] unit", units)
    currencies = {each.folder.parent: each.currency for each in accounts}
    if len(set(map(str.upper, currencies.values()))) > 1:
        raise _not_addable("currencies", "[risk] currency", currencies)


def _not_addable(what: str, setting: str, values: Mapping[Path, str | None]) -> InputError:
    named = ", ".join(f"{folder} has {value or 'none'}" for folder, value in values.items())
    return InputError(
        f"The accounts' {what} differ, so their amounts cannot be added: {named}. Nothing is converted. "
        f"Leave an account out, or correct its {setting} and run the month again."
    )


def cases_of(account: AccountMonth) -> list[str]:
    """A month of the first release has none."""
    tables = account.results.tables
    return list(account.results["projections"]["case"].unique()) if "projections" in tables else []


def shared_cases(accounts: Sequence[AccountMonth]) -> list[str]:
    """The cases that every account has, with the same move of the rates.

    Their volumes and client rates may move differently: a run on the deposits need not touch the mortgages.
    """
    everywhere = [case for case in cases_of(accounts[0]) if all(case in cases_of(a) for a in accounts)]
    return [case for case in everywhere if len({_rate_move(each, case) for each in accounts}) == 1]


def _rate_move(account: AccountMonth, case: str) -> Hashable:
    """How one of the bank's own cases moves the rates. It is None for a built-in case, which never differs.

    If the bank calls a scenario "up", then "up" is still the built-in case, and "up (own)" is the bank's.
    """
    own = account.settings.get("scenarios", {}).get(case.removesuffix(OWN))
    if own is None or case + OWN in cases_of(account):
        return None
    moves = own["rates_bp"]
    if len(set(moves)) == 1:
        return moves[0]
    return tuple(zip(account.settings["model"]["key_rates"], moves, strict=True))


def can_add(accounts: Sequence[AccountMonth], table: str) -> bool:
    """Whether all accounts have the table. Bridges must start in one month, and key rates be the same."""
    if not all(table in each.results for each in accounts):
        return False
    frames = [each.results[table].filter(["since", "key_rate"]) for each in accounts]
    return all(frame.equals(frames[0]) for frame in frames)


def stated_tier1(accounts: Sequence[AccountMonth]) -> set[float]:
    """It is the bank's, so one account may state it for all."""
    return {tier1 for each in accounts if (tier1 := each.settings["risk"].get("tier1"))}


def total_findings(accounts: Sequence[AccountMonth]) -> Iterator[Finding]:
    """Yield the warnings on the total, and then those of each account."""
    for doubts in (_differences, _gaps, _left_out, _states):
        for subject, plain, remedy in doubts(accounts):
            yield Finding("total", subject, "warning", f"{plain} {remedy}", plain)
    for each in accounts:
        for row in each.results["validation"].query("severity == 'warning'").to_dict("records"):
            message = row["message"]
            yield Finding(row["check"], each.name, "warning", message, row.get("plain") or message)


def _names(accounts: Iterable[AccountMonth]) -> str:
    return ", ".join(f"“{each.name}”" for each in accounts)


def _differences(accounts: Sequence[AccountMonth]) -> Iterator[_Doubt]:
    def differ(value: Callable[[AccountMonth], Hashable]) -> bool:
        return len(set(map(value, accounts))) > 1

    if len({(each.results.manifest["account"], each.side) for each in accounts}) < len(accounts):
        plain = "Several accounts have the same name and side, so one may count twice."
        yield "names", plain, "Give each its own [account] name."
    if accounts[0].unit is None and len(accounts) > 1:
        plain = "The accounts name no unit, so it is only assumed that their amounts can be added."
        yield "units", plain, "Set [account] unit in each."
    if differ(_shock_sizes):
        plain = "The accounts use different supervisory shocks, so the sums are not those of one shock."
        yield "shocks", plain, "Give them the same [risk] regime, shocks_bp and floor_bp."
    if len(stated_tier1(accounts)) > 1:
        plain = "The accounts state different amounts of Tier 1, so the total gives no shares of it."
        yield "Tier 1", plain, "Give them the same [risk] tier1."
    if differ(lambda each: tuple(quotes_in(each.results).round(6).items())):
        plain = "The accounts were decided on different market rates."
        yield "curve", plain, "Give them the same [data] curve."
    if differ(lambda each: each.settings["trading"].get("day_count", "30/360")):
        plain = "The accounts count interest days differently, although their trades are netted."
        yield "day count", plain, "Give them the same [trading] day_count."
    if differ(lambda each: trade_lag_of(each.settings["account"])):
        plain = "The accounts deal in different months, so their trades and maturities may not net."
        yield "trade lag", plain, "Give their files the same trade_lag."


def _shock_sizes(account: AccountMonth) -> Hashable:
    risk = account.results["risk"].iloc[0]
    floor = RiskSettings.model_validate(account.settings["risk"]).floor
    return risk["parallel_bp"], risk["short_bp"], risk["long_bp"], floor


def _gaps(accounts: Sequence[AccountMonth]) -> Iterator[_Doubt]:
    if lacking := [each for each in accounts if each.results["summary"]["margin"].isna().any()]:
        plain = f"There is no total income, as there is no client rate for {_names(lacking)}."
        yield "income", plain, "Add [data] client_rate."
    if older := [each for each in accounts if not cases_of(each)]:
        plain = f"The named cases are left out, as an earlier release published {_names(older)} without them."
        yield "cases", plain, "They come with the next month."
        return
    if older := [each for each in accounts if "planned_trades" not in each.results]:
        plain = (
            f"The income of the named cases may be far too high: an earlier release forecast {_names(older)} "
            "with other later trades than it advises."
        )
        yield "cases", plain, "Do not use it. The next month has it right."
    shared = [*shared_cases(accounts), HELD]  # It is built in, so nobody can state it.
    if apart := dict.fromkeys(case for each in accounts for case in cases_of(each) if case not in shared):
        plain = f"Cases that not all accounts have with the same rates are left out: {', '.join(apart)}."
        yield "cases", plain, "State them in each account's [scenarios]."


def _left_out(accounts: Sequence[AccountMonth]) -> Iterator[_Doubt]:
    """A sum over some of the accounts would pass for the whole, so there is none."""
    lacking = [each for each in accounts if "net_position" not in each.results]
    if 0 < len(lacking) < len(accounts):
        names = _names(lacking)
        plain = f"The net position and the split are left out: there is no reference book for {names}."
        yield "net position", plain, "Name its house mix under [benchmarks], and run the month again."
    if any("bridge" in each.results for each in accounts) and not can_add(accounts, "bridge"):
        plain = "The bridge of the income is left out, as not all accounts have one from the same month."
        yield "bridge", plain, "It comes when all have published the month before."


def _states(accounts: Sequence[AccountMonth]) -> Iterator[_Doubt]:
    if dealt := [each for each in accounts if each.results.manifest["book"]["executed"]]:
        plain = (
            f"The desk has already traded for {_names(dealt)}. The net trades are still the advice, and must "
            "not be dealt again."
        )
        yield "executed trades", plain, "All other figures are after the executed trades."
    if stale := [each for each in accounts if each.stale]:
        plain = f"The advice for {_names(stale)} was given on a book that has since changed."
        yield "stale months", plain, "`nma report` on its folder says how to redo it."
