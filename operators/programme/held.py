"""The prices of a mixed-integer programme's solutions, each with its whole columns held."""

import numpy as np

from operators.programme.linear_front import weighted
from operators.programme.linear_sums import Optimum, optimum_of
from operators.programme.parts import part_within, under_ceilings
from systems.arrays import Matrix
from systems.programme import Programme

_EASED = 1e-8  # of an objective's terms. At a corner, the prices are then those of its cheaper side


def held_row_prices(programme: Programme, solutions: Matrix) -> Matrix:
    """Those of the `priced` rows, at the least first objective with no other raised. NaN where HiGHS finds none."""
    prices = np.full((len(solutions), len(programme.priced)), np.nan)
    places: dict[bytes, list[int]] = {}
    for place, solution in enumerate(solutions):
        places.setdefault(solution[programme.is_whole].tobytes(), []).append(place)
    first = np.eye(len(programme.offsets))[0]
    for alike in places.values():
        part = part_within(programme, np.where(programme.is_whole, solutions[alike[0]], programme.bounds))
        if part is None:
            continue
        start = None
        for place in alike:
            ceilings = programme.values(solutions[place]) + _EASED * np.abs(programme.objectives) @ np.abs(
                solutions[place]
            )
            capped = under_ceilings(part.programme, np.where(first, np.inf, ceilings))
            optimum = optimum_of(weighted(capped, first), start, lambda: None)
            if isinstance(optimum, Optimum):
                prices[place] = optimum.solution.row_prices[capped.priced]
                start = optimum.statuses
    return prices
