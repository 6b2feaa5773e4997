"""What a check has to say about a run."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["passed", "note", "warning", "error"]

# The names of the checks whose findings other code looks for. They are published, so they stay as they are.
BENCHMARK_QUOTED = "benchmark quoted"
EQUAL_LIFE = "equal life"
EXCESS_PENALTY = "excess penalty"
HEDGE = "hedge"
EXPECTED_VOLUME = "expected volume"
FORWARD_STARTS = "forward starts"
MILD_SCENARIOS = "mild scenarios"
REFERENCE = "reference"
REFINEMENT = "refinement"
SHORTEST_MATURITY = "shortest maturity"


@dataclass(frozen=True)
class Finding:
    """One check's outcome. Errors stop a run; warnings go to the top of its report.

    ``subject`` is what was checked (``curve 5Y``, ``volume``, ``book``), and ``message`` is plain
    text that names the place and the remedy. A warning also has ``plain``: one sentence for a committee,
    without settings, paths or the solver's words.
    """

    check: str
    subject: str
    severity: Severity
    message: str
    plain: str = ""
