"""A search for dear evaluations. It fits a model to all that any island has evaluated, and pays for what that favours.

`memory["samples"]` holds those evaluations, and `memory["first"]` the designs with which it begins.
"""

from typing import ClassVar

import numpy as np
from deap.base import Toolbox

from operators.algorithm import Algorithm
from operators.samples import Samples
from operators.surrogate.cube import UnitCube
from operators.surrogate.evidence import Evidence
from operators.surrogate.proposal import Proposal
from operators.survival.crowding import survive_by_crowding
from systems.arrays import Matrix
from systems.problem import BaseProblem

_ROUNDS = 60  # of a run, each with a new model
_MOST_BROOD = 64
_LEAST_TO_FIT = 4
_LEAST_FIRST = 12  # if all of a run's first generation fail, it is given up
_MOST_SHARE_FOR_FIRST = 0.2  # of its budget
_MOST_SAMPLES = 2_000
_MOST_VARIABLES = 2_000


class Surrogate(Algorithm):
    summary = "For slow simulators: evaluates only the designs that a model of all evaluations favours"
    breeds_slowly = True
    overlaps = True
    least_brood = 4
    learns_from_all = True
    closed_slots: ClassVar = ("select", "mate")

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        if problem.space.permutations:
            return "its model and operators do not keep a permutation"
        return (
            f"its model takes at most {_MOST_VARIABLES:,} variables" if len(problem.lower) > _MOST_VARIABLES else None
        )

    @classmethod
    def usual_brood(cls, size: int, evaluations: int | None) -> int:
        """Small broods learn most from each evaluation, but each needs a new model."""
        return int(np.clip((evaluations or 0) // _ROUNDS, cls.least_brood, _MOST_BROOD))

    def equip(self, toolbox: Toolbox) -> None:
        self._cube = UnitCube(self.problem.space, self.rng)
        toolbox.register("mutate", self.mutation(None, eta=20))
        toolbox.register("survive", survive_by_crowding)

    def start(self) -> Matrix:
        return self._next(self.brood if len(self.pending) or self.asked else max(self.brood, _LEAST_FIRST))

    def ask(self) -> Matrix:
        return self._next(self.brood)

    def learn(self, samples: Samples) -> None:
        if "samples" in self.memory:
            samples = Samples.join([self.memory["samples"], samples])
        count = len(samples.variables)
        if count > _MOST_SAMPLES:  # keep the best and the newest
            best = self._evidence(samples).rows[: _MOST_SAMPLES // 4]
            samples = samples.take(np.union1d(best, np.arange(count - _MOST_SAMPLES // 2, count)))
        self.memory["samples"] = samples

    def _next(self, count: int) -> Matrix:
        cube, memory = self._cube, self.memory
        if "first" not in memory:
            size = min(3 * cube.dimension + 2, _MOST_SHARE_FOR_FIRST * (self.budget or np.inf))
            memory["first"] = cube.latin_hypercube(max(int(size), count))
        known_count = len(self.pending) + (len(memory["samples"].variables) if "samples" in memory else 0)
        if known_count < len(memory["first"]):
            points = np.vstack([memory["first"][known_count:], cube.latin_hypercube(count)])
            return cube.variables_of(points[:count])
        evidence = self._evidence(memory["samples"]) if "samples" in memory else None
        if not evidence or len(evidence.points) < _LEAST_TO_FIT:
            return cube.variables_of(cube.latin_hypercube(count))
        proposal = Proposal(cube, evidence, self._repaired, self.problem.traits.is_noisy, self.rng)
        return cube.variables_of(proposal.points(count, cube.points_of(self.pending)))

    def _evidence(self, samples: Samples) -> Evidence:
        return Evidence(self._cube, samples, self.problem.constraints.tolerance)

    def _repaired(self, points: Matrix) -> Matrix:
        """Where a repair gives up, the point stays as it is."""
        repaired = self._cube.points_of(self.problem.repair(self._cube.variables_of(points)))
        return np.where(np.isnan(repaired).any(axis=1, keepdims=True), points, repaired)
