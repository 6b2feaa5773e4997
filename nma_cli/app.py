"""The commands and their options. Each imports its work late, so that ``--help`` is instant."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nma.errors import InputError

if TYPE_CHECKING:
    from nma.store import OutputFolder

app = typer.Typer(
    help="Plan the monthly trades of savings deposits and variable-rate mortgages.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Config = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The account's settings.  [default: ./nma.toml, else the example]"),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The account's output folder.")]
OneMonth = Annotated[str | None, typer.Option("--month", metavar="YYYY-MM", help="By default the latest.")]
First = Annotated[str, typer.Option("--from", metavar="YYYY-MM", help="The first month.")]
Last = Annotated[str, typer.Option("--to", metavar="YYYY-MM", help="The last month.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port on 127.0.0.1.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting, such as trading.lot_size=10."),
]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who does it.  [default: your login name]")]
Owner = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="Refuse the folder of any other account.")
]
# Every command takes --config and --out, so that a script can pass them to all.
UnusedConfig = Annotated[Path | None, typer.Option("--config", hidden=True)]
UnusedOut = Annotated[Path | None, typer.Option("--out", hidden=True)]
OUT = Path("out")


class Source(StrEnum):
    example = "example"
    snb = "snb"


class TreeName(StrEnum):
    LOWER = "lower"
    UPPER = "upper"


def _settings_file(config: Path | None) -> Path:
    if config is None and not Path("nma.toml").exists():
        from nma_cli.init import EXAMPLE_SETTINGS

        print(
            "There is no nma.toml here, so this is the built-in example, on synthetic data.", file=sys.stderr
        )
        return EXAMPLE_SETTINGS
    return (config or Path("nma.toml")).absolute()


def _own_settings(config: Path | None) -> Path | None:
    return config or (Path("nma.toml") if Path("nma.toml").exists() else None)


def _folder_of(config: Path | None, out: Path) -> "OutputFolder":
    """For commands that need no settings. Settings that are given must be those of the folder's account."""
    from nma.settings import load_settings
    from nma.store import OutputFolder

    folder = OutputFolder(out)
    if config is not None:
        folder.check_owner(load_settings(config).account)
    return folder


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"nma-planner {version('nma-planner')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    source: Annotated[Source, typer.Option(help="Synthetic files, or the SNB's portal.")] = Source.example,
    config: UnusedConfig = None,
    out: UnusedOut = None,
) -> None:
    """Write a commented nma.toml that runs."""
    from nma_cli.init import init

    init(folder, from_snb=source is Source.snb)


@app.command()
def check(
    config: Config = None,
    out: Out = OUT,
    month: OneMonth = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only the monthly panel.")] = False,
) -> None:
    """Read and validate the data."""
    from nma.basics.months import parse_month
    from nma.settings import load_settings
    from nma.store import OutputFolder
    from nma_cli.check import check
    from nma_cli.serve import require_valid_schedule

    config = _settings_file(config)
    settings = load_settings(config)
    require_valid_schedule(settings, config)
    check(settings, OutputFolder(out), parse_month(month) if month else None, as_json)


@app.command()
def run(
    config: Config = None,
    out: Out = OUT,
    month: OneMonth = None,
    verify: Annotated[bool, typer.Option("--verify", help="Check against the paper's program too.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Publish nothing: write a trial report.")
    ] = False,
    assignments: Set = None,
    propose: Annotated[
        list[str] | None,
        typer.Option(metavar="TRADES", help="Price your own trades too, such as 5Y=300,10Y=100."),
    ] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="Keep the trial under this name.")] = None,
) -> None:
    """Decide one month's trades and publish them."""
    if dry_run:
        from nma.trials import keep_trial
        from nma_cli.outcome import print_trial

        proposal = ",".join(propose) if propose else None
        print_trial(
            *keep_trial(_settings_file(config), out, name, month, assignments or [], proposal, verify)
        )
        return
    if name is not None:
        raise InputError("--name needs --dry-run: only a trial has a name. Add that, or leave --name out.")
    if propose:
        raise InputError(
            "--propose needs --dry-run. To record trades that were really made, see [account] executed."
        )
    if assignments:
        raise InputError(
            "--set needs --dry-run: a published month rests on nma.toml alone. To publish with "
            f"{assignments[0]}, write it there."
        )
    from nma_cli.run import run

    run(_settings_file(config), out, month, verify)


@app.command()
def compare(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="Trials kept with --name.")],
    config: Owner = None,
    out: Out = OUT,
) -> None:
    """Set trials beside the published advice and the house mix."""
    from nma_cli.report import compare

    config = _own_settings(config)
    compare(config, _folder_of(config, out), names)


@app.command()
def backfill(
    first: First,
    last: Last,
    config: Config = None,
    out: Out = OUT,
    redo: Annotated[
        bool, typer.Option("--redo", help="Also decide anew the months for which only the code has changed.")
    ] = False,
) -> None:
    """Run each month of a range, in order."""
    from nma_cli.run import backfill

    backfill(_settings_file(config), out, first, last, redo)


@app.command()
def approve(
    config: Owner = None,
    out: Out = OUT,
    month: OneMonth = None,
    by: By = None,
    digest: Annotated[
        str | None,
        typer.Option(
            metavar="TEXT", help="The digest on the page that you read. Another version is refused."
        ),
    ] = None,
) -> None:
    """Make a published month final."""
    from nma.basics.months import parse_month
    from nma_cli.approval import approve

    approve(_folder_of(config, out), parse_month(month) if month is not None else None, by, digest)


@app.command()
def unapprove(
    month: Annotated[str, typer.Option(metavar="YYYY-MM", help="The approved month.")],
    config: Owner = None,
    out: Out = OUT,
    by: By = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the log.")] = "",
) -> None:
    """Take a month's approval back. Both stay in the log."""
    from nma.basics.months import parse_month
    from nma_cli.approval import unapprove

    unapprove(_folder_of(config, out), parse_month(month), by, reason)


@app.command()
def backtest(
    first: First,
    last: Last,
    config: Config = None,
    out: Out = OUT,
    assignments: Set = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="Also run each value, such as decision.hedge=0,0.5,1."),
    ] = None,
) -> None:
    """Compare the optimiser with constant mixes on history."""
    from nma_cli.run import backtest

    backtest(_settings_file(config), out, first, last, assignments or [], vary or [])


@app.command()
def report(config: Owner = None, out: Out = OUT, month: OneMonth = None) -> None:
    """Write the history page and a month's workbook."""
    from nma.basics.months import parse_month
    from nma_cli.report import report

    report(_folder_of(config, out), parse_month(month) if month else None)


@app.command()
def total(
    accounts: Annotated[list[Path], typer.Argument(metavar="OUT...", help="The accounts' output folders.")],
    month: OneMonth = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The total goes to DIR/total.")] = OUT,
    config: UnusedConfig = None,
) -> None:
    """Add several accounts up, and net their trades."""
    from nma.basics.months import parse_month
    from nma.store import OutputFolder
    from nma_cli.report import total

    total(accounts, parse_month(month) if month else None, OutputFolder(out))


@app.command()
def ui(
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The account's settings, for the login.  [default: ./nma.toml]"),
    ] = None,
    out: Out = OUT,
    port: Port = 4200,
) -> None:
    """Show this folder's runs in the Prefect UI."""
    from nma_cli.serve import ui

    ui(_own_settings(config), out, port)


@app.command()
def serve(config: Config = None, out: Out = OUT, port: Port = 4200) -> None:
    """Run the Prefect UI and the monthly schedule."""
    from nma_cli.serve import serve

    serve(_settings_file(config), out, port)


@app.command()
def solve(
    file: Path,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="Solve the paper's program with this Pyomo solver.")
    ] = None,
    config: UnusedConfig = None,
    out: UnusedOut = None,
) -> None:
    """Solve one problem file."""
    from nma_cli.research import solve

    solve(file, solver, as_json)


@app.command()
def export(
    file: Annotated[Path, typer.Argument(help="Ends in .lp or .mps, or in .toml for a problem file.")],
    config: Config = None,
    out: Out = OUT,
    month: OneMonth = None,
    tree: Annotated[TreeName, typer.Option(help="For .lp and .mps.")] = TreeName.LOWER,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="For .lp and .mps. By default the unstressed one.")
    ] = None,
) -> None:
    """Write a month's program to a file."""
    from nma_cli.research import export

    export(_settings_file(config), out, month, file, tree.value, scenario)


@app.command()
def study(config: UnusedConfig = None, out: Out = OUT) -> None:
    """Repeat the paper's numerical study."""
    from nma_cli.research import study

    study(out)
