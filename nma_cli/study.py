"""`nma study`: the paper's section 4.4, without data or Prefect."""

from pathlib import Path

from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from nma.solver import thread_pool
from nma.study import check_claims, run_study, write_study
from nma.study.page import first_and_last


def study(out: Path) -> None:
    with Console(stderr=True).status("Refining the paper's three cases"), thread_pool() as pool:
        figures = run_study(pool)
        claims = check_claims(figures)
        page = write_study(figures, claims, out / "study")

    summary = first_and_last(figures)
    columns = [Column(name, justify="right" if i > 1 else "left") for i, name in enumerate(summary.columns)]
    bounds = Table(*columns, box=None, pad_edge=False)
    for row in summary.to_numpy():
        bounds.add_row(*row)
    findings = Table(Column("Reproduces", no_wrap=True), "The paper's finding", box=None, pad_edge=False)
    for claim in claims:
        findings.add_row("yes" if claim.reproduces else "no", f"{claim.finding} {claim.evidence}")

    console = Console(highlight=False)
    console.print(bounds, "", findings, "", sep="\n")
    console.print(Text(f"Charts and tables: {page}"), soft_wrap=True)
