"""The same runs in pymoo and here. Each returns its final population's objectives."""

import warnings

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions

from islands.archipelago.epoch import EpochRecord
from islands.archipelago.island import Orders
from islands.archipelago.stepping import whole_epoch
from islands.study.setup import read_run

EVALUATIONS = 25_000
SIZES = {"dtlz2": {"n_var": 12}, "dtlz7": {"n_var": 22}}  # where pymoo's default is not the paper's
PYMOO = {
    "nsga2": lambda directions: NSGA2(pop_size=len(directions)),
    "spea2": lambda directions: SPEA2(pop_size=len(directions)),
    "nsga3": NSGA3,
    "moead": MOEAD,
    "sms-emoa": lambda directions: SMSEMOA(pop_size=len(directions)),
    "mopso": lambda directions: MOPSO_CD(pop_size=len(directions)),
}


def directions_for(problem: str) -> np.ndarray:
    """100 for two objectives and 91 for three. Both sides take that as their population."""
    objectives, divisions = (3, 12) if problem.startswith("dtlz") else (2, 99)
    return get_reference_directions("das-dennis", objectives, n_partitions=divisions)


def pymoo_population(algorithm: str, problem: str, seed: int) -> np.ndarray:
    theirs = get_problem(problem, **SIZES.get(problem, {}))
    with warnings.catch_warnings(action="ignore"):
        result = minimize(theirs, PYMOO[algorithm](directions_for(problem)), ("n_eval", EVALUATIONS), seed=seed)
    return result.pop.get("F")


def our_population(algorithm: str, problem: str, seed: int) -> np.ndarray:
    """Not the archive, which holds ten times as many points and would flatter us."""
    size = len(directions_for(problem))
    (island,) = read_run(
        problem, algorithms=algorithm, evaluations=EVALUATIONS, population=size, seed=seed
    ).archipelago.islands
    state = island.first_state()
    return whole_epoch(island, EpochRecord(state, Orders(EVALUATIONS, state.population))).state.population.objectives
