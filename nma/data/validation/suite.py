"""Judge the months that a run uses, and the earlier ones that the outlook reads, with Great Expectations."""

import os
import threading
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from nma.basics.findings import Finding
from nma.basics.months import Month, tenor_label
from nma.basics.wording import comma_list, setting
from nma.data.hints import with_whole_setting
from nma.data.panel import DataRequirements, Panel
from nma.data.reading.series import OLDEST_QUOTE_DAYS
from nma.data.validation import series
from nma.data.validation.curve import curve_expectations, neighbours, stacked
from nma.data.validation.series import NOT_OUT, RATE_JUMP_POINTS, VOLUME_JUMP_PERCENT, Expectation
from nma.errors import DataNotOutError, InputError

# Great Expectations keeps its context in a global, and threads that share it get each other's verdicts.
_ONE_SUITE_AT_A_TIME = threading.Lock()


def validate(panel: Panel, needs: DataRequirements) -> tuple[Finding, ...]:
    """One finding for each expectation, met or not. Bad data raises nothing: see ``require_valid``."""
    expectations = [
        *curve_expectations(panel, needs),
        *series.volume_expectations(panel, needs),
        *series.history_expectations(panel, needs),
        *series.client_rate_expectations(panel, needs),
        *_earlier_expectations(panel, needs),
    ]
    # An expectation passes on an empty column, which would claim a check that never took place.
    judged = [each for each in expectations if (each.values.count() if each.bounds else len(each.values))]
    findings = map(partial(_finding, panel, needs), judged, _unexpected_rows(judged))
    return (*findings, *series.client_rate_for_rule(panel, needs), *series.client_rate_unit(panel, needs))


def _finding(panel: Panel, needs: DataRequirements, expectation: Expectation, rows: list[int]) -> Finding:
    """``rows`` are the places of the values that fail."""
    check, subject, wrong = expectation.check, expectation.subject, expectation.values.iloc[rows]
    if not rows:
        return Finding(check, subject, "passed", expectation.holds)
    place = "" if expectation.names_the_file else f"{panel.location(subject)}: "
    message = f"{place}{expectation.problem(wrong)} {expectation.remedy}".rstrip()
    if expectation.may_be_break:
        months = sorted([*needs.breaks, *sorted(set(wrong.index.get_level_values(0)))[:6]])
        breaks = setting("breaks", list(map(str, months)))
        message += f" If the series has a break there, leave that change out with [estimation] {breaks}."
    if data := needs.sources:
        source = {"curve": data.curve[0], "client_rate": data.client_rate}.get(subject)
        message = with_whole_setting(message, source, data)
    return Finding(check, subject, expectation.severity, message, expectation.plain)


def require_valid(findings: Iterable[Finding]) -> None:
    """Raise on errors: DataNotOutError if waiting may cure them all, else InputError."""
    errors = [finding for finding in findings if finding.severity == "error"]
    if errors:
        early = all(finding.check == NOT_OUT for finding in errors)
        raise (DataNotOutError if early else InputError)("\n".join(finding.message for finding in errors))


def require_month_over(panel: Panel, month: Month, volume_lag: int) -> None:
    """Make a scheduled run wait while daily data ends over 7 days before the end of its month."""
    for name, needed in (("curve", month), ("volume", month - volume_lag)):
        dates = getattr(panel, f"{name}_dates")
        if dates is None or dates.empty or dates.index[-1] != needed:
            continue
        if (day := dates.iloc[-1]).days_in_month - day.day > OLDEST_QUOTE_DAYS:
            raise DataNotOutError(
                f"{panel.location(name)} ends on {day:%Y-%m-%d}, well before the end of {needed}. "
                f"Update it, or decide on it as it is with `nma run --month {month}`."
            )


def _unexpected_rows(expectations: Sequence[Expectation]) -> list[list[int]]:
    """Run all expectations as one suite on one batch, which has a column for each."""
    columns = {f"{each.subject}: {each.check}": each for each in expectations}
    length, batch = max(len(each.values) for each in expectations), pd.DataFrame()
    for column, each in columns.items():
        passing = np.full(length - len(each.values), np.nan if each.bounds else 0.0)
        batch[column] = np.append(each.values.to_numpy(dtype=float), passing)
    with _ONE_SUITE_AT_A_TIME:
        os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
        import great_expectations as gx
        from great_expectations.data_context.types import base

        config = base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
        )
        context = gx.get_context(mode="ephemeral", project_config=config)
        between = gx.expectations.ExpectColumnValuesToBeBetween
        tests = [
            between(column=column, min_value=each.bounds[0], max_value=each.bounds[1])
            if each.bounds
            else gx.expectations.ExpectColumnValuesToNotBeNull(column=column)
            for column, each in columns.items()
        ]
        suite = gx.ExpectationSuite(name="monthly data", expectations=tests)
        asset = context.data_sources.add_pandas("panel").add_dataframe_asset("months in use")
        whole = asset.add_batch_definition_whole_dataframe("all")
        outcome = whole.get_batch({"dataframe": batch}).validate(suite, result_format="COMPLETE")
    rows = {}
    for result in outcome.results:
        column = result.expectation_config.kwargs["column"]
        rows[column] = [int(row) for row in result.result.get("unexpected_index_list", ())]
        if not result.success and not rows[column]:
            raise RuntimeError(f"Great Expectations could not judge {column}: {result.exception_info}")
    return [rows[column] for column in columns]


def _earlier_expectations(panel: Panel, needs: DataRequirements) -> Iterator[Expectation]:
    """Expect no jumps in the months before the estimates, which the outlook and the clients' models read.

    These are warnings at most. Those models read the whole history, as far back as the curve reaches.
    """
    if (window := needs.window(panel)).empty:
        return
    curve = _up_to(panel.curve, window[0]).dropna(how="all", axis=1).sort_index(axis=1)
    if not curve.empty:
        keys = curve[neighbours(curve, needs.key_rates)].rename(columns=lambda tenor: tenor_label(int(tenor)))
        yield _jumps(needs, "curve", keys.diff(), RATE_JUMP_POINTS, "points")

    first = min([window[0], *panel.curve.index[:1]])
    volume = _up_to(panel.volume.to_frame(""), window[0])
    volume = volume[volume.index >= first].where(lambda x: x > 0)
    yield _jumps(needs, "volume", 100 * (volume / volume.shift() - 1), VOLUME_JUMP_PERCENT, "%")

    # Only the months decided have had their client rate judged.
    rates = _up_to(panel.client_rate[panel.client_rate.index >= first].to_frame(""), needs.first - 1)
    yield _jumps(needs, "client_rate", rates.diff(), RATE_JUMP_POINTS, "points")


def _up_to(values: pd.DataFrame, last: Month) -> pd.DataFrame:
    """Return the values until ``last``, with a row for every month so that no change spans a gap."""
    known = values[values.index <= last]
    return known if known.empty else known.reindex(pd.period_range(known.index[0], known.index[-1]))


def _jumps(
    needs: DataRequirements, subject: str, changes: pd.DataFrame, most: float, unit: str
) -> Expectation:
    """``changes`` has a column for each tenor, or a single one without a name."""
    name, counted = subject.replace("_", " "), stacked(changes[~changes.index.isin(needs.breaks)])

    def problem(jumps: pd.Series) -> str:
        sizes = zip(jumps.index, jumps, strict=True)
        moves = (f"{tenor} {size:+.2f} {unit} in {month}".strip() for (month, tenor), size in sizes)
        return f"the {name} jumps in earlier months: {comma_list(moves, 6)}."

    return Expectation(subject, "earlier jumps", counted, (-most, most), may_be_break=True).or_warning(
        f"In the earlier months that the outlook reads, the {name} moves by at most {most:g} {unit} a month.",
        problem,
        "The outlook and the clients' response rest on those too, so correct any wrong value.",
        f"The {name} jumps in its earlier history. If that is an error or a break, the outlook is distorted.",
    )
