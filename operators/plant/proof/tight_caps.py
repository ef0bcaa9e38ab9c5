"""Limits on a plant's totals that are at the very edge of what it can do, or beyond."""

from collections.abc import Callable
from typing import Any

import numpy as np

from operators.plant.proof.bound import Prover
from operators.plant.schedule.smooth import MARGIN_MW, smooth_schedule_of, typical_slopes
from systems.arrays import Matrix
from systems.caps import Cap, CappedProblem
from systems.dispatch.output_caps import idled_by
from systems.dispatch.plant import PlantProblem
from systems.kernels.warm_up import compile_kernels
from systems.reading.session import current_reading


def allowing_for_rounding(capped: CappedProblem[PlantProblem]) -> CappedProblem[PlantProblem]:
    """The problem with a little room in each limit that equals the least possible total.

    Without it, rounding alone would decide whether such a limit is kept.
    """
    compile_kernels()
    return CappedProblem(capped.inner, [_with_room(capped, cap) for cap in capped.caps])


def _with_room(capped: CappedProblem[Any], cap: Cap) -> Cap:
    wide = capped.wide
    name = capped.total_under(cap)
    if not cap.is_upper or name not in wide.objectives:
        return cap
    axis = wide.objectives.index(name)
    cleanest_mw = smooth_schedule_of(wide, True).solve(np.eye(len(wide.objectives))[axis]).schedule_mw
    least = wide.evaluate(wide.repair(cleanest_mw.reshape(1, -1)))[0][0, axis]
    margin = MARGIN_MW * typical_slopes(wide)[axis]
    is_reached_exactly = cap.edge == 0 and idled_by(wide.units, [cap])
    beyond = least - cap.edge  # the solver stops a little short of each output's bound, and that adds up
    if -margin <= beyond <= margin * cleanest_mw.size and not is_reached_exactly:
        cap = cap._replace(room=2 * margin + max(beyond, margin))
        current_reading().note(f"{cap} is the least possible, so points may exceed it by up to {cap.room:.1g}.")
    return cap


def proved_least(
    capped: CappedProblem[PlantProblem],
    cap: Cap,
    near: Matrix,
    prover_of: Callable[[CappedProblem[PlantProblem]], Prover],
) -> float:
    """A lower bound on the capped total, within the other limits. `near` is a row that keeps all but the limits."""
    name = capped.total_under(cap)
    if not cap.is_upper or name not in capped.other_objectives:
        return -np.inf
    alone = CappedProblem(capped.inner.with_objectives([name]), [other for other in capped.caps if other != cap])
    prover = prover_of(alone)
    compile_kernels()
    bound = prover(near, alone.evaluate(near)[0])["bound"]
    return bound["minimum"][name] if bound else -np.inf
