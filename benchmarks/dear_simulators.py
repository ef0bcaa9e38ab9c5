"""The front from a few hundred evaluations, beside Optuna's samplers and pymoo's NSGA-II.

Each figure is a median over seeds, in percent of the hypervolume that 200,000 evaluations reach. By default it runs
the problems that were set aside, and ends within ten minutes.

--tuned    the problems that the surrogate was tuned on instead
--gp       only the default and Optuna's GP sampler, which needs PyTorch;
           with one seed and without the constrained problems, as it takes minutes for each
--budgets  only the default, from 100 to 20,000 evaluations
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import optuna
from common import prepare
from dear_problems import PROBLEMS, SET_ASIDE, TUNED_ON, front_of, reference_front, score
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PeerProblem
from pymoo.optimize import minimize

import islands
from systems.arrays import Matrix

SEEDS = 5
Search = Callable[[islands.Problem, int, int], Matrix]  # the feasible points from so many evaluations, with a seed


def ours(problem: islands.Problem, evaluations: int, seed: int, **settings: Any) -> Matrix:
    with suppress(islands.NothingFeasibleError):
        return front_of(islands.run(problem, evaluations=evaluations, seed=seed, backend="inline", **settings))
    return np.empty((0, len(problem.objectives)))


class Recorded:
    """A problem for a peer, which keeps every feasible point that it is asked for."""

    def __init__(self, problem: islands.Problem) -> None:
        self._problem = problem
        self.feasible = np.empty((0, len(problem.objectives)))

    def __call__(self, variables: Matrix) -> tuple[Matrix, Matrix]:
        """The objectives and the signed constraints. A failure has huge values."""
        outcomes = self._problem.outcomes(self._problem.repair(np.array(variables, float)))
        is_feasible = (outcomes.violation == 0) & np.isfinite(outcomes.objectives).all(axis=1)
        self.feasible = np.vstack([self.feasible, outcomes.objectives[is_feasible]])
        limits = outcomes.violation[:, np.newaxis] if outcomes.constraints is None else outcomes.constraints
        return np.nan_to_num(outcomes.objectives, nan=1e9), np.nan_to_num(limits, nan=1e9, posinf=1e9)


def is_constrained(problem: islands.Problem) -> bool:
    return problem.constraints.has_inequalities or bool(Recorded(problem)([problem.lower])[1].any())


def by_optuna(sampler: Any, problem: islands.Problem, evaluations: int, seed: int) -> Matrix:
    recorded = Recorded(problem)

    def suggested(trial: optuna.Trial, at: int) -> float:
        low, high = problem.lower[at], problem.upper[at]
        if at in problem.space.categories.positions:
            return trial.suggest_categorical(str(at), list(range(int(high) + 1)))
        if at in problem.integers:
            return trial.suggest_int(str(at), int(low), int(high))
        return trial.suggest_float(str(at), low, high)

    def objective(trial: optuna.Trial) -> list[float]:
        values, limits = recorded([[suggested(trial, at) for at in range(len(problem.lower))]])
        trial.set_user_attr("limits", limits[0].tolist())
        return values[0].tolist()

    limits_of = (lambda trial: trial.user_attrs["limits"]) if is_constrained(problem) else None
    directions = ["minimize"] * len(problem.objectives)
    study = optuna.create_study(directions=directions, sampler=sampler(seed=seed, constraints_func=limits_of))
    study.optimize(objective, n_trials=evaluations)
    return recorded.feasible


def by_pymoo(problem: islands.Problem, evaluations: int, seed: int) -> Matrix:
    recorded = Recorded(problem)

    class Peer(PeerProblem):
        def _evaluate(self, x: Matrix, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"], limits = recorded(x)
            out["G"] = limits.clip(0).sum(axis=1)

    sizes = {"n_var": len(problem.lower), "n_obj": len(problem.objectives), "n_ieq_constr": 1}
    minimize(Peer(xl=problem.lower, xu=problem.upper, **sizes), NSGA2(20), ("n_eval", evaluations), seed=seed)
    return recorded.feasible


def print_row(label: str, search: Search, names: Iterable[str], evaluations: int, seeds: int = SEEDS) -> None:
    started = time.process_time()
    medians = [
        np.median([score(search(PROBLEMS[name](), evaluations, seed), reference_front(name)) for seed in range(seeds)])
        for name in names
    ]
    each_ms = 1e3 * (time.process_time() - started) / (len(medians) * seeds * evaluations)
    cells = "".join(f"{median:7.0f}" for median in medians)
    print(f"{evaluations:6} {label:22}{cells}{np.mean(medians):8.1f}{each_ms:9.1f}", flush=True)


if __name__ == "__main__":
    prepare()
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    names = list(TUNED_ON if "--tuned" in sys.argv else SET_ASIDE)
    if "--gp" in sys.argv:
        names = [name for name in names if not is_constrained(PROBLEMS[name]())]
    for name in names:
        reference_front(name)
    print(f"{'':29}{''.join(f'{name[:6]:>7}' for name in names)}    mean  ms each")
    if "--budgets" in sys.argv:
        for evaluations in (100, 150, 250, 399, 400, 700, 1_500, 3_000, 6_000, 10_000, 14_000, 15_000, 20_000):
            print_row("default", ours, names, evaluations)
        sys.exit()
    if "--gp" in sys.argv:
        print_row("default", ours, names, 200, seeds=1)
        print_row("Optuna GP", partial(by_optuna, optuna.samplers.GPSampler), names, 200, seeds=1)
        sys.exit()
    for evaluations, parallel in ((200, 16), (1_000, 64)):
        print_row("default", ours, names, evaluations)
        print_row(f"--parallel {parallel}", partial(ours, parallel=parallel), names, evaluations)
        print_row("without the surrogate", partial(ours, lead=0), names, evaluations)
        print_row("pymoo NSGA-II", by_pymoo, names, evaluations)
    print_row("Optuna TPE", partial(by_optuna, optuna.samplers.TPESampler), names, 200, seeds=3)
