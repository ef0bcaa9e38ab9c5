"""`bands` for a fleet. Where the programme only estimates its curves or losses, a schedule's own solvers take over."""

import hashlib

import numpy as np

from operators.algorithms.bands import Bands
from operators.plant.cells import outline_of
from operators.plant.schedule.search import SUPPORT, ScheduleSearch
from operators.plant.schedule.smooth import SmoothSchedule
from systems.arrays import Matrix, Vector
from systems.dispatch.commitment.problem import CommitmentProblem
from systems.dispatch.schedule.problem import ScheduleProblem
from systems.errors import InputError

_ANNEALED = 4  # designs of each step, where the curves are rough
_HEAT = 0.15
_LENGTH = 8
_END = 0.99  # the share of one objective, from which a weighted sum aims at its optimum


class CommitmentBands(Bands):
    def finished(self, designs: Matrix, weights: Vector) -> Matrix:
        plant: CommitmentProblem = self._capped.wide
        shares = weights * plant.sizes / (weights @ plant.sizes)
        is_end = shares.max() >= _END
        # Between the ends, smooth curves are estimated more closely than a front's points lie together.
        if plant.is_linear or not (plant.has_rough_curves or plant.has_losses or is_end):
            return designs
        if is_end:
            weights = weights * (shares >= _END)
        if not plant.has_rough_curves and self._has_finished(designs[0], weights):
            return designs
        try:
            held = plant.held(designs[0], holds_stores=True)
            SUPPORT.require(held.rules)
        except InputError:  # with the true losses, this commitment may have no schedule
            return np.vstack([plant.repair(designs[:1]), designs[1:]])
        is_on = plant.schedule_in(designs[0])[1]
        ceilings = self._capped.ceilings - plant.switching_totals(is_on, plant.objectives)
        better = plant.rows_of(self._dispatched(held, plant.schedules_mw(designs), weights, ceilings), is_on)
        return np.vstack([better, designs])[: max(len(designs), self.size // 2)]

    def _blends(self, count: int, found: Matrix) -> Matrix:
        plant: CommitmentProblem = self._capped.wide
        blends = super()._blends(count, found)
        return plant.rebalanced(blends) if plant.has_losses else blends

    def _has_finished(self, design: Vector, weights: Vector) -> bool:
        """Whether the last solve was this very one, as it often is for a lone objective."""
        key = hashlib.sha256(design[self.problem.integers].tobytes() + np.sign(weights).tobytes()).hexdigest()
        is_repeat = self.memory.get("finished") == key and np.count_nonzero(weights) == 1
        self.memory["finished"] = key
        return bool(is_repeat)

    def _dispatched(self, held: ScheduleProblem, schedules_mw: np.ndarray, weights: Vector, ceilings: Vector) -> Matrix:
        """Better outputs for a commitment: by IPOPT from the first schedule, and by annealing some if that can help."""
        model = SmoothSchedule(held, takes_caps=True)

        def smoothed(row: Vector, weights: Vector) -> Vector:
            pieces = None if held.is_smooth else model.pieces_of(row.reshape(held.anchor_mw.shape), self.rng)
            return model.solve(weights, pieces, self.pulse, ceilings).schedule_mw.ravel()

        rows = [smoothed(held.anchor_mw.ravel(), weights)]
        if not held.is_smooth:
            search = ScheduleSearch(held, outline_of(held).stops, self.rng, self.pulse)
            places = np.linspace(0, len(schedules_mw) - 1, _ANNEALED).astype(np.int64)
            for turn, start in enumerate(held.repair(schedules_mw[places].reshape(_ANNEALED, -1))):
                near = weights * self.rng.lognormal(0, 0.5 if turn else 0.0, len(weights))
                annealed = search.annealed(near, start, _HEAT, _LENGTH)
                rows += [annealed, smoothed(annealed, near)]
        return held.repair(np.array(rows))
