"""``nma run --dry-run`` and ``nma compare``. They need no Prefect, and publish nothing."""

from collections.abc import Sequence
from pathlib import Path

from nma.basics.months import parse_month
from nma.store import OutputFolder
from nma.trials import compare_trials, keep_trial
from nma_cli.outcome import print_side_by_side, print_trial
from nma_cli.report import say_waiting
from nma_cli.terminal import print_wrapped


def dry_run(
    config: Path,
    out: Path,
    month: str | None,
    verify: bool,
    assignments: Sequence[str],
    proposal: str | None,
    name: str | None,
) -> None:
    folder, asked = OutputFolder(out.absolute()), parse_month(month) if month else None
    print_trial(*keep_trial(config, folder, name, asked, assignments, proposal, verify))


def compare(config: Path | None, folder: OutputFolder, names: Sequence[str]) -> None:
    with folder.held(None, say_waiting):
        comparison = compare_trials(config, folder, names)
    print(f"\n{comparison.title}\n")
    for heading, text in comparison.descriptions:
        print_wrapped(f"{heading}: {text}", bullet=True)
    print_side_by_side(comparison.grid())
    print("\nThe page is {}, and the workbook {}.".format(*folder.comparison))
