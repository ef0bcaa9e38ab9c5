"""The default mix follows the kinds of variable, and the run finds the islands that suit the problem."""

import numpy as np
import pytest

import islands
from islands.study.setup import read_run
from tests.reference import objectives_of

MOVES = ["invert", "insert", "exchange"]


def problem_with(**variables):
    return islands.Problem(lambda x: None, variables=variables, objectives="f1,f2")


def labels(problem, **settings):
    return [island.label for island in read_run(problem, lead=0, **settings).archipelago.islands]


def run(problem, **settings):
    return islands.run(problem, backend="inline", lead=0, **settings)


def spent(result):
    return {island["algorithm"]: island["evaluations"] for island in result.summary["islands"]}


def on_orders(size, cost):
    """One cost under two numberings of the members."""
    other = np.random.default_rng(0).permutation(size)
    return islands.Problem(
        lambda x: np.column_stack([cost(x["order"]), cost(other[x["order"]])]),
        variables={"order": islands.Permutation(size)},
        objectives="f1,f2",
    )


def tour(cities):
    """The cities stand on a circle, so the best tour is its edge."""
    places = np.exp(2j * np.pi * np.arange(cities) / cities)
    return on_orders(cities, lambda order: np.abs(places[order] - places[np.roll(order, 1, axis=1)]).sum(axis=1))


def seating(guests):
    """Each guest has a random dislike of each seat, whoever sits beside it."""
    dislikes = np.random.default_rng(1).random((guests, guests))
    return on_orders(guests, lambda order: dislikes[np.arange(guests), order].sum(axis=1))


@pytest.mark.parametrize(
    ("variables", "present", "absent"),
    [
        ({"x": islands.Real(0, 1)}, {"cma-es", "de-high"}, {"de-mean", "relaxed"}),
        ({f"x{at}": islands.Real(0, 1) for at in range(51)}, {"de-mean", "moead-sync"}, {"cma-es"}),
        ({"x": islands.Real(0, 1), "kind": islands.Choice(list("abc"))}, {"de-low"}, {"cma-es"}),
        ({"x": islands.Real(0, 1), "on": islands.Binary(9)}, {"exchange", "nsga2"}, {"de-high", "cma-es"}),
        ({"x": islands.Real(0, 1), "order": islands.Permutation(4)}, set(MOVES), {"de-high", "cma-es"}),
    ],
)
def test_the_mix_follows_the_variables_and_not_the_budget(variables, present, absent):
    problem = problem_with(**variables)
    mix = labels(problem, evaluations=2000)
    assert present <= set(mix)
    assert not absent & set(mix)
    assert labels(problem, evaluations=19_999) == labels(problem, evaluations=20_000) == labels(problem) == mix
    assert all(island.algorithm.overlaps for island in read_run(problem, parallel=8).archipelago.islands)
    assert len(labels(problem, evaluations=2)) == 2


def test_a_given_population_holds_for_every_island():
    archipelago = read_run(problem_with(on=islands.Binary(9)), population=14, lead=0).archipelago
    assert {island.size for island in archipelago.islands} == {14}


@pytest.mark.parametrize(("problem", "move"), [(tour(60), "invert"), (seating(60), "exchange")])
def test_the_move_that_suits_a_permutation_gets_the_most(problem, move):
    shares = spent(run(problem, evaluations=12_000))
    assert shares[move] > 1.2 * max(shares[other] for other in MOVES if other != move)


@pytest.mark.parametrize("count", [None, 7])
def test_the_stored_settings_of_a_mix_with_parameters_repeat_its_run(count):
    first = run(tour(12), evaluations=800, islands=count)
    assert first.history.drop(["seconds"]) == islands.run(tour(12), **first.summary["settings"]).history.drop(
        ["seconds"]
    )


def test_a_stalled_front_pays_for_exploring_and_a_growing_one_does_not():
    assert spent(run("bnh", evaluations=4000))["cma-es"] > 800
    assert spent(run("zdt1", evaluations=4000))["cma-es"] < 400


def test_descents_follow_a_rugged_bowl_further_down_than_a_population():
    """Rastrigin's function, turned and shifted. Its dips lie about 1 apart in value, and the deepest is 0."""
    rng = np.random.default_rng(0)
    turn, centre = np.linalg.qr(rng.normal(size=(10, 10)))[0], rng.uniform(-3, 3, 10)

    def rugged(x):
        z = (x - centre) @ turn
        return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)

    bowl = islands.Problem(rugged, [-5] * 10, 5, "height")
    lowest = {name: objectives_of(run(bowl, algorithms=name, evaluations=15_000)).min() for name in ("cma-es", "nsga2")}
    assert lowest["cma-es"] < 6 < lowest["nsga2"] / 2


def test_the_means_of_neighbours_are_the_quickest_way_down_with_many_variables():
    centre = np.random.default_rng(0).uniform(0.2, 0.8, 200)
    bowl = islands.Problem(lambda x: np.square(x - centre).sum(axis=1), [0] * 200, 1, "height")
    heights = {
        name: objectives_of(run(bowl, algorithms=name, evaluations=2000)).min()
        for name in ("de-mean", "de-high", "nsga2")
    }
    assert heights["de-mean"] < 0.9 * min(heights["de-high"], heights["nsga2"])
