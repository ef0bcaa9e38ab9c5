"""The hand-worked cases are the functions' own examples, which run as doctests."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.indicators.gd import GD
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.indicators.spacing import SpacingIndicator
from scipy.spatial.distance import cdist

from islands import InputError, metrics

AGAINST_A_REFERENCE = ["convergence", "generational_distance", "igd", "igd_plus", "additive_epsilon"]


@st.composite
def two_fronts(draw):
    """On a small grid, so that ties and duplicates are common."""
    width = draw(st.integers(1, 4))
    rows = st.lists(st.lists(st.integers(0, 4), min_size=width, max_size=width), min_size=1, max_size=12)
    return np.array(draw(rows), float), np.array(draw(rows), float)


@pytest.mark.parametrize("width", [2, 3, 4])
def test_against_pymoo_and_scipy(width):
    points, reference = (np.random.default_rng(seed).dirichlet(np.ones(width), 40) for seed in (1, 2))
    before = points.copy()
    assert metrics.hypervolume(points, [1.1] * width) == pytest.approx(HV(ref_point=np.full(width, 1.1))(points))
    assert metrics.convergence(points, reference) == pytest.approx(GD(reference)(points))
    assert metrics.igd(points, reference) == pytest.approx(IGD(reference)(points))
    assert metrics.igd_plus(points, reference) == pytest.approx(IGDPlus(reference)(points))
    assert metrics.spacing(points, ddof=0) == pytest.approx(SpacingIndicator()(points))
    distances = cdist(points, reference).min(axis=1)
    assert metrics.generational_distance(points, reference) == pytest.approx(math.hypot(*distances) / 40)
    assert (points == before).all()


@given(two_fronts())
def test_against_brute_force(fronts):
    a, b = fronts
    gaps = a[:, None] - b[None]
    assert metrics.coverage(a, b) == pytest.approx((gaps <= 0).all(axis=2).any(axis=0).mean())
    assert metrics.additive_epsilon(a, b) == gaps.max(axis=2).min(axis=0).max()
    assert metrics.igd_plus(a, b) == pytest.approx(np.linalg.norm(gaps.clip(0), axis=2).min(axis=0).mean())
    cells = np.indices([5] * a.shape[1]).reshape(a.shape[1], -1).T

    def volume(points):
        return (points[:, None] <= cells).all(axis=2).any(axis=0).sum()

    assert metrics.hypervolume(a, [5] * a.shape[1]) == volume(a)
    lost = metrics.hypervolume_lost({"a": a, "b": b}, [5] * a.shape[1])
    assert lost == {"a": volume(np.vstack(fronts)) - volume(b), "b": volume(np.vstack(fronts)) - volume(a)}


@given(two_fronts())
def test_contributions_sum_to_100_in_any_order_and_twins_share(fronts):
    a, b = fronts
    shares = metrics.contribution({"a": a, "b": b})
    assert sum(shares.values()) == pytest.approx(100)
    assert metrics.contribution({"b": b[::-1], "a": np.vstack([a, a])}) == shares
    assert metrics.contribution({"a": a, "twin": a}) == {"a": 50, "twin": 50}


def test_spread_by_hand_with_ends_and_with_three_objectives():
    assert metrics.spread([[3, 4], [6, 0]], [[0, 8], [6, 0]]) == 0.5  # an end of 5, one gap of 5
    corners = np.eye(3)
    assert metrics.spread(corners, corners) == pytest.approx(0)
    assert metrics.spread(corners[:2], corners) == pytest.approx(1 / 3)  # an end and two gaps, each of sqrt(2)


def test_one_point_duplicates_and_no_points():
    reference, nothing = [[0, 0]], np.empty((0, 2))
    for name in AGAINST_A_REFERENCE:
        measure = getattr(metrics, name)
        assert (measure(reference, reference), measure(nothing, reference), measure([], reference)) == (
            0,
            math.inf,
            math.inf,
        )
        with pytest.raises(InputError, match="reference front is empty"):
            measure(reference, nothing)
    assert all(
        map(math.isnan, [metrics.spacing(reference), metrics.spread([], reference), metrics.coverage(reference, [])])
    )
    assert metrics.spacing(reference * 3) == metrics.extent(reference) == metrics.extent(nothing) == 0
    assert (
        metrics.spread(reference * 2, reference)
        == metrics.hypervolume([], [1, 1])
        == metrics.coverage([], reference)
        == 0
    )
    assert metrics.contribution({"a": [], "b": reference}) == {"a": 0, "b": 100}
    with pytest.raises(InputError, match="every front is empty"):
        metrics.contribution({"a": nothing})


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([[1, math.nan]], "NaN"),
        ([1, 2], "one row per point"),
        ([[1, 2, 3]], "3 objectives"),
        ([[1], [1, 2]], "one length"),
    ],
)
def test_bad_arrays_are_refused(points, message):
    with pytest.raises(InputError, match=message):
        metrics.igd(points, [[0, 0]])


@pytest.mark.parametrize("sides", [[1e5, 1, 1, 1e-2, 1, 100], [1e-3, 1e4, 5, 5, 5, 5, 5, 1]])
def test_an_estimated_hypervolume_does_not_depend_on_the_axes_units(sides):
    points = np.zeros((2, len(sides)))
    points[0, 0] = points[1, 1] = 0.5  # two half boxes that share a quarter
    assert metrics.hypervolume(points * sides + 7, np.add(sides, 7)) == pytest.approx(0.75 * np.prod(sides), rel=0.01)
