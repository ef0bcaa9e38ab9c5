"""The default mix beside pymoo's and Optuna's NSGA-II on mixed variables.

Scores are as in cooperation.py. Every front is chosen from all that was evaluated. A peer counts with the best of its
populations for each problem and budget, and its 500 evaluations are the first of its 5,000.
"""

import argparse
import math
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from black_box import front_file, our_front, scores
from common import prepare
from pymoo.algorithms.moo.nsga2 import RankAndCrowding
from pymoo.core import variable
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

import islands
from operators.survival.ranking import nondominated

BUDGETS, POPULATIONS = (500, 5_000), (20, 50)
WIRES = [0.105, 0.12, 0.135, 0.148, 0.162, 0.177, 0.192, 0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362]
WIRES += [0.394, 0.4375, 0.5]
RNG = np.random.default_rng(1)
AIMS, PRICES = RNG.random((3, 5)), RNG.random((3, 5, 2))


def spring(x: dict[str, Any]) -> dict[str, Any]:
    """Volume and stress of a coil spring, in inches and pounds (Deb, Pratap and Moitra, 2000)."""
    turns, wire, coil = x["turns"], x["wire"], x["coil"]
    index, stiffness = coil / wire, 11.5e6 * wire**4 / (8 * turns * coil**3)
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    volume, stress = math.pi**2 * wire**2 * coil * (turns + 2) / 4, 8 * wahl * 1000 * coil / (math.pi * wire**3)
    lengths = [(1000 / stiffness + 1.05 * (turns + 2) * wire) / 14, 300 / stiffness / 6, 1.25 * stiffness / 700]
    shares = [*lengths, 0.2 / wire, (wire + coil) / 3, 3 / index, stress / 189_000, volume / 30]
    return {"a": volume, "b": stress, "constraints": [share - 1 for share in shares]}


def plant(x: dict[str, Any]) -> dict[str, Any]:
    """Made up: each make has its own prices and best setting, and switches trade one objective for the other."""
    makes = ["vwxyz".index(x[f"make{at}"]) for at in range(3)]
    misses = sum((x[f"setting{at}"] - AIMS[at, make]) ** 2 for at, make in enumerate(makes))
    misses += sum((x[f"count{at}"] - 3 - 2 * at) ** 2 for at in range(3)) / 50
    prices, switched = PRICES[range(3), makes].sum(axis=0) / 3, sum(x[f"on{at}"] * (at + 1) for at in range(4)) / 20
    return {
        "a": x["load"] + prices[0] + switched + misses,
        "b": 1 - math.sqrt(x["load"]) + prices[1] - switched**2 + misses,
    }


PROBLEMS = {  # each variable's kind, as both we and pymoo call it, and its arguments
    spring: {"turns": ("Integer", 1, 32), "wire": ("Choice", WIRES), "coil": ("Real", 0.6, 3)},
    plant: {
        **dict.fromkeys(("load", "setting0", "setting1", "setting2"), ("Real", 0, 1)),
        **{f"make{at}": ("Choice", list("vwxyz")) for at in range(3)},
        **{f"count{at}": ("Integer", 0, 10) for at in range(3)},
        **{f"on{at}": ("Binary",) for at in range(4)},
    },
}


def by_pymoo(function: Any, population: int, seed: int) -> None:
    class Theirs(ElementwiseProblem):
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            values = function(x)
            out["F"], out["G"] = [values["a"], values["b"]], [np.maximum(values.get("constraints", 0), 0).sum()]

    kinds = {
        name: getattr(variable, kind)(**({"options": own[0]} if kind == "Choice" else {"bounds": own} if own else {}))
        for name, (kind, *own) in function.variables.items()
    }
    problem = Theirs(vars=kinds, n_obj=2, n_ieq_constr=1)
    algorithm = MixedVariableGA(population, survival=RankAndCrowding())
    minimize(problem, algorithm, ("n_eval", max(BUDGETS)), seed=seed)


def by_optuna(function: Any, population: int, seed: int) -> None:
    def objective(trial: optuna.Trial) -> tuple[float, float]:
        ask = {"Real": trial.suggest_float, "Integer": trial.suggest_int, "Choice": trial.suggest_categorical}
        ask["Binary"] = lambda name: trial.suggest_categorical(name, [0, 1])
        values = function({name: ask[kind](name, *own) for name, (kind, *own) in function.variables.items()})
        trial.set_user_attr("constraints", values.get("constraints", [0]))
        return values["a"], values["b"]

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    limits = {"constraints_func": lambda trial: trial.user_attrs["constraints"]}
    sampler = optuna.samplers.NSGAIISampler(population_size=population, seed=seed, **limits)
    optuna.create_study(directions=["minimize"] * 2, sampler=sampler).optimize(objective, max(BUDGETS))


def peer_search(folder: Path, function: Any, peer: Any, population: int, seed: int) -> None:
    files = [front_file(folder, function.__name__, f"{peer.__name__} {population}", budget, seed) for budget in BUDGETS]
    found = []

    def recorded(x: dict[str, Any]) -> dict[str, Any]:
        values = function(x)
        found.append([values["a"], values["b"], max(values.get("constraints", [0]))])
        return values

    if not files[-1].exists():
        recorded.variables = PROBLEMS[function]
        with warnings.catch_warnings(action="ignore"):
            peer(recorded, population, seed)
        for file, first in zip(files, (np.array(found[:budget]) for budget in BUDGETS), strict=True):
            feasible = np.ascontiguousarray(first[first[:, 2] <= 0, :2])
            np.save(file, feasible[nondominated(feasible)])


def our_problem(function: Any) -> islands.Problem:
    variables = {name: getattr(islands, kind)(*own) for name, (kind, *own) in PROBLEMS[function].items()}
    return islands.Problem(function, variables=variables, objectives="a,b", vectorised=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--keep", type=Path, help="a folder for the peers' fronts")
    given = parser.parse_args()
    prepare()
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as cores:
        (folder := given.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for function in PROBLEMS:
            peers = [(peer, size) for peer in (by_pymoo, by_optuna) for size in POPULATIONS]
            seeds, name = range(given.seeds), function.__name__
            for run in [cores.submit(peer_search, folder, function, *peer, seed) for peer in peers for seed in seeds]:
                run.result()
            for budget in BUDGETS:
                fronts = {"default": [our_front(our_problem(function), budget, seed) for seed in seeds]}
                for label in (f"{peer.__name__} {size}" for peer, size in peers):
                    fronts[label] = [np.load(front_file(folder, name, label, budget, seed)) for seed in seeds]
                print(
                    f"{name:7}{budget:6}",
                    *(f"{label} {own:5.1f}" for label, own in scores(fronts).items()),
                    sep="  ",
                    flush=True,
                )


if __name__ == "__main__":
    main()
