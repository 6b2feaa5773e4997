"""``nma check``: what was read, from where, and every finding at once."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from rich.console import Console
from rich.text import Text

from nma import data
from nma.basics.findings import Finding, Severity
from nma.basics.months import Month, tenor_label
from nma.basics.wording import counted
from nma.book import UnpublishedError, volume_scale
from nma.book.bank_files import TradesFile
from nma.book.reconciliation import check_coupons, trade_lag_hint
from nma.data import DataRequirements, Origin, Panel
from nma.errors import InputError
from nma.record import breach_findings, executions_to_review, read_book
from nma.settings import AccountSettings, Settings
from nma.settings.checks import settings_findings
from nma.store import OutputFolder

_STYLES: dict[Severity, str] = {"passed": "green", "note": "cyan", "warning": "yellow", "error": "bold red"}


def check(settings: Settings, folder: OutputFolder, month: Month | None, as_json: bool) -> None:
    """With ``as_json``, print the panel if every source can be read, whether or not a run could use it."""
    panel = data.read_sources(settings.data, folder.downloads, month)
    try:
        needs, no_month = _needs(settings, panel, month), []
    except InputError as error:
        needs, no_month = None, [Finding("common month", "curve and volume", "error", str(error))]
    origins, findings = _read_book(settings.account, panel, needs)
    origins, findings = [*panel.origins, *origins], [*panel.findings, *findings]
    if needs:
        findings += _settings_findings(settings, panel, needs)
    if as_json:
        findings += data.client_rate_unit(panel, needs) if needs else []
        _show_findings(Console(stderr=True), [finding for finding in findings if finding.severity != "error"])
        data.require_valid(findings)
        print(json.dumps(_as_dict(panel), indent=1))
        return

    console = Console()
    _show(console, ("Read", "bold"))
    for origin in origins:
        published = f", published {origin.published}" if origin.published else ""
        _show(console, (f"  {origin.series:<12}", "bold"), (origin.location + published, ""))
        _show(console, (f"  {'':<12}{origin.description}", "dim"))
    heading, findings = "Findings", [*findings, *no_month]
    if needs:
        unread = {finding.subject for finding in panel.findings if finding.severity == "error"}
        findings += [each for each in data.validate(panel, needs) if each.subject not in unread]
        if not any(finding.severity == "error" for finding in findings):
            findings += [f for f in _book_findings(settings, panel, needs.last, folder) if f not in findings]
        heading += f" for {needs.first}" + (f" to {needs.last}" if needs.first < needs.last else "")
    _show(console, (f"\n{heading}", "bold"))
    _show_findings(console, findings)
    counts = Counter(finding.severity for finding in findings)
    tally = ", ".join(counted(counts[s], s, s if s == "passed" else "") for s in _STYLES if counts[s])
    verdict = "A run would stop." if counts["error"] else "The data is ready for a run."
    _show(console, (f"\n{tally}. {verdict}", "bold"))
    data.require_valid(findings)


def _read_book(
    account: AccountSettings, panel: Panel, needs: DataRequirements | None
) -> tuple[list[Origin], list[Finding]]:
    origins, findings = [], trade_lag_hint(account)
    for name, source in (("positions", account.positions), ("executed", account.executed)):
        if source is None:
            continue
        try:
            file = TradesFile.read(source, account)
            origins.append(replace(file.origin, series=name))
            findings += file.findings
            findings += check_coupons(file, panel.curve, needs.last, account) if needs else []
        except InputError as error:
            findings.append(Finding("readable", name, "error", str(error)))
    return origins, findings


def _settings_findings(settings: Settings, panel: Panel, needs: DataRequirements) -> list[Finding]:
    """Amounts are held against the volume, so there are none where other findings say that it is missing."""
    volumes = [panel.volume.get(month - needs.volume_lag, 0) for month in (needs.first, needs.last)]
    if not volumes[1] > 0 or (settings.account.start_volume and not volumes[0] > 0):
        return []
    scale = volume_scale(panel, settings.account, needs.first, needs.volume_lag)
    return list(settings_findings(settings, scale * float(volumes[1])))


def _book_findings(settings: Settings, panel: Panel, month: Month, folder: OutputFolder) -> list[Finding]:
    try:
        inherited = read_book(settings, panel, month, folder)
        return [*inherited.findings, *breach_findings(executions_to_review(settings, inherited, folder))]
    except InputError as error:
        # Before the first backfill nothing is wrong with the data.
        severity: Severity = "warning" if isinstance(error, UnpublishedError) else "error"
        return [Finding("source", "book", severity, str(error))]


def _needs(settings: Settings, panel: Panel, month: Month | None) -> DataRequirements | None:
    """Where only the curve or the volume could be read, that one is checked up to its own end."""
    lag = settings.data.volume_lag
    if panel.curve.empty and panel.volume.empty:
        return None
    if month is None:
        if panel.curve.empty:
            month = panel.volume.index[-1] + lag
        else:
            month = panel.curve.index[-1] if panel.volume.empty else data.latest_month(panel, lag)
    start = settings.account.start
    return DataRequirements.of(settings, month if start is None else min(start, month), month)


def _as_dict(panel: Panel) -> dict[str, dict]:
    return {
        "curve": {
            str(month): {tenor_label(int(str(tenor))): rate for tenor, rate in quotes.dropna().items()}
            for month, quotes in panel.curve.iterrows()
        },
        "volume": {str(month): value for month, value in panel.volume.items()},
        "client_rate": {str(month): value for month, value in panel.client_rate.items()},
    }


def _show_findings(console: Console, findings: Sequence[Finding]) -> None:
    """The gravest come last, next to the prompt."""
    for finding in sorted(findings, key=lambda finding: list(_STYLES).index(finding.severity)):
        severity = f"  {finding.severity:<8}", _STYLES[finding.severity]
        _show(console, severity, (f"{finding.subject}: ", "bold"), (finding.message, ""))


def _show(console: Console, *parts: tuple[str, str]) -> None:
    """Text from the user's files is neither markup nor terminal codes, and a path stays on one line."""
    line = Text()
    for text, style in parts:
        visible = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
        line.append(visible.encode(console.encoding, "backslashreplace").decode(console.encoding), style)
    console.print(line, soft_wrap=True)
