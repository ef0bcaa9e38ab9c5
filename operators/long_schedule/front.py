"""A schedule's weighted sums under a user's limits, and how their solves are blended and priced."""

import numpy as np

from operators.long_schedule.sums import ScheduleSums
from operators.plant.proof.bound import Prices
from operators.programme.ceilings import CappedSums
from operators.programme.solves import Solves
from systems.arrays import Matrix, Vector
from systems.caps import CappedProblem
from systems.dispatch.schedule.problem import ScheduleProblem
from systems.highs import Pulse


def schedule_sums(capped: CappedProblem[ScheduleProblem], pulse: Pulse) -> CappedSums:
    wide = capped.wide

    def blend(designs: Matrix, shares: Vector) -> Vector:
        return blended(wide, designs[shares > 0], shares[shares > 0])

    return CappedSums(ScheduleSums(wide, pulse), wide, capped.ceilings, len(capped.objectives), blend)


def blended(problem: ScheduleProblem, designs: Matrix, shares: Vector) -> Vector:
    """A feasible schedule whose objectives are about these shares of theirs.

    Between two valve points, or across a zone, a mean would be dear. So there each gives a run of periods instead.
    """
    nearest = designs[shares.argmax()]
    if problem.is_smooth:
        return problem.repaired_near(shares @ designs, nearest)
    periods = np.arange(len(problem.periods.hours))
    givers = np.searchsorted(shares.cumsum() / shares.sum(), (periods + 0.5) / len(periods))
    spliced_mw = problem.schedules_mw(designs)[givers, :, periods].T
    return problem.repaired_near(spliced_mw.flatten(), nearest)


def solved_prices(capped: CappedProblem[ScheduleProblem], solves: Solves) -> Prices:
    """Those of the solve for the least cost. At a corner, each lies between that of a MWh less and a MWh more."""
    aim = capped.objectives.index("cost") if "cost" in capped.objectives else 0
    rows = np.flatnonzero((solves.weights == np.eye(len(capped.objectives))[aim]).all(axis=1))
    if not len(rows):
        return {}
    hours = capped.inner.periods.hours
    of_demand, of_totals = np.split(solves.prices[rows[0]], [len(hours)])
    prices: Prices = {"demand": [float(f"{price:.5g}") for price in of_demand / hours]}
    for cap in capped.open_caps:
        if cap.is_upper and capped.total_under(cap) in capped.wide.objectives:
            prices[cap.name] = float(f"{of_totals[capped.wide.objectives.index(capped.total_under(cap))]:.4g}")
    return prices
