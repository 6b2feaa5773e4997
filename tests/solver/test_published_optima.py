import pytest

from tests.problems import POOL
from tests.sg_portfolio import PUBLISHED, sg_portfolio


@pytest.mark.parametrize(("name", "optimum"), PUBLISHED.items())
def test_the_production_program_meets_the_published_optimum(name, optimum):
    assert sg_portfolio(name).fast_value(POOL) == pytest.approx(optimum, abs=0.05)


@pytest.mark.parametrize("name", ["sgpf3y3", "sgpf5y4"])
def test_so_does_the_reference(name):
    assert sg_portfolio(name).reference_value() == pytest.approx(PUBLISHED[name], abs=0.05)
