"""The prices at the least cost of a front of commitments, with that commitment held."""

from typing import Any

import numpy as np

from operators.plant.proof.bound import Prices
from operators.plant.proof.prices import aim_of, plant_prices
from systems.arrays import Matrix
from systems.caps import CappedProblem
from systems.dispatch.commitment.problem import CommitmentProblem


def held_prices(capped: CappedProblem[CommitmentProblem], variables: Matrix, front: Matrix) -> Prices:
    problem = capped.inner
    _, best = aim_of(problem, variables, front)
    outputs_mw, is_on = problem.schedule_in(best)
    caps = []
    for cap in capped.caps:
        if cap.name not in problem.fleet.status_names:
            spent = problem.switching_totals(is_on, [cap.name])[0]  # on starts and stops, which are held too
            caps.append(cap._replace(value=cap.value - spent))
    held: CappedProblem[Any] = CappedProblem(problem.held(best), caps)
    return plant_prices(held, outputs_mw.reshape(1, -1), np.zeros((1, len(problem.objectives))))
