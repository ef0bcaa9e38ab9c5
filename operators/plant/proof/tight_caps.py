"""Limits on a plant's totals that are at the very edge of what it can do, or beyond."""

from collections.abc import Callable
from typing import Any

import numpy as np

from operators.plant.proof.bound import Prover
from operators.plant.schedule.smooth import MARGIN_MW, smooth_schedule_of, typical_slopes
from systems.arrays import Matrix
from systems.caps import Cap
from systems.dispatch.output_caps import idled_by
from systems.dispatch.plant import PlantProblem
from systems.kernels.warm_up import compile_kernels
from systems.reading.session import current_reading


def allowing_for_rounding(problem: Any) -> PlantProblem:
    """A limit that equals the least possible total is kept or missed by rounding alone, so it gets a little room."""
    if not (wide := problem.wide):
        return problem
    compile_kernels()
    caps = []
    for cap in problem.caps:
        name = problem.total_named(cap.name)
        if cap.is_upper and name in wide.objectives:
            axis = wide.objectives.index(name)
            cleanest_mw = smooth_schedule_of(wide, True).solve(np.eye(len(wide.objectives))[axis]).schedule_mw
            least = wide.evaluate(wide.repair(cleanest_mw.reshape(1, -1)))[0][0, axis]
            margin = MARGIN_MW * typical_slopes(wide)[axis]
            is_reached_exactly = cap.edge == 0 and idled_by(problem.units, [cap])
            if abs(least - cap.edge) <= margin and not is_reached_exactly:
                cap = cap._replace(room=3 * margin)
                current_reading().note(f"{cap} is the least possible, so points may pass it by up to {cap.room:.1g}.")
        caps.append(cap)
    return problem.with_caps(caps)


def proved_least(problem: PlantProblem, cap: Cap, near: Matrix, prover_of: Callable[[Any], Prover]) -> float:
    """A lower bound on the capped total, within the other limits. `near` is a row that keeps all but the limits."""
    name = problem.total_named(cap.name)
    if not cap.is_upper or name not in problem.other_objectives:
        return -np.inf
    alone = problem.with_objectives([name]).with_caps([other for other in problem.caps if other != cap])
    prover = prover_of(alone)
    compile_kernels()
    bound = prover(near, alone.evaluate(near)[0])["bound"]
    return bound["minimum"][name] if bound else -np.inf
