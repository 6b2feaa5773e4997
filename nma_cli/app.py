"""The commands and their options. Each imports its work late, so that ``--help`` is instant."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Context, Exit, Option, Typer

from nma.errors import InputError

if TYPE_CHECKING:
    from nma.store import OutputFolder

app = Typer(
    help="Plan the monthly trades of savings deposits and variable-rate mortgages.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

# The options that several commands share. Each takes --config and --out, so a script can pass them to all.
Config = Annotated[
    Path | None,
    Option(metavar="FILE", help="The account's settings.  [default: ./nma.toml, else the example]"),
]
Owner = Annotated[Path | None, Option(metavar="FILE", help="Refuse the folder of any other account.")]
Out = Annotated[Path, Option(metavar="DIR", help="The account's output folder.")]
Unused = Annotated[Path | None, Option(hidden=True)]
OneMonth = Annotated[str | None, Option(metavar="YYYY-MM", help="By default the latest.")]
First = Annotated[str, Option("--from", metavar="YYYY-MM", help="The first month.")]
Last = Annotated[str, Option("--to", metavar="YYYY-MM", help="The last month.")]
Port = Annotated[int, Option(min=1, max=65535, help="The port on 127.0.0.1.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a setting, such as trading.lot_size=10."),
]
By = Annotated[str | None, Option(metavar="NAME", help="Who does it.  [default: your login name]")]
OUT = Path("out")

# The options and arguments of single commands, in the order of those.
Version = Annotated[bool, Option("--version", help="Print the version.")]
Source = Annotated[Literal["example", "snb"], Option(help="Synthetic files, or the SNB's portal.")]
NewFolder = Annotated[Path, Argument(metavar="DIR")]
PanelAsJson = Annotated[bool, Option("--json", help="Print only the monthly panel.")]
Verify = Annotated[bool, Option("--verify", help="Check against the paper's program too.")]
DryRun = Annotated[bool, Option("--dry-run", help="Publish nothing: write a trial report.")]
Propose = Annotated[
    list[str] | None, Option(metavar="TRADES", help="Price your own trades too, such as 5Y=300,10Y=100.")
]
TrialName = Annotated[str | None, Option(metavar="TEXT", help="Keep the trial under this name.")]
TrialNames = Annotated[list[str], Argument(metavar="NAME...", help="Trials kept with --name.")]
Redo = Annotated[
    bool, Option("--redo", help="Also decide anew the months for which only the code has changed.")
]
Digest = Annotated[
    str | None,
    Option(metavar="TEXT", help="The digest on the page that you read. Another version is refused."),
]
Approved = Annotated[str, Option(metavar="YYYY-MM", help="The approved month.")]
Reason = Annotated[str, Option(metavar="TEXT", help="Why, for the log.")]
Vary = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUES", help="Also run each value, such as decision.hedge=0,0.5,1."),
]
Accounts = Annotated[list[Path], Argument(metavar="OUT...", help="The accounts' output folders.")]
TotalOut = Annotated[Path, Option(metavar="DIR", help="The total goes to DIR/total.")]
LoginConfig = Annotated[
    Path | None, Option(metavar="FILE", help="The account's settings, for the login.  [default: ./nma.toml]")
]
ResultAsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Solver = Annotated[
    str | None, Option(metavar="NAME", help="Solve the paper's program with this Pyomo solver.")
]
ExportFile = Annotated[Path, Argument(help="Ends in .lp or .mps, or in .toml for a problem file.")]
Tree = Annotated[Literal["lower", "upper"], Option(help="For .lp and .mps.")]
Scenario = Annotated[
    str | None, Option(metavar="NAME", help="For .lp and .mps. By default the unstressed one.")
]


def _own_settings(config: Path | None) -> Path | None:
    return config or (Path("nma.toml") if Path("nma.toml").exists() else None)


def _settings_file(config: Path | None) -> Path:
    if own := _own_settings(config):
        return own.absolute()
    from nma_cli.init import EXAMPLE_SETTINGS

    print("There is no nma.toml here, so this is the built-in example, on synthetic data.", file=sys.stderr)
    return EXAMPLE_SETTINGS


def _folder_of(config: Path | None, out: Path) -> "OutputFolder":
    """For commands that need no settings. Settings that are given must be those of the folder's account."""
    from nma.settings import load_settings
    from nma.store import OutputFolder

    folder = OutputFolder(out)
    if config is not None:
        folder.check_owner(load_settings(config).account)
    return folder


@app.callback(invoke_without_command=True, subcommand_metavar="COMMAND [ARGS]...")
def options(context: Context, version: Version = False) -> None:
    if version:
        from importlib import metadata

        print(f"nma-planner {metadata.version('nma-planner')}")
        raise Exit
    if context.invoked_subcommand is None:
        context.fail("Missing command.")


@app.command()
def init(folder: NewFolder, source: Source = "example", config: Unused = None, out: Unused = None) -> None:
    """Write a commented nma.toml that runs."""
    from nma_cli.init import init

    init(folder, from_snb=source == "snb")


@app.command()
def check(
    config: Config = None, out: Out = OUT, month: OneMonth = None, as_json: PanelAsJson = False
) -> None:
    """Read and validate the data."""
    from nma.basics.months import parse_month
    from nma.settings import load_settings
    from nma_cli.check import check
    from nma_cli.serve import require_valid_schedule

    config = _settings_file(config)
    settings = load_settings(config)
    require_valid_schedule(settings, config)
    check(settings, _folder_of(None, out), parse_month(month) if month else None, as_json)


@app.command()
def run(
    config: Config = None,
    out: Out = OUT,
    month: OneMonth = None,
    verify: Verify = False,
    dry_run: DryRun = False,
    assignments: Set = None,
    propose: Propose = None,
    name: TrialName = None,
) -> None:
    """Decide one month's trades and publish them."""
    if dry_run:
        from nma.trials import keep_trial
        from nma_cli.outcome import print_trial

        config, proposal = _settings_file(config), ",".join(propose) if propose else None
        print_trial(*keep_trial(config, out, name, month, assignments or [], proposal, verify))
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
def compare(names: TrialNames, config: Owner = None, out: Out = OUT) -> None:
    """Set trials beside the published advice and the house mix."""
    from nma_cli.report import compare

    config = _own_settings(config)
    compare(config, _folder_of(config, out), names)


@app.command()
def backfill(first: First, last: Last, config: Config = None, out: Out = OUT, redo: Redo = False) -> None:
    """Run each month of a range, in order."""
    from nma_cli.run import backfill

    backfill(_settings_file(config), out, first, last, redo)


@app.command()
def approve(
    config: Owner = None, out: Out = OUT, month: OneMonth = None, by: By = None, digest: Digest = None
) -> None:
    """Make a published month final."""
    from nma_cli.approval import approve

    approve(_folder_of(config, out), month, by, digest)


@app.command()
def unapprove(
    month: Approved, config: Owner = None, out: Out = OUT, by: By = None, reason: Reason = ""
) -> None:
    """Take a month's approval back. Both stay in the log."""
    from nma_cli.approval import unapprove

    unapprove(_folder_of(config, out), month, by, reason)


@app.command()
def backtest(
    first: First,
    last: Last,
    config: Config = None,
    out: Out = OUT,
    assignments: Set = None,
    vary: Vary = None,
) -> None:
    """Compare the optimiser with constant mixes on history."""
    from nma_cli.run import backtest

    backtest(_settings_file(config), out, first, last, assignments or [], vary or [])


@app.command()
def report(config: Owner = None, out: Out = OUT, month: OneMonth = None) -> None:
    """Write the history page and a month's workbook."""
    from nma_cli.report import report

    report(_folder_of(config, out), month or None)


@app.command()
def total(accounts: Accounts, month: OneMonth = None, out: TotalOut = OUT, config: Unused = None) -> None:
    """Add several accounts up, and net their trades."""
    from nma_cli.report import total

    total(accounts, month or None, _folder_of(None, out))


@app.command()
def ui(config: LoginConfig = None, out: Out = OUT, port: Port = 4200) -> None:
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
    as_json: ResultAsJson = False,
    solver: Solver = None,
    config: Unused = None,
    out: Unused = None,
) -> None:
    """Solve one problem file."""
    from nma_cli.research import solve

    solve(file, solver, as_json)


@app.command()
def export(
    file: ExportFile,
    config: Config = None,
    out: Out = OUT,
    month: OneMonth = None,
    tree: Tree = "lower",
    scenario: Scenario = None,
) -> None:
    """Write a month's program to a file."""
    from nma_cli.research import export

    export(_settings_file(config), out, month, file, tree, scenario)


@app.command()
def study(config: Unused = None, out: Out = OUT) -> None:
    """Repeat the paper's numerical study."""
    from nma_cli.research import study

    study(out)
