"""One nsga2 island with its archive, beside pymoo's NSGA-II with a vectorised repair, on units40."""

from typing import Any

import numpy as np
from common import median_seconds, print_machine
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

import islands
from systems.catalogue import load_bundled

EVALUATIONS = 100_000
UNITS40 = load_bundled("units40")


class NumpyDispatch(Problem):
    def __init__(self) -> None:
        super().__init__(n_var=40, n_obj=2, xl=UNITS40.lower, xu=UNITS40.upper)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        c0, c1, c2, *_, amp, freq, p_min = UNITS40.curves[0].T
        e0, e1, e2, _, exp_amp, exp_rate, *_ = UNITS40.curves[1].T
        cost = c0 + x * (c1 + x * c2) + np.abs(amp * np.sin(freq * (p_min - x)))
        emission = e0 + x * (e1 + x * e2) + exp_amp * np.exp(exp_rate * x)
        out["F"] = np.column_stack([cost.sum(axis=1), emission.sum(axis=1)])


class ProportionalRepair(Repair):
    def _do(self, problem: Problem, x: np.ndarray, **kwargs: Any) -> np.ndarray:
        shortfall_mw = UNITS40.demand_mw - x.sum(axis=1, keepdims=True)
        room_mw = np.where(shortfall_mw > 0, problem.xu - x, x - problem.xl)
        return x + shortfall_mw * room_mw / room_mw.sum(axis=1, keepdims=True)


def pymoo(eliminate_duplicates: bool = True) -> None:
    algorithm = NSGA2(pop_size=100, repair=ProportionalRepair(), eliminate_duplicates=eliminate_duplicates)
    minimize(NumpyDispatch(), algorithm, ("n_eval", EVALUATIONS), seed=1)


def ours(operators: str = "compiled") -> None:
    islands.run("units40", algorithms="nsga2", evaluations=EVALUATIONS, backend="inline", operators=operators)


if __name__ == "__main__":
    print_machine()
    ours()  # compiles, or loads the cache
    contenders = {
        "pymoo": pymoo,
        "pymoo, duplicates allowed": lambda: pymoo(eliminate_duplicates=False),
        "islands": ours,
        "islands --operators deap": lambda: ours("deap"),
    }
    seconds = median_seconds(contenders, rounds=5)
    for name, taken in seconds.items():
        print(f"{name:26} {taken:6.3f} s {EVALUATIONS / taken:9,.0f} per s {seconds['pymoo'] / taken:5.1f}x pymoo")
