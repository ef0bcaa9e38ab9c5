"""Problems for comparing black-box searches, and the front that one run of ours or of pymoo's finds on them."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

import islands
from islands.archipelago.coordinator import Coordinator
from islands.archipelago.pipeline import epochs_in_turn
from islands.execution.local import one_thread
from islands.study.setup import read_run
from operators.geometry import spread_directions
from operators.survival.pruning import prune_by_hypervolume
from operators.survival.ranking import nondominated
from systems.catalogue import load_system
from systems.problem import BaseProblem

FRONT_SIZE = 200
PYMOO = {"pymoo nsga2": lambda count, **own: NSGA2(100, **own)}
PYMOO["pymoo nsga3"] = lambda count, **own: NSGA3(spread_directions(100, count), **own)


def ellipsoids(variables: int = 20) -> islands.Problem:
    """Two ellipsoids with axes from 1 to 100, each turned its own way, around different centres."""
    rng = np.random.default_rng(1)
    turns = [np.linalg.qr(rng.normal(size=(variables, variables)))[0] * np.logspace(0, 2, variables) for _ in range(2)]
    centres = rng.uniform(-2, 2, (2, variables))

    def evaluate(x: np.ndarray) -> np.ndarray:
        return np.square((x - centres[:, np.newaxis]) @ turns).sum(axis=2).T

    return islands.Problem(evaluate, [-5] * variables, 5, ["f1", "f2"], name="ellipsoids")


class _WithoutStructure(BaseProblem):
    """A plant that keeps its repair, but is of no kind that `lagrange` serves."""

    def __init__(self, plant: BaseProblem) -> None:
        self._plant = plant
        for name in ("name", "about", "objectives", "space", "traits", "constraints"):
            setattr(self, name, getattr(plant, name))

    def evaluate(self, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._plant.evaluate(variables)

    def repair(self, variables: np.ndarray) -> np.ndarray:
        return self._plant.repair(variables)

    def facts(self) -> dict[str, Any]:
        return {"kind": "black box"}


def black_box(name: str) -> BaseProblem:
    problem = ellipsoids() if name == "ellipsoids" else load_system(name)
    return problem if isinstance(problem, islands.Problem) else _WithoutStructure(problem)


def our_front(problem: BaseProblem, evaluations: int, seed: int, **settings: Any) -> np.ndarray:
    """That of `islands.run`, without the time that a proof takes."""
    archipelago = read_run(problem, evaluations=evaluations, seed=seed, archive=FRONT_SIZE, **settings).archipelago
    run = Coordinator(archipelago)
    with one_thread():
        for _ in epochs_in_turn(run):
            pass
    return run.archive.pruned().points.objectives


class _Recorded(Problem):
    def __init__(self, problem: BaseProblem) -> None:
        box = {"n_var": len(problem.lower), "xl": problem.lower, "xu": problem.upper}
        super().__init__(n_obj=len(problem.objectives), n_ieq_constr=1, **box)
        self.ours, self.found = problem, []

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        objectives, violation = self.ours.evaluate(np.ascontiguousarray(x))
        self.found.append(np.where(violation[:, np.newaxis] == 0, objectives, np.nan))
        out["F"], out["G"] = np.nan_to_num(objectives, nan=1e30), violation


class _OurRepair(Repair):
    def _do(self, problem: _Recorded, x: np.ndarray, **kwargs: Any) -> np.ndarray:
        return problem.ours.repair(np.ascontiguousarray(x, float))


def pymoo_fronts(problem: BaseProblem, algorithm: str, budgets: Sequence[int], seed: int) -> list[np.ndarray]:
    """After each budget of one run. Like ours, a front is chosen from all that was evaluated, with the same repair."""
    theirs, own = _Recorded(problem), {} if isinstance(problem, islands.Problem) else {"repair": _OurRepair()}
    with warnings.catch_warnings(action="ignore"):
        minimize(theirs, PYMOO[algorithm](theirs.n_obj, **own), ("n_eval", max(budgets)), seed=seed)
    fronts = []
    for found in (np.concatenate(theirs.found)[:budget] for budget in budgets):
        feasible = found[np.isfinite(found).all(axis=1)]
        front = feasible[nondominated(feasible)]
        fronts.append(front[prune_by_hypervolume(front, FRONT_SIZE)])
    return fronts
