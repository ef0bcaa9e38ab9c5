"""Families of black-box problems, written from their published formulas or taken from pymoo.

The default search was tuned on TUNED_ON. SET_ASIDE holds other families, which were run only for the manual's figures.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from black_box import black_box

import islands
from systems.arrays import Matrix, Vector
from systems.problem import BaseProblem


def named(count: int) -> list[str]:
    return [f"f{at + 1}" for at in range(count)]


# Bits and permutations.


def knapsack(items: int, sacks: int) -> islands.Problem:
    """Zitzler and Thiele (1999): each sack has its own profits and weights, and holds half of all the weight."""
    profits, weights = np.random.default_rng(items).integers(10, 101, (2, items, sacks)).astype(float)
    return islands.Problem(
        lambda x: -(x["taken"] @ profits),
        variables={"taken": islands.Binary(items)},
        objectives=named(sacks),
        constraints=lambda x: x["taken"] @ weights - weights.sum(axis=0) / 2,
    )


def quadratic_bits(bits: int) -> islands.Problem:
    """Liefooghe, Verel and Hao (2014): each pair of bits that are both set has its own worth in each objective."""
    rng = np.random.default_rng(bits)
    worth = rng.integers(-100, 101, (2, bits, bits)) * (rng.random((bits, bits)) < 0.3) + 0.0
    return islands.Problem(
        lambda x: -((x["bits"] @ worth) * x["bits"]).sum(axis=2).T,
        variables={"bits": islands.Binary(bits)},
        objectives=named(2),
    )


def nk_landscapes(bits: int, links: int) -> islands.Problem:
    """Aguirre and Tanaka (2007): each bit's worth depends on some others, in two unrelated ways."""
    rng = np.random.default_rng(bits)
    linked = rng.integers(bits, size=(2, bits, links + 1))
    linked[:, :, 0] = np.arange(bits)
    worth = rng.random((2, bits, 2 ** (links + 1)))

    def evaluate(x: dict[str, Any]) -> Matrix:
        patterns = x["bits"][:, linked] @ 2 ** np.arange(links + 1)
        return -worth[np.arange(2)[:, None], np.arange(bits), patterns].mean(axis=2)

    return islands.Problem(evaluate, variables={"bits": islands.Binary(bits)}, objectives=named(2))


def tour(cities: int, maps: int = 2) -> islands.Problem:
    places = np.random.default_rng(cities).random((maps, cities, 2))
    distances = np.linalg.norm(places[:, :, None] - places[:, None], axis=3)
    return islands.Problem(
        lambda x: distances[:, x["order"], np.roll(x["order"], 1, axis=1)].sum(axis=2).T,
        variables={"order": islands.Permutation(cities)},
        objectives=named(maps),
    )


def flow_shop(jobs: int, machines: int) -> islands.Problem:
    """With Taillard's distribution of times: the makespan and the total tardiness."""
    rng = np.random.default_rng(jobs)
    times = rng.integers(1, 100, (machines, jobs))
    due = rng.uniform(times.sum(axis=0), 50 * (jobs + machines))

    def evaluate(x: dict[str, Any]) -> Matrix:
        ends = np.zeros(x["order"].shape)
        for own_times in times:
            work = own_times[x["order"]]
            busy = work.cumsum(axis=1)
            ends = busy + np.maximum.accumulate(ends - (busy - work), axis=1)
        return np.column_stack([ends[:, -1], (ends - due[x["order"]]).clip(0).sum(axis=1)])

    return islands.Problem(evaluate, variables={"order": islands.Permutation(jobs)}, objectives=named(2))


def assignment(size: int) -> islands.Problem:
    """Knowles and Corne (2003): facilities to places, with two kinds of flow between them."""
    rng = np.random.default_rng(size)
    places = rng.random((size, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    flows = rng.integers(1, 100, (size * size, 2)) * (rng.random((size * size, 2)) < 0.3)

    def evaluate(x: dict[str, Any]) -> Matrix:
        return distances[x["place"][:, :, None], x["place"][:, None]].reshape(-1, size * size) @ flows

    return islands.Problem(evaluate, variables={"place": islands.Permutation(size)}, objectives=named(2))


def mixed_plant(stages: int) -> islands.Problem:
    """A made-up process. Each stage has a kind, a number of units, a load and a spare: cost against unreliability."""
    rng = np.random.default_rng(stages)
    prices = rng.uniform(1, 5, (stages, 4))
    failures = rng.uniform(0.1, 0.3, (stages, 4)) / prices**0.7
    variables: dict[str, Any] = {"spare": islands.Binary(stages)}
    for at in range(stages):
        variables |= {f"kind{at}": islands.Choice(range(4)), f"units{at}": islands.Integer(1, 6)}
        variables[f"load{at}"] = islands.Real(0.3, 1)

    def evaluate(x: dict[str, Any]) -> dict[str, Any]:
        kind, units, load = (
            np.column_stack([x[f"{each}{at}"] for at in range(stages)]) for each in ("kind", "units", "load")
        )
        cost = prices[np.arange(stages), kind] * (units + 0.6 * x["spare"]) / load**0.5
        down = (failures[np.arange(stages), kind] * (1 + 3 * load**2)) ** (units / 2 + x["spare"] / 3)
        return {"f1": cost.sum(axis=1), "f2": np.log(down.sum(axis=1)), "constraints": 1.2 - units * load}

    return islands.Problem(evaluate, variables=variables, objectives=named(2))


# Real variables.


def sphere(z: Matrix) -> Vector:
    return np.square(z).sum(axis=1)


def ellipsoid(z: Matrix) -> Vector:
    return np.square(z) @ np.logspace(0, 6, z.shape[1])


def rastrigin(z: Matrix) -> Vector:
    return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def rosenbrock(z: Matrix) -> Vector:
    return (100 * (z[:, :-1] ** 2 - z[:, 1:]) ** 2 + (z[:, :-1] - 1) ** 2).sum(axis=1)


def griewank(z: Matrix) -> Vector:
    return sphere(z) / 4000 - np.cos(z / np.sqrt(np.arange(1, z.shape[1] + 1))).prod(axis=1) + 1


def schwefel(z: Matrix) -> Vector:
    return np.abs(z).max(axis=1)


def ackley(z: Matrix) -> Vector:
    return (
        20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.square(z).mean(axis=1))) - np.exp(np.cos(2 * np.pi * z).mean(axis=1))
    )


def schaffer(z: Matrix) -> Vector:
    radii = np.hypot(z[:, :-1], z[:, 1:])
    return (np.sqrt(radii) * (1 + np.sin(50 * radii**0.2) ** 2)).mean(axis=1) ** 2


def sharp_ridge(z: Matrix) -> Vector:
    return z[:, 0] ** 2 + 100 * np.sqrt(sphere(z[:, 1:]))


def rotated_pair(first: Callable[[Matrix], Vector], second: Callable[[Matrix], Vector], size: int) -> islands.Problem:
    """As in bbob-biobj (Brockhoff and others, 2022): each function is shifted, turned and stretched in its own way."""
    rng = np.random.default_rng(size)
    centres = rng.uniform(-4, 4, (2, size))
    turns = [np.linalg.qr(rng.normal(size=(size, size)))[0] * np.logspace(0, 0.5, size) for _ in range(2)]

    def evaluate(x: Matrix) -> Matrix:
        parts = zip((first, second), centres, turns, strict=True)
        return np.column_stack([function((x - centre) @ turn) for function, centre, turn in parts])

    return islands.Problem(evaluate, [-5] * size, 5, named(2))


def lsmop(number: int, size: int) -> islands.Problem:
    """Cheng and others (2017), with two objectives. Every variable is linked to the first."""
    functions = {
        1: (sphere, sphere),
        2: (griewank, schwefel),
        4: (ackley, griewank),
        5: (sphere, sphere),
        8: (griewank, sphere),
    }[number]
    chaos = np.array([3.8 * 0.1 * 0.9, 3.8 * 0.342 * 0.658])
    lengths = (chaos / chaos.sum() * (size - 1) / 5).astype(int)
    ranks = np.arange(2, size + 1) / size
    slopes = 1 + (ranks if number < 5 else np.cos(ranks * np.pi / 2))

    def evaluate(x: Matrix) -> Matrix:
        position = x[:, 0]
        groups = np.split(slopes * x[:, 1:] - 10 * x[:, :1], 5 * lengths.cumsum(), axis=1)
        near, far = (
            function(group.reshape(-1, length)).reshape(-1, 5).mean(axis=1) / length
            for function, group, length in zip(functions, groups, lengths, strict=False)
        )
        if number < 5:
            return np.column_stack([(1 + near) * position, (1 + far) * (1 - position)])
        return np.column_stack(
            [(1 + near + far) * np.cos(position * np.pi / 2), (1 + far) * np.sin(position * np.pi / 2)]
        )

    return islands.Problem(evaluate, np.zeros(size), [1] + [10] * (size - 1), named(2))


def lir_cmop(number: int, size: int = 30) -> islands.Problem:
    """Fan and others (2019). In 1 a thin shell is feasible; in 5 and 7, infeasible regions bar the way."""
    scales = np.arange(1, size + 1) / size if number > 4 else np.ones(size)
    ellipses = {5: ([1.6, 2.5], [2, 2], [4, 8]), 7: ([1.2, 2.25, 3.5], [2, 2.5, 2.5], [6, 12, 10])}

    def distances(x: Matrix) -> Matrix:
        angles = np.pi / 2 * x[:, :1] * scales
        return np.column_stack([sphere((x - np.sin(angles))[:, 2::2]), sphere((x - np.cos(angles))[:, 1::2])])

    def evaluate(x: Matrix) -> Matrix:
        if number == 1:
            return np.column_stack([x[:, 0], 1 - x[:, 0] ** 2]) + distances(x)
        return np.column_stack([x[:, 0], 1 - np.sqrt(x[:, 0])]) + 10 * distances(x) + 0.7057

    def constraints(x: Matrix) -> Matrix:
        if number == 1:
            return (distances(x) - 0.51) * (distances(x) - 0.5)
        centres, along, across = map(np.array, ellipses[number])
        first, second = (column[:, None] - centres for column in evaluate(x).T)
        return 0.1 - (first + second) ** 2 / (2 * along**2) - (second - first) ** 2 / (2 * across**2)

    return islands.Problem(evaluate, np.zeros(size), 1, named(2), constraints=constraints)


def four_bar_truss() -> islands.Problem:
    """RE21 of Tanabe and Ishibuchi (2020)."""
    root = 2**0.5

    def evaluate(x: Matrix) -> Matrix:
        volume = 200 * (2 * x[:, 0] + root * x[:, 1] + np.sqrt(x[:, 2]) + x[:, 3])
        return np.column_stack([volume, 0.01 * (1 / x) @ [2, 2 * root, -2 * root, 2]])

    return islands.Problem(evaluate, [1, root, root, 1], 3, named(2))


def disc_brake() -> islands.Problem:
    """CRE23 of the same suite."""

    def constraints(x: Matrix) -> Matrix:
        inner, outer, force, discs = x.T
        squares, cubes = outer**2 - inner**2 + 1e-9, outer**3 - inner**3 + 1e-9
        pressure, heat = force / (3.14 * squares) - 0.4, 2.22e-3 * force * cubes / squares**2 - 1
        return np.column_stack([20 - (outer - inner), pressure, heat, 900 - 2.66e-2 * force * discs * cubes / squares])

    def evaluate(x: Matrix) -> Matrix:
        inner, outer, force, discs = x.T
        squares, cubes = outer**2 - inner**2 + 1e-9, outer**3 - inner**3 + 1e-9
        return np.column_stack([4.9e-5 * squares * (discs - 1), 9.82e6 * squares / (force * discs * cubes)])

    return islands.Problem(evaluate, [55, 75, 1000, 11], [80, 110, 3000, 20], named(2), constraints=constraints)


def by_name(*names: str) -> dict[str, Callable[[], BaseProblem]]:
    return {name.removeprefix("pymoo:").partition(",")[0]: partial(black_box, name) for name in names}


TUNED_ON: dict[str, Callable[[], BaseProblem]] = {
    "knapsack 250": partial(knapsack, 250, 2),
    "knapsack 100, 3 sacks": partial(knapsack, 100, 3),
    "quadratic bits 120": partial(quadratic_bits, 120),
    "tour 50": partial(tour, 50),
    "tour 100": partial(tour, 100),
    "flow shop 30": partial(flow_shop, 30, 10),
    "mixed 10": partial(mixed_plant, 10),
    "lsmop1 200": partial(lsmop, 1, 200),
    "lsmop2 100": partial(lsmop, 2, 100),
    "lsmop5 200": partial(lsmop, 5, 200),
    "lsmop8 300": partial(lsmop, 8, 300),
    "rastrigin, rastrigin 10": partial(rotated_pair, rastrigin, rastrigin, 10),
    "rastrigin, schaffer 20": partial(rotated_pair, rastrigin, schaffer, 20),
    "ackley, sphere 10": partial(rotated_pair, ackley, sphere, 10),
    "ellipsoid, ridge 10": partial(rotated_pair, ellipsoid, sharp_ridge, 10),
    "lir-cmop1": partial(lir_cmop, 1),
    "lir-cmop5": partial(lir_cmop, 5),
    "lir-cmop7": partial(lir_cmop, 7),
    **by_name("uf1", "uf4", "uf8", "zdt4", "pymoo:dtlz3", "pymoo:wfg1", "pymoo:wfg6", "pymoo:mw2", "pymoo:mw5"),
    **by_name("pymoo:dascmop1", "pymoo:dascmop7", "units40"),
}
SET_ASIDE: dict[str, Callable[[], BaseProblem]] = {
    "assignment 25": partial(assignment, 25),
    "assignment 40": partial(assignment, 40),
    "nk 64": partial(nk_landscapes, 64, 4),
    "nk 200": partial(nk_landscapes, 200, 2),
    "four-bar truss": four_bar_truss,
    "disc brake": disc_brake,
    "dtlz2, 5 objectives": partial(black_box, "pymoo:dtlz2,n_var=14,n_obj=5"),
    "wfg4, 5 objectives": partial(black_box, "pymoo:wfg4,n_var=18,n_obj=5"),
    **by_name("pymoo:ctp2,n_var=10", "pymoo:ctp7,n_var=10", "pymoo:zcat1", "pymoo:zcat7"),
}
PROBLEMS = TUNED_ON | SET_ASIDE
