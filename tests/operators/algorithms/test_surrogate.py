"""The surrogate island, on problems whose fronts are known by hand."""

import itertools

import moocore
import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

import islands
from islands.archipelago.coordinator import Coordinator
from islands.archipelago.pipeline import epochs_in_turn
from islands.study.setup import read_run
from operators.surrogate import model
from operators.surrogate.cube import UnitCube
from tests.reference import objectives_of


def line(x):
    """Its front is a + b = 1, where the other variables are 0.3."""
    return np.column_stack([x[:, 0], 1 - x[:, 0] + 10 * np.square(x[:, 1:] - 0.3).sum(axis=1)])


def run(evaluate=line, count=6, evaluations=120, settings=None, **options):
    problem = islands.Problem(evaluate, [0] * count, 1, "a,b", **options)
    return islands.run(problem, evaluations=evaluations, backend="inline", **settings or {})


def share_of_volume(front):
    return moocore.hypervolume(front, ref=[1, 1]) / 0.5


def test_without_its_added_terms_the_model_is_scipys_cubic(monkeypatch):
    monkeypatch.setattr(model, "_FORMS", (model._Form(1e-12),))
    monkeypatch.setattr(model, "_PARABOLAS", 0.0)
    monkeypatch.setattr(model, "_PLANE", 1e4)
    monkeypatch.setattr(model, "_warps", lambda *_: model._Warp(np.zeros(1), np.ones(1), np.zeros(1, bool)))
    known, others = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 20, 3))
    values = np.sin(3 * known).prod(axis=1, keepdims=True)
    fitted = model.Model(known, values, 1)
    assert fitted.predicted(others) == pytest.approx(RBFInterpolator(known, values, kernel="cubic")(others), abs=1e-3)
    refits = [RBFInterpolator(np.delete(known, row, 0), np.delete(values, row, 0), kernel="cubic") for row in range(20)]
    errors = [abs(refit(known[[row]]) - values[row]) for row, refit in enumerate(refits)]
    assert fitted.errors[0] == pytest.approx(np.median(errors), abs=1e-3)


def test_the_model_learns_ripples_that_add_up_and_values_over_many_decades():
    known, others = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 200, 4))

    def outputs(x):
        return np.column_stack([np.cos(40 * x).sum(axis=1), np.exp(8 * x.sum(axis=1)) - 1])

    predicted = model.Model(known, outputs(known), 1).predicted(others)
    assert np.median(np.abs(predicted - outputs(others))[:, 0]) < 0.1
    assert np.mean(np.sign(predicted[:, 1]) == np.sign(others.sum(axis=1))) > 0.9


def test_every_design_comes_back_from_the_cube():
    kinds = {"r": islands.Real(-3, 5), "i": islands.Integer(-2, 4), "f": islands.Integer(7, 7), "b": islands.Binary(3)}
    space = islands.Problem(None, variables=kinds | {"c": islands.Choice([*"abc"])}, objectives="y").space
    cube = UnitCube(space, np.random.default_rng(0))
    points = cube.children(cube.latin_hypercube(50), 500)
    variables = cube.variables_of(points)
    assert cube.points_of(variables) == pytest.approx(points)
    assert [len(set(column)) for column in variables.T[1:]] == [7, 1, 2, 2, 2, 3]


def test_the_default_at_a_small_budget_is_far_ahead_of_the_ordinary_mix():
    assert share_of_volume(objectives_of(run())) > 0.93
    assert share_of_volume(objectives_of(run(settings={"lead": 0}))) < 0.7


@pytest.mark.parametrize("form", ["separate", "first", "limit"])
def test_it_follows_a_constraint_that_binds(form):
    """With x2 at least 0.5, the front is a + b = 1.4."""
    options = {"constraints": lambda x: 0.5 - x[:, 1], "constraints_first": form == "first"}
    result = run(count=4, **{"settings": {"limit": "x2>=0.5"}} if form == "limit" else options)
    assert 0.9 < share_of_volume(objectives_of(result) - [0, 0.4]) <= 1


def test_it_meets_a_curved_equality_closely():
    result = run(lambda x: -x[:, :2], count=3, equalities=lambda x: np.square(x).sum(axis=1) - 1)
    assert moocore.hypervolume(objectives_of(result), ref=[0, 0]) > 0.9 * np.pi / 4


def test_it_keeps_out_of_a_region_that_fails_and_is_not_upset_by_a_huge_penalty():
    def evaluate(x):
        return np.where(x[:, [1]] > 0.45, np.nan, np.where(x[:, [2]] > 0.9, 1e300, line(x)))

    result = run(evaluate, count=4)
    assert result.summary["failed_evaluations"] < 30
    assert share_of_volume(objectives_of(result)) > 0.85


def test_it_sees_through_noise():
    rng = np.random.default_rng(0)
    front = run(lambda x: line(x) + rng.normal(0, 0.03, (len(x), 2)), count=4, noisy=True).front
    assert share_of_volume(line(np.column_stack([front[f"x{index}"] for index in range(1, 5)]))) > 0.8


def test_it_finds_most_of_what_brute_force_does_among_bits_and_choices():
    worth = np.random.default_rng(0).uniform(1, 9, (10, 2))
    factors = {"low": [1, 1], "high": [1.3, 1.2], "poor": [0.8, 1.5]}

    def evaluate(x):
        return (x["bits"] @ worth) * factors[x["kind"]] * [-1, 1]

    kinds = {"bits": islands.Binary(10), "kind": islands.Choice(list(factors))}
    every = [
        evaluate({"bits": bits, "kind": kind}) for bits in itertools.product((0, 1), repeat=10) for kind in factors
    ]
    problem = islands.Problem(evaluate, variables=kinds, objectives="a,b", vectorised=False)
    volume = moocore.Hypervolume(ref=[0, 80])
    assert volume(objectives_of(islands.run(problem, evaluations=120, backend="inline"))) > 0.99 * volume(every)


def test_a_space_smaller_than_the_budget_is_searched_whole():
    problem = islands.Problem(lambda x: np.c_[x[:, 0], -x[:, 0] * x[:, 1]], [0, 0], [3, 1], "a,b", integers=[0, 1])
    assert len(islands.run(problem, evaluations=60, backend="inline").front) == 4


def test_it_learns_every_islands_signed_constraints_and_sleeps_after_its_lead():
    problem = islands.Problem(line, [0] * 3, 1, "a,b", constraints=lambda x: x[:, 1:] - 0.8)
    run = Coordinator(read_run(problem, evaluations=600, lead=0.3).archipelago)
    list(epochs_in_turn(run))
    (state,) = [state for state in run.states if "samples" in state.memory]
    samples = state.memory["samples"]
    assert 0.2 * 600 < state.evaluations < min(0.35 * 600, len(samples.variables) - 10)
    assert samples.constraints == pytest.approx(samples.variables[:, 1:] - 0.8)


def test_its_lead_fades_with_the_budget_and_needs_a_users_problem_without_permutations():
    def lead(system, evaluations, **settings):
        stored = read_run(system, evaluations=evaluations, **settings).settings
        assert ("surrogate" in stored.algorithms) == bool(stored.lead)
        return stored.lead or 0

    problem = islands.Problem(line, [0] * 3, 1, "a,b")
    leads = [lead(problem, int(budget)) for budget in np.geomspace(100, 20_000, 50)]
    assert (leads[0], leads[-1]) == (1, 0)
    assert -0.06 < np.diff(leads).min() <= np.diff(leads).max() <= 0
    tour = islands.Problem(None, variables={"tour": islands.Permutation(5)}, objectives="a")
    assert lead("zdt1", 200) == lead(tour, 200) == lead(problem, 200, revision=3) == 0
