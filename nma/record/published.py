"""The published months as a new run meets them: their book, their standing, and the versions they replace."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from nma.basics.findings import Finding
from nma.basics.months import Month, describe_months, trade_labels
from nma.book import Advice, OpeningBook, PublishedBook, find_stale, inherit
from nma.data import Panel
from nma.errors import InputError
from nma.record.execution import breach_findings, executions_to_review
from nma.settings import Settings
from nma.store import OutputFolder, PosedMonth, Publication, read_results
from nma.store.approvals import approval_in_force, checked_approval, time_text
from nma.store.folder import Status, is_published, warnings_in
from nma.store.inputs import INPUT_TABLES, MonthInputs, advice_in, book_in, input_changes, month_fingerprint
from nma.store.results import is_whole
from nma.store.tables import AMOUNT
from nma.store.versions import (
    FILES_ALTERED,
    Version,
    advice_differs,
    versions_frame,
    versions_of,
    why_replaced,
)
from nma.topics import SolvedMonth

_CHECK = "replaced advice"


def read_book(settings: Settings, panel: Panel, month: Month, folder: OutputFolder) -> OpeningBook:
    """The market of ``month``, and its book before the trades. Nothing is written."""
    start = settings.account.start
    earlier = [each for each in folder.months() if start is not None and start <= each < month]
    advice = _read_advice(folder, earlier)
    return inherit(settings, panel, month, advice, _read_books(folder, settings, month))


def months_to_redo(folder: OutputFolder, solved: SolvedMonth, corrected: bool) -> list[str]:
    """Say which later months to run again, now that this one is published.

    Those that were decided on another book are stale. If this month's inputs were ``corrected``, the other
    later months may rest on the old inputs too.
    """
    month = solved.month
    later = [each for each in folder.months() if each > month and is_whole(folder.of(each))]
    advice, stale, sentences = _read_advice(folder, later), [], []
    if solved.posed.settings.account.start is not None:
        stale = find_stale(solved.book, month + 1, advice, solved.posed.inherited.on_file)
    if stale:
        sentences.append(f"Now stale: {describe_months(stale)}, decided on another book than {month} leaves.")
    if others := [each for each in later if corrected and each not in stale]:
        sentences.append(f"Published before this correction: {describe_months(others)}.")
    affected = sorted({*stale, *others})
    if still_open := [each for each in affected if not advice[each].approved]:
        sentences.append(f"Redo that with `nma backfill --from {still_open[0]} --to {still_open[-1]}`.")
    if final := [each for each in affected if advice[each].approved]:
        sentences.append(f"What is approved stays until `nma unapprove`: {describe_months(final)}.")
    return sentences


def _read_advice(folder: OutputFolder, months: Iterable[Month]) -> dict[Month, Advice]:
    advice = {}
    for month in months:
        approved = checked_approval(folder.path, str(month)) is not None
        advice[month] = advice_in(read_results(folder.of(month), ["decision"]), approved)
    return advice


def _read_books(folder: OutputFolder, settings: Settings, month: Month) -> dict[Month, PublishedBook]:
    """Return the books that the month needs: the last one before it, and all if the account has files.

    The month itself and later ones may be damaged, since running them again is the remedy.
    """
    account, months, books = settings.account, folder.months(), {}
    if not account.trade_lags:
        months = [each for each in months if account.start and account.start <= each < month][-1:]
    for each in months:
        try:
            books[each] = book_in(read_results(folder.of(each), ["positions", "matured"]))
        except InputError:
            if each < month and (each >= account.start if account.start else each == month - 1):
                raise
    return books


def standing(folder: OutputFolder, posed: PosedMonth) -> Publication | None:
    """Say whether the published month is approved, current or outdated. Return None if there is none."""
    month = posed.inherited.market.month
    path, approval = folder.of(month), checked_approval(folder.path, str(month))
    if not folder.has(month):
        return None
    if not is_whole(path):
        return Publication(path, "outdated", changes=(FILES_ALTERED,))
    then, now = MonthInputs.published(read_results(path, INPUT_TABLES)), MonthInputs.of(posed)
    changes = input_changes(then, now)
    status: Status = "approved" if approval else "outdated" if changes else "current"
    return Publication(path, status, changes=changes, other_code=then.code != now.code, approval=approval)


def warnings_since(folder: OutputFolder, posed: PosedMonth) -> tuple[str, ...]:
    """Return a published month's own warnings, the new ones on its inputs, and any breach since."""
    published = warnings_in(read_results(folder.of(posed.inherited.market.month), ["validation"]))
    breaches = breach_findings(executions_to_review(posed.settings, posed.inherited, folder))
    return tuple(dict.fromkeys([*published, *(finding.message for finding in (*posed.warnings, *breaches))]))


def with_versions(solved: SolvedMonth, folder: OutputFolder, verified: bool = False) -> SolvedMonth:
    """If the month replaces or has replaced another version, add the table ``versions`` and a finding."""
    versions, path = versions_of(folder, solved.month), folder.of(solved.month)
    if is_published(path, month_fingerprint(solved.posed), verified):
        verified = verified or bool(versions[-1].results and versions[-1].results.manifest.get("verified"))
        versions.pop()  # that is this very version
    if not versions:
        return solved
    causes = why_replaced(versions[-1], MonthInputs.of(solved.posed), verified)
    versions.append(Version(len(versions) + 1, path, causes, _trades(solved), None))
    table = versions_frame(versions), {"version": "index", "amount": AMOUNT}
    findings = (*solved.findings, _finding(solved, versions))
    return replace(solved, findings=findings, record_tables={**solved.record_tables, "versions": table})


def with_published_advice(trial: SolvedMonth, folder: OutputFolder) -> SolvedMonth:
    """Add a warning to a trial whose month is published with other trades."""
    month = trial.month
    if not folder.has(month):
        return trial
    published = versions_of(folder, month)[-1]
    tried = Version(published.number + 1, published.folder, (), _trades(trial), None)
    if not advice_differs([published, tried], trial.problem.volume):
        return trial
    state = "approved" if approval_in_force(folder.path, str(month)) else "published"
    plain = (
        f"The advice for {month} is already {state}, with other trades than this trial's. That advice stands."
    )
    finding = Finding("published advice", "record", "warning", f"{plain} It is in {published.folder}.", plain)
    return replace(trial, findings=(*trial.findings, finding))


def _trades(solved: SolvedMonth) -> dict[str, float]:
    labels = trade_labels(solved.problem.trading.maturities)
    return dict(zip(labels, solved.evaluation.trades.tolist(), strict=True))


def _finding(solved: SolvedMonth, versions: Sequence[Version]) -> Finding:
    first, this = versions[0], versions[-1]
    since = f", first published on {time_text(first.published_at)}" if first.published_at else ""
    message = f"This is version {this.number} of {solved.month}{since}. {' '.join(this.causes)}"
    if not advice_differs(versions, solved.problem.volume):
        return Finding(_CHECK, "record", "note", message)
    message += " An earlier version advised other trades."
    if solved.posed.inherited.executed is None:
        message += " If the desk has dealt on it, list what was dealt under [account] executed."
    message += " `nma approve` keeps a month from being replaced."
    plain = "This replaces earlier advice for the same month, which had other trades. Do not deal both."
    return Finding(_CHECK, "record", "warning", message, plain)
