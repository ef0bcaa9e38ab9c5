"""The solves that an island makes on a programme: near some known solutions, or of the whole."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from operators.programme.linear_front import cost_factor, weighted
from operators.programme.parts import part_within
from systems.arrays import Matrix, Vector
from systems.highs import Effort, LinearProgramme, Pulse, branch_and_cut
from systems.programme import Programme


class Aim(NamedTuple):
    """A weighted sum. With a `level` for the second objective, each unit above it, and below it, adds a toll."""

    weights: Vector
    level: float = 0.0
    tolls: tuple[float, float] = (0.0, 0.0)

    def of(self, values: Matrix) -> Vector:
        """For each row of the traded objectives."""
        beyond = values[:, -1] - self.level
        return values @ self.weights[: values.shape[1]] + np.maximum(self.tolls[0] * beyond, -self.tolls[1] * beyond)


class Outcome(NamedTuple):
    solution: Vector | None
    bound: float  # on the aim
    is_closed: bool


def branched(
    programme: Programme, bounds: Matrix, aim: Aim, effort: Effort, start: Vector | None, pulse: Pulse
) -> Outcome:
    """The best solution within some bounds that HiGHS finds with this effort, whose gap is in the aim's measure."""
    part = part_within(programme, bounds)
    if part is None:
        return Outcome(None, np.inf, True)
    left = part.programme
    if not len(part.columns):
        return Outcome(part.held, float(aim.weights @ left.offsets), True)
    linear = weighted(left, aim.weights)
    factor = cost_factor(linear.costs, programme.is_retuned)
    if any(aim.tolls):
        linear = _with_tolls(linear, left.objectives[1], aim.level - left.offsets[1], aim.tolls)
    added = (0, len(linear.costs) - len(part.columns))
    found = branch_and_cut(
        linear._replace(costs=factor * linear.costs),
        np.pad(left.is_whole, added),
        effort._replace(gap=factor * effort.gap, keeps_few_cuts=effort.nodes == 1 and programme.is_retuned),
        None if start is None else np.pad(start[part.columns], added),
        pulse,
    )
    solution = None if found.values is None else part.in_whole(found.values[: len(part.columns)])
    return Outcome(solution, found.bound / factor + float(aim.weights @ left.offsets), found.is_closed)


def _with_tolls(linear: LinearProgramme, row: Vector, level: float, tolls: tuple[float, float]) -> LinearProgramme:
    """With two more columns, for how far the row is above its level and how far below."""
    size = float(np.abs(row).max()) or 1.0
    widened = sparse.hstack([linear.matrix, sparse.csr_array((linear.matrix.shape[0], 2))])
    return LinearProgramme(
        costs=np.append(linear.costs, np.multiply(tolls, size)),
        bounds=np.hstack([linear.bounds, [[0, 0], [np.inf, np.inf]]]),
        matrix=sparse.vstack([widened, sparse.csr_array([np.append(row / size, [-1, 1])])], format="csr"),
        limits=np.hstack([linear.limits, [[level / size]] * 2]),
    )
