"""``nma export``: a month's program for another solver, or as a problem file."""

from pathlib import Path

from nma.book import Desk, inherit
from nma.data import Needs, latest_month, load_panel, require_valid, validate
from nma.decision import build_bracket
from nma.errors import InputError, StorageError
from nma.model import Problem, estimate, stress_scenarios
from nma.months import Month, parse_month
from nma.problem_file import problem_text
from nma.reference import export_program
from nma.results import OutputFolder, recommendations
from nma.settings import Settings, load_settings
from nma.solver import thread_pool
from nma.trees import Bound


def export(config: Path, out: Path, month: str | None, file: Path, tree: Bound, scenario: str | None) -> None:
    suffix = file.suffix.lower()
    if suffix not in (".lp", ".mps", ".toml"):
        raise InputError(f"{file}: end the name in .lp or .mps, or in .toml for a problem file.")
    if suffix == ".toml" and scenario is not None:
        raise InputError(
            f"{file}: a problem file holds no stress scenario. Drop --scenario, or use .lp or .mps."
        )
    if file.exists():
        raise InputError(f"{file} exists, and is left as it is. Remove it, or choose another name.")
    settings = load_settings(config)
    today, problem = _posed(settings, OutputFolder(out), parse_month(month) if month else None)
    try:
        if suffix == ".toml":
            file.write_text(problem_text(problem, settings.model), encoding="utf-8")
            print(f"Wrote the problem of {today} to {file}. `nma solve` takes it.")
        else:
            name = _write_program(settings, problem, file, tree, scenario)
            print(f"Wrote the program of {today} on the {tree} tree, in scenario {name}, to {file}.")
    except OSError as error:
        raise StorageError(f"Cannot write {file}: {error.strerror}. Choose another place.") from None


def _posed(settings: Settings, folder: OutputFolder, month: Month | None) -> tuple[Month, Problem]:
    panel = load_panel(settings.data, folder.downloads, month)
    month = month or latest_month(panel, settings.data.volume_lag)
    require_valid(validate(panel, Needs.of(settings, month, month)))
    inherited = inherit(settings, panel, month, recommendations(folder, settings.account.start, month))
    estimates = estimate(inherited.market.past, settings.model.key_rates, settings.estimation)
    desk = Desk(settings.account.side, settings.trading)
    return month, desk.pose(inherited.book, inherited.market, estimates, settings.model)


def _write_program(settings: Settings, problem: Problem, file: Path, tree: Bound, name: str | None) -> str:
    scenarios = stress_scenarios(problem.covariance, settings.decision.scenarios)
    name = scenarios.names[scenarios.unstressed] if name is None else name
    if name not in scenarios.names:
        raise InputError(f"There is no scenario {name!r}. Choose from {', '.join(scenarios.names)}.")
    with thread_pool(settings.operations.threads) as pool:
        trees = build_bracket(problem, settings.model, pool).trees
    export_program(problem, trees[tree], scenarios.shifts(problem.horizon)[scenarios.names.index(name)], file)
    return name
