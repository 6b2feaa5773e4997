import numpy as np
import pandas as pd
import pytest

from nma.store.tables import Table
from nma.study import check_claims, run_study
from nma.study.experiment import study_problem
from nma_cli import research as command
from tests.problems import POOL


@pytest.fixture(scope="module")
def figures():
    return run_study(POOL, refinements=2)


def test_the_cases_have_the_papers_moments():
    assert np.array_equal(study_problem("2U").covariance, np.diag([0.179, 0.125, 341_056]))
    assert study_problem("2C").covariance[0].tolist() == [0.179, 0.117, 44.247]
    assert np.linalg.eigvalsh(study_problem("3C").covariance).min() > 0


def test_the_trees_have_the_sizes_of_the_papers_equations_29_and_30(figures):
    at_root = figures[(figures.case == "3C") & (figures.strategy == "root")]
    assert at_root.upper_nodes.tolist() == [1 + cells * (4 + 16 + 64 + 256) for cells in (1, 2, 3)]
    assert at_root.lower_nodes.tolist() == [1 + cells * (2 + 4 + 8 + 16) for cells in (1, 2, 3)]


def test_every_refinement_closes_the_gap(figures):
    assert (figures.groupby(["case", "strategy"]).gap.diff().dropna() < 0).all()
    assert (figures[["gap", "evpi"]] > 0).all(axis=None)


def test_the_verdicts_follow_from_the_figures(figures):
    assert [claim.reproduces for claim in check_claims(figures)[:5]] == [True, True, True, True, False]
    swapped = figures.assign(case=figures.case.replace({"2U": "2C", "2C": "2U"}))
    assert not check_claims(swapped)[1].reproduces


def test_the_command_writes_tables_charts_and_a_page(figures, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(command, "run_study", lambda pool: figures)
    command.study(tmp_path / "[red]out")
    folder = tmp_path / "[red]out" / "study"
    table = Table.from_parquet((folder / "refinements.parquet").read_bytes())
    pd.testing.assert_frame_equal(table.frame, figures)
    page = (folder / "report.html").read_text(encoding="utf-8")
    for chart in ("cover.svg", "bounds.svg", "evpi.svg"):
        assert chart in page
        assert "<svg" in (folder / chart).read_text(encoding="utf-8")
    assert str(folder / "report.html") in capsys.readouterr().out
