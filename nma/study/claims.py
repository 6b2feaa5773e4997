"""The paper's findings, each as a test on the study's figures."""

from dataclasses import dataclass

import pandas as pd

from nma.study.cases import CASES


@dataclass(frozen=True)
class Claim:
    """What the paper finds, whether it holds here, and the figures that say so."""

    finding: str
    reproduces: bool
    evidence: str


def check_claims(study: pd.DataFrame) -> list[Claim]:
    def paths(column: str, strategy: str) -> pd.DataFrame:
        return study[study.strategy == strategy].pivot(index="refinements", columns="case", values=column)

    gap, gap_at_nodes = paths("gap", "root"), paths("gap", "largest_error")
    evpi, evpi_at_nodes = paths("relative_evpi", "root"), paths("relative_evpi", "largest_error")
    first = gap.iloc[0]
    closed, closed_at_nodes = (100 * (1 - gaps.iloc[-1] / first) for gaps in (gap, gap_at_nodes))
    ahead = (gap < gap_at_nodes).iloc[1:].all()
    moved, moved_at_nodes = (float(each["2U"].max() - each["2U"].min()) for each in (evpi, evpi_at_nodes))
    spread = 100 * (study.lower.max() / study.lower.min() - 1)
    rising = [case for case in CASES if ((evpi[case].diff() > 0) & (gap[case].diff() < 0)).any()]

    def shares(case: str) -> str:
        return f"{closed[case]:.0f}% of the gap in {case}, against {closed_at_nodes[case]:.0f}%"

    return [
        Claim(
            "The lower bounds of all cases practically coincide.",
            bool(spread < 0.1),
            f"They lie within {spread:.2f}% of each other.",
        ),
        Claim(
            "The uncorrelated case 2U is far less accurate than 2C.",
            bool((gap["2U"] > 2 * gap["2C"]).all()),
            f"The unrefined gaps are {first['2U']:,.0f} and {first['2C']:,.0f}.",
        ),
        Claim(
            "A third, correlated key rate costs little accuracy next to 2U.",
            bool((gap["3C"] - gap["2C"] < gap["2U"] - gap["3C"]).all()),
            f"The unrefined gap of 3C is {first['3C']:,.0f}.",
        ),
        Claim(
            "In 2U and 3C, splitting at the root beats splitting at the largest error.",
            bool(ahead["2U"] and ahead["3C"]),
            f"The root closes {shares('2U')}, and {shares('3C')}.",
        ),
        Claim(
            "2C is the exception, where the root has no such lead.",
            not ahead["2C"],
            f"The root closes {shares('2C')}.",
        ),
        Claim(
            "The correlated cases have a far higher relative EVPI than 2U.",
            bool((evpi[["2C", "3C"]].min(axis=1) > 1.5 * evpi["2U"]).all()),
            "Unrefined, it is " + ", ".join(f"{evpi[case].iloc[0]:.1f}% in {case}" for case in CASES) + ".",
        ),
        Claim(
            "Splitting away from the root barely moves the EVPI of 2U.",
            moved_at_nodes < moved / 2,
            f"It moves by {moved_at_nodes:.1f} points, against {moved:.1f} with splits at the root.",
        ),
        Claim(
            "The EVPI can grow while the bounds close, so it is no guide to refinement.",
            bool(rising),
            f"It does in {', '.join(rising) or 'no case'}.",
        ),
    ]
