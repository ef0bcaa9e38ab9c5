"""Islands that each own a band of a mixed-integer programme's front, and that both search it and bound it.

They see only the programme, and leave it to the problem to turn solutions into designs. Every 100 candidates pay for
one solve, so the budget bounds the work. docs/explanation/proof.md has the method.
"""

import numpy as np
from deap.base import Toolbox
from pydantic import Field

from operators.algorithm import Algorithm, Habitat, Parameters
from operators.plant.front import keep_front, scale_of
from operators.population import Population
from operators.programme.band import Band
from operators.programme.pace import EVALUATIONS_PER_STEP, most_designs
from operators.programme.pieces import Piece
from operators.programme.proof import nearest_to_ceilings, relaxation_of
from operators.programme.search import BandSearch
from systems.arrays import Matrix, Vector
from systems.caps import as_capped, uncapped
from systems.problem import BaseProblem
from systems.programme import ProgrammeProblem


class BandsParameters(Parameters):
    front_size: int | None = Field(default=None, ge=10)  # the island keeps its own front, not a population


class BaseBands(Algorithm):
    """What the forms of `bands` share: every generation comes from solves, the first one too."""

    summary = "Structure-aware, for commitment, long schedules and PyPSA: each island solves one part of the front"
    structure_aware = True
    repairs_its_candidates = True
    keeps_caps = True
    parameters: BandsParameters = BandsParameters()

    def equip(self, toolbox: Toolbox) -> None:
        toolbox.register("survive", keep_front)

    def start(self) -> Matrix:
        return self.ask()

    def padded(self, rows: Matrix) -> Matrix:
        """With repeats of the first, to make up a generation."""
        return np.vstack([rows, rows[:1].repeat(max(self.size - len(rows), 0), axis=0)])


class Bands(BaseBands):
    def __init__(self, habitat: Habitat, parameters: Parameters | None = None) -> None:
        super().__init__(habitat, parameters)
        self._seat = habitat.seat
        self._capped = as_capped(self.problem)
        self._most_designs = most_designs(len(self.problem.lower))

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        if isinstance(uncapped(problem), ProgrammeProblem):
            return None
        return (
            "it needs a mixed-integer programme or a schedule, as a PyPSA network or a fleet over several periods has"
        )

    def ask(self) -> Matrix:
        """What the steps that are now paid for find, and then blends and repeats to make up the number."""
        memory = self.memory
        memory["paid"] = memory.get("paid", 0) + self.size
        found = [self.population.variables[:0]]
        while memory.setdefault("steps", 0) * EVALUATIONS_PER_STEP < memory["paid"]:
            found.append(self._step(memory["steps"]))
            memory["steps"] += 1
        rows = np.vstack(found)
        wanted = self.size * self._most_designs // EVALUATIONS_PER_STEP or 1
        return self.padded(np.vstack([rows, self._blends(max(wanted - len(rows), 0), rows)]))

    def settle(self, pool: Population) -> None:
        self.population = pool.take(self.toolbox.survive(pool, self.parameters.front_size or self._most_designs))

    def finished(self, designs: Matrix, weights: Vector) -> Matrix:
        """Designs that share their whole columns, made better where the programme only estimates the problem."""
        return designs

    def _step(self, number: int) -> Matrix:
        wide = self._capped.wide
        front = self.population.where(self.population.feasible)
        relaxation = relaxation_of(wide, self._capped.ceilings, len(self.problem.objectives), self.pulse)
        if relaxation is None:
            return self._nearest()
        search = BandSearch(wide, Band(relaxation, *self._seat), front, self.memory, self.rng, self.pulse)
        if search.is_done and not len(front):
            return self._nearest()
        if search.is_done:
            return self.finished(front.variables[:1], np.eye(len(wide.objectives))[0])
        solution, aim = search.step(number)
        if solution is None:
            return front.variables[:0]
        piece = Piece(wide, relaxation, self._capped.ceilings, self.pulse)
        most = min(self.size, self._most_designs)
        return self.finished(piece.designs(solution, aim.weights, front.objectives, most, self.rng), aim.weights)

    def _nearest(self) -> Matrix:
        """Where nothing can keep the caps, the design that comes nearest, for the message."""
        if self.memory.get("has nearest") or self._seat[0]:
            return self.population.variables[:0]
        self.memory["has nearest"] = True
        return nearest_to_ceilings(self._capped.wide, self._capped.ceilings, self.pulse)

    def _blends(self, count: int, found: Matrix) -> Matrix:
        """Between neighbours on the front that share their whole variables. Without any, one row is repeated."""
        front = self.population
        gaps = np.zeros(0)
        if len(front) > 1:
            wholes = front.variables[:, self.problem.integers]
            gaps = np.abs(np.diff(front.objectives * scale_of(front), axis=0)).sum(axis=1)
            gaps *= (wholes[1:] == wholes[:-1]).all(axis=1)
        if not gaps.any():
            known = front.variables if len(front) else found
            return (known if len(known) else self.problem.repair(super().start()[:1]))[:1].repeat(count, axis=0)
        firsts = self.rng.choice(len(gaps), count, p=gaps / gaps.sum())
        starts = front.variables[firsts]
        return starts + self.rng.random((count, 1)) * (front.variables[firsts + 1] - starts)
