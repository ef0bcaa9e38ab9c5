"""The stretches of output, between valve points and outside zones, on which the units' curves are smooth."""

from typing import NamedTuple

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch import curves
from systems.dispatch.plant import PlantProblem
from systems.dispatch.units import Ranges

_NUDGE_MW = 1e-4


class Pieces(NamedTuple):
    """A smooth stretch of output for each unit."""

    bounds_mw: Matrix  # a row of least and a row of most
    valve_signs: Vector  # of the sine in the valve-point term; 0 leaves that term out
    near_mw: Vector | None = None  # says on which side of each downward bend the unit is


def whole_ranges(problem: PlantProblem) -> Pieces:
    """The pieces of a plant that is taken to have no valve points and no zones."""
    return Pieces(problem.box_mw, np.zeros(len(problem.units)))


def pieces_at(problem: PlantProblem, variables: Vector, rng: np.random.Generator) -> Pieces:
    """The pieces that are nearest to these outputs. A unit on a valve point takes either side."""
    count = len(problem.units)
    outputs_mw = variables[:count] + rng.choice([-_NUDGE_MW, _NUDGE_MW], count)
    low_mw, high_mw = _nearest_ranges(problem.ranges, outputs_mw)
    inside_mw = np.maximum(np.minimum(outputs_mw, high_mw - _NUDGE_MW), np.minimum(low_mw + _NUDGE_MW, high_mw))

    valves = problem.curves[problem.curves[..., curves.VALVE_AMP].sum(axis=1).argmax()]
    has_valves = valves[:, curves.VALVE_AMP] * valves[:, curves.VALVE_FREQ] > 0
    period_mw = np.pi / np.where(has_valves, valves[:, curves.VALVE_FREQ], 1.0)
    arches = np.floor((inside_mw - valves[:, curves.VALVE_ORIGIN_MW]) / period_mw)
    arch_mw = valves[:, curves.VALVE_ORIGIN_MW] + period_mw * np.array([arches, arches + 1])
    bounds_mw = np.where(has_valves, arch_mw.clip(low_mw, high_mw), [low_mw, high_mw])
    return Pieces(bounds_mw, has_valves * (1 - 2 * (arches % 2)), inside_mw)


def _nearest_ranges(ranges: Ranges, outputs_mw: Vector) -> tuple[Vector, Vector]:
    """The two ends of the range that is nearest to each unit's output."""
    owners = np.repeat(np.arange(len(outputs_mw)), np.diff(ranges.first))
    distances_mw = np.maximum(ranges.low_mw - outputs_mw[owners], outputs_mw[owners] - ranges.high_mw)
    nearest = np.lexsort((distances_mw, owners))[ranges.first[:-1]]
    return ranges.low_mw[nearest], ranges.high_mw[nearest]
