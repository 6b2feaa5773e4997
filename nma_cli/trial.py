"""``nma run --dry-run``: decide a month on the account's real book, without Prefect, and publish nothing."""

from collections.abc import Sequence
from pathlib import Path

from nma.api import trial_month
from nma.basics.fingerprint import remembering
from nma.basics.months import parse_month
from nma.reports.trial import save_trial
from nma.settings import load_settings
from nma.settings.overrides import parse_overrides, with_overrides
from nma.store import OutputFolder, previous_results
from nma_cli.outcome import print_trial


def dry_run(
    config: Path, out: Path, month: str | None, verify: bool, assignments: Sequence[str], proposal: str | None
) -> None:
    own, folder = load_settings(config), OutputFolder(out.absolute())
    folder.check_owner(own.account)
    settings = with_overrides(own, parse_overrides(assignments))
    with remembering(folder.private("cache"), settings.operations.cache_mb):
        results = trial_month(settings, parse_month(month) if month else None, folder, verify, proposal)
    results = results.as_trial(overrides=list(assignments))
    previous = previous_results(folder, parse_month(results.manifest["month"]))
    print_trial(results, save_trial(results, folder.of("trial"), previous))
