"""Bounds are checked against the program on the whole point set, which needs a small one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2

from nma.decision.optima import unstressed_value
from nma.model.pricing import level_constant
from nma.trees import BOUNDS, Branching, Tree
from nma.trees.points import COUNT, RADIUS, rate_points, spread_points
from nma.trees.simplex import Cover, barycentric_weights, ranked_edges, regular_simplex
from nma.trees.tight import Resolution, tight_branching
from tests.problems import POOL, SEEDS, plain_problem, random_covariance, random_problem


def tree_of(problem, branchings, months=(2, 5)):
    return Tree.of_monthly(problem.horizon, len(problem.key_rates), months, branchings)


def every_point(points):
    return Branching(np.full(len(points.volume), 1 / len(points.volume)), points.rates, points.volume)


def split_at_random(cover, seed, count, depth=0):
    """The root after each of some splits, of any edge of any node down to that depth."""
    rng, root = np.random.default_rng(seed), cover.whole()
    yield root
    for _ in range(count):
        addresses = cover.addresses(root, BOUNDS[rng.integers(2)], rng.integers(depth + 1))
        address = addresses[rng.integers(len(addresses))]
        cells = root.at(address).cells
        if edges := ranked_edges(cover.points, cells, "rates") + ranked_edges(cover.points, cells, "volume"):
            root = root.split(address, edges[rng.integers(len(edges))], cover.points)
            yield root


def assert_keeps_the_moments(branching, points):
    assert branching.probability.min() > 0
    assert branching.probability.sum() == pytest.approx(1, abs=1e-12)
    assert branching.probability @ branching.rates == pytest.approx(0, abs=1e-12)
    assert branching.probability @ branching.volume == pytest.approx(0, abs=1e-9)
    covariance = (branching.probability * branching.volume) @ branching.rates + branching.level_residual
    assert covariance == pytest.approx(points.volume @ points.rates / len(points.volume), abs=1e-9)


@pytest.mark.parametrize("keys", [1, 2, 3, 4])
@pytest.mark.parametrize("kind", range(5))
def test_probabilities_sum_to_one_and_means_and_cross_moments_are_kept(keys, kind):
    covariance = random_covariance(kind, keys)
    points = spread_points(covariance, 2**12)
    for bound in BOUNDS:
        for resolution in (Resolution(1, 2), Resolution(8, 3), Resolution(26, 2)):
            assert_keeps_the_moments(tight_branching(points, resolution, bound), points)
    cover = Cover(rate_points(covariance, 2**12), 2, (1,))
    for root in split_at_random(cover, kind, 4):
        for bound in BOUNDS:
            assert_keeps_the_moments(cover.tree(root, bound).stages[0][0], cover.points)


@pytest.mark.parametrize("make", [rate_points, spread_points])
@pytest.mark.parametrize("seed", range(7))
def test_the_points_have_the_covariance_less_what_truncation_takes(make, seed):
    covariance = random_covariance(seed, 3)
    points = make(covariance)
    deviations = np.sqrt(np.diag(covariance)).clip(1e-9)
    error = (np.cov(np.column_stack([points.rates, points.volume]).T) - covariance) / np.outer(
        deviations, deviations
    )
    assert np.abs(error).max() < 0.1
    assert np.diag(error).max() < 1e-3


def test_the_ball_holds_the_mass_of_the_chi_square_law():
    kept = len(rate_points(np.diag([1.0, 1, 1, 0])).volume) / COUNT
    assert kept == pytest.approx(chi2.cdf(RADIUS**2, 3), abs=1e-3)


def test_without_any_variance_there_is_one_branch():
    points = spread_points(np.zeros((4, 4)))
    assert [len(tight_branching(points, Resolution(4, 3), bound)) for bound in BOUNDS] == [1, 1]


def test_the_simplex_in_the_plane_is_the_papers_triangle():
    assert regular_simplex(2) == pytest.approx(3 * np.array([[3**0.5, 1], [-(3**0.5), 1], [0, -2]]))


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_the_simplex_just_holds_the_ball(dimensions):
    vertices = regular_simplex(dimensions)
    opposite = -RADIUS * vertices / np.linalg.norm(vertices, axis=1, keepdims=True)
    assert np.diag(barycentric_weights(vertices, opposite)) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_tight_bounds_hold_the_value_on_the_whole_point_set(seed):
    problem = random_problem(seed, horizon=8)
    points = spread_points(problem.covariance, 16)
    exact = unstressed_value(problem, tree_of(problem, [every_point(points)] * 2), POOL)
    for lower, upper in ((Resolution(1, 2), Resolution(1, 1)), (Resolution(3, 3), Resolution(7, 2))):
        trees = tight_branching(points, lower, "lower"), tight_branching(points, upper, "upper")
        below, above = (unstressed_value(problem, tree_of(problem, [each] * 2), POOL) for each in trees)
        assert below - 1e-6 <= exact <= above + 1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_the_simplex_bounds_hold_it_too_and_no_split_widens_them(seed):
    problem = random_problem(seed, horizon=8)
    cover = Cover(rate_points(problem.covariance, 16), 8, (2, 5))
    exact = unstressed_value(problem, tree_of(problem, [every_point(cover.points)] * 2), POOL)
    roots = list(split_at_random(cover, seed, 3))
    lower, upper = ([unstressed_value(problem, cover.tree(root, b), POOL) for root in roots] for b in BOUNDS)
    assert np.diff([*lower, exact, *reversed(upper)]).min() > -1e-6

    *_, uneven = split_at_random(cover, seed, 6, depth=1)
    below, above = (unstressed_value(problem, cover.tree(uneven, bound), POOL) for bound in BOUNDS)
    assert np.diff([lower[0], below, exact, above, upper[0]]).min() > -1e-6


@pytest.mark.parametrize("seed", SEEDS)
def test_the_level_identity(seed):
    """Any level of mean zero changes the value by its covariance with the volume alone."""
    problem, rng = random_problem(seed), np.random.default_rng(seed)
    with_level, without = [], []
    for _ in range(2):
        chance = rng.dirichlet(np.full(3, 3))
        level, volume = (x - chance @ x for x in (rng.normal(0, 0.5, 3), rng.normal(0, 90, 3)))
        rates = rng.normal(0, 0.3, (3, len(problem.key_rates)))
        with_level.append(Branching(chance, rates + level[:, None], volume))
        without.append(Branching(chance, rates, volume, float(chance @ (level * volume))))
    assert abs(level_constant(problem, tree_of(problem, without))) > 1e-3
    values = [unstressed_value(problem, tree_of(problem, each), POOL) for each in (with_level, without)]
    assert values[0] == pytest.approx(values[1], abs=1e-6)


def test_a_stage_scales_rates_and_volume_with_the_root_of_its_wait_and_spreads_the_volume():
    monthly = Branching(np.array([0.25, 0.75]), np.array([[3.0], [-1.0]]), np.array([30.0, -10.0]))
    tree = tree_of(replace(plain_problem(16), key_rates=(12,)), [monthly] * 2, months=(4, 13))
    nodes = tree.node_months
    assert tree.size == len(nodes) == 4 + 2 * 9 + 4 * 3
    assert nodes.rates[nodes.month == 15, 0] == pytest.approx([6 + 9, 6 - 3, -2 + 9, -2 - 3])
    assert nodes.probability[nodes.month == 15] * 16 == pytest.approx([1, 3, 3, 9])
    assert nodes.volume[nodes.month == 12] == pytest.approx([60 / 9, -20 / 9])
    assert nodes.volume[nodes.month == 13] == pytest.approx([30, -10, 30, -10])
