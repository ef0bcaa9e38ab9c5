"""Dispatch as a careful pymoo user would write it: vectorised, with a proportional repair."""

from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

from systems.catalogue import load_bundled


class NumpyDispatch(Problem):
    def __init__(self, name: str) -> None:
        self.system = load_bundled(name)
        super().__init__(n_var=len(self.system.lower), n_obj=2, xl=self.system.lower, xu=self.system.upper)

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        c0, c1, c2, *_, amp, freq, p_min = self.system.curves[0].T
        e0, e1, e2, _, exp_amp, exp_rate, *_ = self.system.curves[1].T
        cost = c0 + x * (c1 + x * c2) + np.abs(amp * np.sin(freq * (p_min - x)))
        emission = e0 + x * (e1 + x * e2) + exp_amp * np.exp(exp_rate * x)
        out["F"] = np.column_stack([cost.sum(axis=1), emission.sum(axis=1)])


class ProportionalRepair(Repair):
    def _do(self, problem: NumpyDispatch, x: np.ndarray, **kwargs: Any) -> np.ndarray:
        b_per_mw, b0, b00_mw = problem.system.losses
        while True:
            loss_mw = ((x @ b_per_mw + b0) * x).sum(axis=1) + b00_mw if b_per_mw.size else 0.0
            shortfall_mw = (problem.system.demand_mw + loss_mw - x.sum(axis=1))[:, np.newaxis]
            if np.abs(shortfall_mw).max() <= 1e-6:
                return x
            room_mw = np.where(shortfall_mw > 0, problem.xu - x, x - problem.xl)
            x = x + shortfall_mw * room_mw / room_mw.sum(axis=1, keepdims=True)


def pymoo_nsga2(system: str, evaluations: int, seed: int = 1, eliminate_duplicates: bool = True) -> None:
    algorithm = NSGA2(pop_size=100, repair=ProportionalRepair(), eliminate_duplicates=eliminate_duplicates)
    minimize(NumpyDispatch(system), algorithm, ("n_eval", evaluations), seed=seed)
