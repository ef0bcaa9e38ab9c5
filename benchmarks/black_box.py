"""Problems for comparing black-box searches, and the front that one run of ours or of pymoo's finds on them."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize

import islands
from islands.archipelago.coordinator import Coordinator
from islands.archipelago.pipeline import epochs_in_turn
from islands.execution.local import one_thread
from islands.study.setup import read_run
from operators.hypervolume import Scale, hypervolume
from operators.survival.pruning import prune_by_hypervolume
from operators.survival.ranking import nondominated
from systems.catalogue import load_system
from systems.problem import BaseProblem

FRONT_SIZE = 200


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
    problem = load_system(name)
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
        objectives, violation = self.ours.evaluate(np.ascontiguousarray(x, float))
        self.found.append(np.where(violation[:, np.newaxis] == 0, objectives, np.nan))
        out["F"], out["G"] = np.nan_to_num(objectives, nan=1e30), violation


class _OurRepair(Repair):
    def _do(self, problem: _Recorded, x: np.ndarray, **kwargs: Any) -> np.ndarray:
        return problem.ours.repair(np.ascontiguousarray(x, float))


def pymoo_nsga2(problem: BaseProblem) -> NSGA2:
    """With the operators that pymoo's manual gives for the kind of variable, or else with our repair."""
    if problem.space.permutations:
        return NSGA2(100, PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation())
    if problem.space.is_combinatorial:
        return NSGA2(100, BinaryRandomSampling(), crossover=UniformCrossover(), mutation=BitflipMutation())
    is_plain = isinstance(problem, islands.Problem) and not len(problem.integers)
    return NSGA2(100) if is_plain else NSGA2(100, repair=_OurRepair())


def pymoo_front(problem: BaseProblem, evaluations: int, seed: int) -> np.ndarray:
    """Like ours, it is chosen from all that was evaluated."""
    theirs = _Recorded(problem)
    with warnings.catch_warnings(action="ignore"):
        minimize(theirs, pymoo_nsga2(problem), ("n_eval", evaluations), seed=seed)
    found = np.concatenate(theirs.found)[:evaluations]
    feasible = found[np.isfinite(found).all(axis=1)]
    front = feasible[nondominated(feasible)]
    return front[prune_by_hypervolume(front, FRONT_SIZE)]


def front_file(folder: Path, name: str, contender: str, budget: int, seed: int) -> Path:
    return folder / (re.sub(r"\W", "_", f"{name} {contender} {budget} {seed}") + ".npy")


def scores(fronts: dict[str, list[np.ndarray]]) -> dict[str, float]:
    """The median hypervolume of each contender, as a percent of that of all fronts pooled, on their scale."""
    pool = np.concatenate([front for own in fronts.values() for front in own])
    if not len(pool):
        return dict.fromkeys(fronts, 0.0)
    scale = Scale.of(pooled := pool[nondominated(pool)])
    whole = hypervolume(pooled, scale)
    return {label: 100 * np.median([hypervolume(each, scale) for each in own]) / whole for label, own in fronts.items()}
