"""The piece of a front that one setting of the whole columns gives. It is convex, so blends of its corners fill it."""

import numpy as np

from operators.programme.linear_front import Corner, LinearFront, corners_between
from operators.programme.parts import part_within, under_ceilings
from operators.programme.relaxation import Relaxation
from operators.programme.steps import Aim, branched
from systems.arrays import Matrix, Vector
from systems.highs import Effort, Pulse
from systems.programme import ProgrammeProblem

_TOLERANCE = 3e-4  # of the spans
_NUDGE = 1e-4  # beside costs that are scaled for HiGHS
_RANDOM_WEIGHTS = 6  # for more than two objectives
_MOST_LOWERINGS = 5
_FOR_MODES = Effort(nodes=200, gap=1e-6)
_TRIES_PER_DESIGN = 3


class Piece:
    def __init__(self, problem: ProgrammeProblem, relaxation: Relaxation, ceilings: Vector, pulse: Pulse) -> None:
        self._problem = problem
        self._relaxation = relaxation
        self._ceilings = ceilings
        self._pulse = pulse

    def designs(self, solution: Vector, weights: Vector, known: Matrix, most: int, rng: np.random.Generator) -> Matrix:
        """At most so many designs with this solution's whole columns, which the known objectives do not dominate.

        The first is the best for these weights.
        """
        corners = self._true_corners(solution, weights, self._weights(weights, rng))
        if not corners:
            return self._problem.designs_of(solution[np.newaxis])
        count = self._relaxation.objective_count
        values = np.array([corner.values for corner in corners])
        best = np.eye(len(corners))[[(values @ weights).argmin()]]
        shares = np.vstack([np.eye(len(corners)), self._blends(values, _TRIES_PER_DESIGN * most, rng)])
        blended = (shares @ values)[:, np.newaxis, :count] + 1e-9 * self._relaxation.spans[:count]
        shares = shares[~(known <= blended).all(axis=2).any(axis=1) & (shares != best).any(axis=1)]
        is_blend = shares.max(axis=1) < 1
        shares = np.vstack([best, shares[~is_blend], rng.permutation(shares[is_blend])])[:most]
        return self._problem.designs_of(shares @ np.array([corner.solution for corner in corners]))

    def _weights(self, aimed: Vector, rng: np.random.Generator) -> Matrix:
        count, spans = self._relaxation.objective_count, self._relaxation.spans
        axes = np.eye(len(spans))[:count] / spans
        if count <= 2:
            return axes
        others = np.vstack([rng.dirichlet(np.full(count, 0.7), _RANDOM_WEIGHTS) @ axes, axes + 1e-4 * axes.sum(axis=0)])
        return np.vstack([aimed + 1e-6 * axes.sum(axis=0), others])

    def _blends(self, values: Matrix, count: int, rng: np.random.Generator) -> Matrix:
        """Each corner's share in some blends: along the piece, or for more objectives among each one's nearest."""
        objectives = self._relaxation.objective_count
        scaled = (values / self._relaxation.spans)[:, :objectives]
        if len(values) == 1:
            return np.empty((0, 1))
        if objectives == 2:
            arcs = np.append(0, np.cumsum(np.abs(np.diff(scaled, axis=0)).sum(axis=1)))
            places = (np.arange(count) + rng.random()) / count * arcs[-1]
            return np.column_stack([np.interp(places, arcs, corner) for corner in np.eye(len(values))])
        nearest = np.abs(scaled[:, np.newaxis] - scaled).sum(axis=2).argsort(axis=1, kind="stable")[:, :objectives]
        shares = np.zeros((count, len(values)))
        parents = nearest[rng.integers(len(values), size=count)]
        np.put_along_axis(shares, parents, rng.dirichlet(np.ones(parents.shape[1]), count), axis=1)
        return shares

    def _true_corners(self, solution: Vector, aimed: Vector, weights: Matrix) -> list[Corner]:
        """Corners whose designs keep the ceilings on the true objectives, which the programme may under-estimate.

        The modes are left free, which makes the piece longer, unless that gives designs that are not feasible.
        """
        has_modes = len(self._relaxation.programme.modes) > 0
        holds_modes = False
        lowered = np.full(len(self._ceilings), np.inf)
        corners: list[Corner] = []
        for _ in range(_MOST_LOWERINGS):
            corners = self._corners(solution, weights, holds_modes, lowered) or corners
            if not corners or not (has_modes or np.isfinite(self._ceilings).any()):
                break
            values, violation = self._problem.evaluate(
                self._problem.designs_of(np.array([each.solution for each in corners]))
            )
            excess = values.max(axis=0) - self._ceilings
            if has_modes and not holds_modes and violation.any():
                holds_modes = True
                solution = self._with_whole_modes(solution, aimed)
            elif (excess > 0).any():
                estimated = np.max([corner.values for corner in corners], axis=0)
                lowered = np.where(excess > 0, estimated - 1.05 * excess - 1e-12 * np.abs(estimated), lowered)
            else:
                break
        return corners

    def _with_whole_modes(self, solution: Vector, weights: Vector) -> Vector:
        programme = self._relaxation.programme
        bounds = np.where(programme.without_modes.is_whole, np.rint(solution), programme.bounds)
        found = branched(programme, bounds, Aim(weights), _FOR_MODES, None, self._pulse).solution
        return solution if found is None else found

    def _corners(self, solution: Vector, weights: Matrix, holds_modes: bool, ceilings: Vector) -> list[Corner]:
        relaxation = self._relaxation
        programme = under_ceilings(relaxation.programme, ceilings)
        if not holds_modes:
            programme = programme.without_modes
        part = part_within(programme, np.where(programme.is_whole, np.rint(solution), programme.bounds))
        if part is None:
            return []
        nudges = np.zeros(len(solution))
        nudges[programme.wasteful] = _NUDGE
        front = LinearFront(part, self._pulse, nudges, primal_feasibility_tolerance=1e-9)
        corners = [corner for corner in map(front.corner, weights) if corner]
        if relaxation.objective_count == len(corners) == 2:
            return corners_between(front.corner, corners[0], corners[1], relaxation.spans, _TOLERANCE)
        return corners
