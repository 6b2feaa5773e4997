"""The trial flow: try other settings or trades on a month, and compare it with the month's other trials."""

from collections.abc import Sequence
from pathlib import Path

from nma_prefect.account import Location, open_account
from nma_prefect.artifacts import show_artifacts

from prefect import flow
from prefect.client.schemas import State
from prefect.states import Completed

from nma.reports import Artifact
from nma.trials import compare_trials, keep_trial, kept_trials
from tasks.steps import CachedSteps


@flow(name="trial", persist_result=False)
def trial(
    config: Location,
    out: Location,
    name: str,
    overrides: Sequence[str] = (),
    propose: str = "",
    month: str = "",
) -> State:
    """Try other settings or your own trades. Nothing is published. The Artifacts tab has the comparison.

    Args:
        config: The path of the account's nma.toml.
        out: The account's output folder.
        name: The name under which the trial is kept. It replaces an earlier trial of that name.
        overrides: Settings to change, one in each item, such as trading.lot_size=10. Paths as in nma.toml.
        propose: Your own trades, in the volume's unit, such as 5Y=300,10Y=100.
        month: The month as YYYY-MM. By default, the latest with a curve and a volume.
    """
    # The form's fields may hold blanks and line breaks.
    month, changes, propose = month.strip(), list(filter(str.strip, overrides)), propose.strip()
    with open_account(config, out, "trial") as account:
        config, folder, steps = Path(config).expanduser().absolute(), account.folder, CachedSteps(account)
        results, report = keep_trial(
            config, folder.path, name, month, changes, propose or None, steps=steps, paths_from=config.parent
        )
        month = results.manifest["month"]
        account.name_run(f"{month} trial {results.manifest['name']}")
        comparison = compare_trials(config, folder, [name, *kept_trials(folder, month)])
        shown = Artifact("comparison", "markdown", f"The trials of {month}.", comparison._repr_markdown_())
        show_artifacts([shown], account.settings.account.name, month)
    return Completed(message=f"The comparison is under Artifacts. The trial's own report is {report}.")
