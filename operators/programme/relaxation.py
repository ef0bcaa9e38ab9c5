"""A programme with no column whole: a first bound, the scale of the front, and a guide to where good solutions lie."""

from functools import partial
from typing import NamedTuple

import numpy as np

from operators.programme.linear_front import Corner, LinearFront, corners_between
from operators.programme.parts import Part, part_within, under_ceilings
from systems.arrays import Vector
from systems.highs import Pulse
from systems.programme import Programme

_TOLERANCE = 1e-3  # of the spans
_LEAST_SPAN = 1e-3  # of an objective's size
_LONE_SPAN = 0.1  # of a lone objective's size
_HUGE_SPAN = 3.0  # times an objective's size
_PRIMAL_SIMPLEX = 4  # which suits a change of costs
_TILT = 1e-3  # from an axis, which makes an end of the front no worse in the other objectives than it need be


class Relaxation(NamedTuple):
    """The programme's first objectives are traded. Any others are only under their ceilings."""

    programme: Programme  # with rows for the ceilings
    part: Part
    objective_count: int  # of those that are traded
    spans: Vector
    least: list[Corner]  # of each traded objective alone
    corners: list[Corner]  # for two objectives, along the front; otherwise its ends

    @property
    def end_spans(self) -> Vector:
        """The scale for each objective's own optimum. Lost load can make the first one's span dwarf its least value."""
        size = np.abs(self.programme.objectives[0]) @ np.abs(self.least[0].solution)
        is_dwarfed = 0 < _HUGE_SPAN * size < self.spans[0] and self.programme.is_retuned
        return np.append(size, self.spans[1:]) if is_dwarfed else self.spans

    def solver_at(self, corner: Corner, pulse: Pulse) -> LinearFront:
        front = LinearFront(self.part, pulse, simplex_strategy=_PRIMAL_SIMPLEX)
        if len(self.part.columns):
            front.solver.basis = corner.basis
        return front


def relax(programme: Programme, ceilings: Vector, count: int, pulse: Pulse) -> Relaxation | None:
    """None if there is no solution even so."""
    programme = under_ceilings(programme, ceilings)
    part = part_within(programme, programme.bounds)
    if part is None:
        return None
    solve = partial(LinearFront(part, pulse).corner, keeps_basis=True)
    axes = np.eye(len(ceilings))[:count]
    least = [corner for corner in map(solve, axes) if corner]
    if len(least) < count:
        return None
    sizes = np.abs([corner.values for corner in least]).min(axis=0)
    sizes = np.where(sizes > 0, sizes, np.abs(programme.objectives).max(axis=1, initial=0.0) + 1e-100)
    if count == 1:
        return Relaxation(programme, part, count, _LONE_SPAN * sizes, least, least)

    spans = _spans_of(least, sizes)
    ends = [solve(tilted(axes, index) / spans) or least[index] for index in reversed(range(count))][::-1]
    spans = _spans_of(ends, sizes)
    corners = corners_between(solve, ends[0], ends[1], spans, _TOLERANCE) if count == 2 else ends
    return Relaxation(programme, part, count, spans, least, corners)


def tilted(axes: np.ndarray, index: int) -> Vector:
    return axes[index] + _TILT * (axes.sum(axis=0) - axes[index])


def _spans_of(corners: list[Corner], sizes: Vector) -> Vector:
    return np.maximum(np.ptp([corner.values for corner in corners], axis=0), _LEAST_SPAN * sizes)
