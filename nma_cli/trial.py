"""``nma run --dry-run`` and ``nma compare``. They need no Prefect, and publish nothing."""

from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

from nma.basics.fingerprint import remembering
from nma.basics.months import parse_month
from nma.reports.comparison import NOTES, proposal_grid
from nma.reports.layout import Grid
from nma.settings import load_settings
from nma.store import OutputFolder
from nma.trials import compare_trials, keep_trial
from nma_cli.outcome import print_trial
from nma_cli.report import say_waiting
from nma_cli.terminal import print_table, print_wrapped


def dry_run(
    config: Path,
    out: Path,
    month: str | None,
    verify: bool,
    assignments: Sequence[str],
    proposal: str | None,
    name: str | None,
) -> None:
    settings, folder = load_settings(config), OutputFolder(out.absolute())
    folder.check_owner(settings.account)
    asked = parse_month(month) if month else None
    with remembering(folder.private("cache"), settings.operations.cache_mb):
        results, report = keep_trial(settings, folder, name, asked, assignments, proposal, verify)
    print_trial(results, report)
    if grid := proposal_grid(results):
        _print_grid(grid)


def compare(config: Path, out: Path, names: Sequence[str]) -> None:
    settings, folder = load_settings(config), OutputFolder(out.absolute())
    cache = remembering(folder.private("cache"), settings.operations.cache_mb)
    with folder.held(settings.account, say_waiting), cache:
        comparison = compare_trials(settings, folder, names)
    print(f"\n{comparison.title}\n")
    for heading, text in comparison.descriptions:
        print_wrapped(f"{heading}: {text}", bullet=True)
    _print_grid(comparison.grid())
    print("\nThe page is {}, and the workbook {}.".format(*folder.comparison))


def _print_grid(grid: Grid) -> None:
    for block in grid.blocks(1, 6):
        print()
        rows = [[fill(str(label), 42), *(fill(str(x), 18) for x in cells)] for label, *cells in block.rows]
        print_table([fill(str(heading), 18) for heading in block.headings], rows)
    print()
    print_wrapped(" ".join(NOTES))
