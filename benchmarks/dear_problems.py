"""Problems that stand in for dear simulators, and the score of a front on each.

The surrogate island was tuned on TUNED_ON. SET_ASIDE was run only to give the figures in the manual.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import moocore
import numpy as np
from pymoo.problems import get_problem

import islands
from systems.arrays import Matrix, Vector
from systems.user.pymoo_problem import PymooProblem

TWO = ["f1", "f2"]
_REFERENCE_EVALUATIONS = 200_000


def off_centre(count: int) -> Vector:
    """An optimum that lies neither on a bound nor in the middle of the unit box."""
    return 0.15 + 0.7 * (np.arange(1, count + 1) * (5**0.5 - 1) / 2 % 1)


def turned(count: int) -> Matrix:
    return np.linalg.qr(np.random.default_rng(count).normal(size=(count, count)))[0]


def with_distance(count: int, distance: Callable[[Matrix], Vector], power: float = 0.5) -> islands.Problem:
    """In the manner of ZDT: the first variable moves along the front, and `distance` judges the others' offsets."""

    def evaluate(x: Matrix) -> Matrix:
        g = 1 + distance(x[:, 1:] - off_centre(count - 1))
        return np.column_stack([x[:, 0], g * (1 - (x[:, 0] / g) ** power)])

    return islands.Problem(evaluate, np.zeros(count), 1, TWO)


def rastrigin(z: Matrix) -> Vector:
    return (z**2 + 2 - 2 * np.cos(2 * np.pi * z)).sum(axis=1)


def ackley(z: Matrix) -> Vector:
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((z**2).mean(axis=1))) - np.exp(np.cos(2 * np.pi * z).mean(axis=1))


def rosenbrock(z: Matrix) -> Vector:
    return (100 * (z[:, 1:] + 1 - (z[:, :-1] + 1) ** 2) ** 2 + z[:, :-1] ** 2).sum(axis=1)


def two_ellipsoids(count: int = 12) -> islands.Problem:
    axes = turned(count) * np.geomspace(1, 6, count)

    def evaluate(x: Matrix) -> Matrix:
        return np.column_stack([(((x - centre) @ axes) ** 2).sum(axis=1) for centre in (off_centre(count), 0.3)])

    return islands.Problem(evaluate, np.zeros(count), 1, TWO)


def cantilever() -> islands.Problem:
    """Five segments of 1 m under 50 kN at the tip, with whole widths and two choices of material."""
    # Stiffness and strength in N/cm2, and price.
    materials = np.array([[2.1e7, 14e3, 1.0], [0.7e7, 12e3, 0.62], [1.1e7, 40e3, 3.5], [2.0e7, 30e3, 1.45]])
    arms_cm = np.arange(500, 0, -100)

    def evaluate(design: dict[str, Any]) -> dict[str, Any]:
        widths, heights = (np.column_stack([design[f"{name}{at}"] for at in range(5)]) for name in "wh")
        chosen = np.column_stack([design["root"]] * 2 + [design["tip"]] * 3).astype(int)
        stiffness, strength, price = np.moveaxis(materials[chosen], 2, 0)
        bending = 2e5 * (arms_cm**3 - (arms_cm - 100) ** 3) / (stiffness * widths * heights**3)
        stress = 3e5 * arms_cm / (widths * heights**2)
        limits = np.hstack([stress / strength - 1, heights / (20 * widths) - 1])
        return {"f1": (price * widths * heights).sum(axis=1) / 10, "f2": bending.sum(axis=1), "constraints": limits}

    variables = {f"w{at}": islands.Integer(1, 8) for at in range(5)} | {
        f"h{at}": islands.Real(20, 70) for at in range(5)
    }
    variables |= {name: islands.Choice([0, 1, 2, 3]) for name in ("root", "tip")}
    return islands.Problem(evaluate, variables=variables, objectives=TWO)


def knapsack(count: int, seed: int) -> islands.Problem:
    values = np.random.default_rng(seed).uniform(10, 100, (count, 4))

    def evaluate(design: dict[str, Any]) -> dict[str, Any]:
        totals = design["taken"] @ values
        return {"f1": -totals[:, 0], "f2": -totals[:, 1], "constraints": totals[:, 2:] - values[:, 2:].sum(axis=0) / 2}

    return islands.Problem(evaluate, variables={"taken": islands.Binary(count)}, objectives=TWO)


def balanced_plant(count: int = 6) -> islands.Problem:
    """Cost and emission of some units, whose outputs less their loss must equal a demand."""
    slopes, bends, dirt = np.random.default_rng(1).uniform(1, 3, (3, count))

    def evaluate(x: Matrix) -> Matrix:
        return np.column_stack([x @ slopes + x**2 @ bends, (np.exp(1.5 * x) - 1) @ (dirt / slopes**2)])

    def balance(x: Matrix) -> Vector:
        return x.sum(axis=1) - 0.04 * (x**2).sum(axis=1) - 0.4 * count

    return islands.Problem(evaluate, np.zeros(count), 1, TWO, equalities=balance, tolerance=1e-4)


def fragile(count: int = 8) -> islands.Problem:
    """It fails in a region that borders on the front, and at a tenth of all other designs."""
    sound = with_distance(count, lambda offsets: 6 * (offsets**2).sum(axis=1))

    def evaluate(x: Matrix) -> Matrix:
        fails = (x[:, 1] + x[:, 2] > 1.0) | (x.sum(axis=1) * 1e6 % 1 < 0.1)
        return np.where(fails[:, np.newaxis], np.nan, sound.evaluate(x)[0])

    return islands.Problem(evaluate, np.zeros(count), 1, TWO)


def speed_reducer() -> islands.Problem:
    """Golinski's gearbox, with its weight and the stress in one shaft. The number of teeth is whole."""

    def evaluate(x: Matrix) -> dict[str, Any]:
        face, module, teeth, length1, length2, shaft1, shaft2 = x.T
        weight = 0.7854 * face * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
        weight += 7.477 * (shaft1**3 + shaft2**3) - 1.508 * face * (shaft1**2 + shaft2**2)
        weight += 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
        stress1 = np.sqrt((745 * length1 / (module * teeth)) ** 2 + 1.69e7) / (0.1 * shaft1**3)
        stress2 = np.sqrt((745 * length2 / (module * teeth)) ** 2 + 1.575e8) / (0.1 * shaft2**3)
        limits = [
            27 / (face * module**2 * teeth) - 1,
            397.5 / (face * module**2 * teeth**2) - 1,
            1.93 * length1**3 / (module * teeth * shaft1**4) - 1,
            1.93 * length2**3 / (module * teeth * shaft2**4) - 1,
            module * teeth - 40,
            face / module - 12,
            5 - face / module,
            1.9 - length1 + 1.5 * shaft1,
            1.9 - length2 + 1.1 * shaft2,
            stress1 - 1300,
            stress2 - 1100,
        ]
        return {"f1": weight, "f2": stress1, "constraints": np.column_stack(limits)}

    lower, upper = [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5], [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5]
    return islands.Problem(evaluate, lower, upper, TWO, integers=[2])


def microgrid() -> islands.Problem:
    """A stand-in for sizing panels, turbines and a battery against an invented day: cost and fuel."""
    hours = np.arange(24)
    sun, wind = np.sin((hours - 6) * np.pi / 12).clip(0), 0.35 + 0.25 * np.cos(hours / 3)
    load = 60 + 30 * np.exp(-((hours - 19) ** 2) / 8)
    batteries = np.array([[0.75, 0.9], [0.92, 1.6], [0.85, 1.4]])  # efficiency and price

    def evaluate(design: dict[str, Any]) -> dict[str, Any]:
        efficiency, price = batteries[design["battery"].astype(int)].T
        supply = np.outer(design["panels"] * np.cos(design["tilt"] - 0.6), sun) + np.outer(
            30 * design["turbines"], wind
        )
        level, fuel, unserved = np.zeros((3, len(supply)))
        for surplus in (supply - load).T:
            drawn = np.minimum(level, (-surplus).clip(0))
            level = np.minimum(level - drawn + efficiency * surplus.clip(0), design["store"])
            lack = (-surplus).clip(0) - drawn
            fuel += np.minimum(lack, design["diesel"]) + 0.05 * design["diesel"]
            unserved += (lack - design["diesel"]).clip(0)
        cost = 3 * design["panels"] + 140 * design["turbines"] + price * design["store"] + 2 * design["diesel"]
        return {"f1": cost, "f2": fuel, "constraints": unserved - 5}

    variables = {"panels": islands.Real(0, 300), "tilt": islands.Real(0, 1.5), "turbines": islands.Integer(0, 8)}
    variables |= {"store": islands.Real(0, 600), "diesel": islands.Real(0, 120), "battery": islands.Choice([0, 1, 2])}
    return islands.Problem(evaluate, variables=variables, objectives=TWO)


def of_pymoo(name: str, **sizes: int) -> Callable[[], islands.Problem]:
    return lambda: PymooProblem(get_problem(name, **sizes), name)


TUNED_ON: dict[str, Callable[[], islands.Problem]] = {
    "shifted30": lambda: with_distance(30, lambda offsets: 9 * (np.abs(offsets) ** 1.5).mean(axis=1)),
    "dtlz2": of_pymoo("dtlz2", n_var=10, n_obj=3),
    "rastrigin6": lambda: with_distance(6, lambda offsets: 0.2 * rastrigin(5 * offsets)),
    "welded_beam": of_pymoo("welded_beam"),
    "mw7": of_pymoo("mw7", n_var=8),
    "cantilever": cantilever,
    "ellipsoids": two_ellipsoids,
    "turned_ackley": lambda: with_distance(6, lambda offsets: 0.3 * ackley(8 * offsets @ turned(5)), power=2),
    "ridges": lambda: with_distance(5, lambda offsets: 0.15 * rastrigin(4 * offsets @ turned(4))),
    "zdt4": of_pymoo("zdt4", n_var=4),
    "zdt3": of_pymoo("zdt3", n_var=20),
    "wfg4": of_pymoo("wfg4", n_var=8, n_obj=2),
    "osy": of_pymoo("osy"),
    "mw2": of_pymoo("mw2", n_var=6),
    "knapsack": lambda: knapsack(30, seed=0),
    "balance": balanced_plant,
    "fragile": fragile,
}
SET_ASIDE: dict[str, Callable[[], islands.Problem]] = {
    "rosenbrock": lambda: with_distance(10, lambda offsets: 0.01 * rosenbrock(2 * offsets)),
    "dtlz7": of_pymoo("dtlz7", n_var=12, n_obj=3),
    "kursawe": of_pymoo("kursawe"),
    "wfg9": of_pymoo("wfg9", n_var=8, n_obj=2),
    "carside": of_pymoo("carside"),
    "mw3": of_pymoo("mw3", n_var=10),
    "speed_reducer": speed_reducer,
    "microgrid": microgrid,
}
PROBLEMS = TUNED_ON | SET_ASIDE


def front_of(result: islands.Result) -> Matrix:
    return np.column_stack([result.front[name] for name in result.summary["objectives"]])


@cache
def reference_front(name: str) -> Matrix:
    """That of a run with far more evaluations."""
    return front_of(islands.run(PROBLEMS[name](), evaluations=_REFERENCE_EVALUATIONS, backend="inline"))


def score(front: Matrix, reference: Matrix) -> float:
    """The percent of the reference's hypervolume, with each objective scaled to the reference and bounded at 1.1."""
    ideal, span = reference.min(axis=0), np.ptp(reference, axis=0)
    volume = moocore.Hypervolume(ref=np.full(len(ideal), 1.1))
    return 100 * volume((front - ideal) / span) / volume((reference - ideal) / span) if len(front) else 0.0
