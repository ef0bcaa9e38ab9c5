"""`bands` for a convex front, all of which weighted sums can find. An evaluation pays for at most one solve.

The outer islands first find the ends, and the others wait for those to reach them. Each island then narrows the doubt
in its own range of weights. Only the solves are handed over: the blends between them are made with the result.
"""

import numpy as np

from operators.algorithm import Habitat, Parameters
from operators.algorithms.bands import BaseBands
from operators.population import Population
from operators.programme.linear_sums import LinearSums
from operators.programme.pace import CONVEX_GENERATIONS, GENERATIONS_TO_ARRIVE
from operators.programme.sandwich import Tolerance, next_in_plane, next_in_space
from operators.programme.solves import SOLVES, Found, Solves, WeightedSums
from systems.arrays import Matrix, Vector
from systems.caps import as_capped, uncapped

_LEAST_SPAN = 1e-9  # of an objective's size
_NEAR = 2  # solves, from which a new one starts
_AREA = 1.5e-5  # of the spans; all triangles together then leave about 0.03% of the hypervolume in doubt
_SHARE = 1e-3
_LAST_ROUND = 3  # that lowers the tolerances. Then the number of points limits a front far more
_MOST_SOLVES = 3_000
_EXACT_FROM = 20  # solves in a generation. Then they are quick, and go on until every face is proved


class ConvexBands(BaseBands):
    def __init__(self, habitat: Habitat, parameters: Parameters | None = None) -> None:
        super().__init__(habitat, parameters)
        self._number, self._bands = habitat.seat
        self._count = len(self.problem.objectives)
        self._designs: list[Matrix] = []  # that are found in this generation

    def weighted_sums(self) -> WeightedSums:
        return LinearSums(uncapped(self.problem), self.pulse)

    def tolerance(self) -> Tolerance:
        """For the default budget."""
        return Tolerance(1e-14, 1e-10) if self.size >= _EXACT_FROM else Tolerance(_AREA, _SHARE)

    def ask(self) -> Matrix:
        """What this generation's solves find, and repeats to make up the number."""
        generation = self.memory["generation"] = self.memory.get("generation", -1) + 1
        self._designs = []
        self.memory.setdefault("has failed", False)
        if generation == 0:
            self._find_ends([axis for axis in range(self._count) if self._owner_of(axis) == self._number])
        if generation >= GENERATIONS_TO_ARRIVE or self._bands == 1:
            self._narrow(min(generation // CONVEX_GENERATIONS, _LAST_ROUND))
        known = self.population.variables if len(self.population) else self.problem.lower[np.newaxis]
        return self.padded(np.vstack(self._designs or [known[:1]]))

    def settle(self, pool: Population) -> None:
        """The archive keeps the front. An island needs only its ends, for their scale."""
        front = pool.take(self.toolbox.survive(pool, len(pool)))
        self.population = front.take(np.unique(front.objectives.argmin(axis=0)))

    @property
    def _solves(self) -> Solves | None:
        return Solves.in_memories([self.memory])

    def _owner_of(self, axis: int) -> int:
        return round(axis * (self._bands - 1) / max(self._count - 1, 1))

    def _find_ends(self, axes: list[int]) -> None:
        for axis in axes:
            if not self.memory["has failed"]:
                found = self.weighted_sums().end(axis, self._solves)
                self._keep(found)
                self.memory["has failed"] = found is None or not self._keeps_ceilings(found.designs)

    def _narrow(self, round_number: int) -> None:
        spans = self._spans()
        if spans is None:
            return
        tolerance = Tolerance(*(each / (1 + round_number) ** 3 for each in self.tolerance()))
        band = (np.pi / 2 * self._number / self._bands, np.pi / 2 * (self._number + 1) / self._bands)
        sums = self.weighted_sums()
        while (left := self._paid_for - len(self._designs)) > 0 and not self.memory["has failed"]:
            solves = self._solves
            weights = solves.weights * spans if solves else np.empty((0, self._count))
            values = solves.values / spans if solves else weights
            if self._count == 2:
                wanted = next_in_plane(weights, values, band, tolerance)
            else:
                wanted = next_in_space(weights, values, band, min(left, 1 + len(values) // 4), self.rng)
            if not len(wanted) or len(values) >= _MOST_SOLVES:
                return
            for each in wanted:
                self._keep(sums.least(each / spans, self._nearest(each, spans)))

    @property
    def _paid_for(self) -> int:
        return (
            min(self.size, self.budget - self.evaluations)
            if self.budget and self.budget > self.evaluations
            else self.size
        )

    def _spans(self) -> Vector | None:
        """Those between the ends, or None if there is nothing between them. Any end that has not come is found."""
        if "spans" not in self.memory:
            ends = self.population.objectives[self.population.feasible]
            solves = self._solves
            if len(ends) < self._count or (self._count > 2 and self._bands > 1):
                solved = [] if solves is None else np.flatnonzero(solves.planes.minima() > -np.inf).tolist()
                self._find_ends([axis for axis in range(self._count) if axis not in solved])
                solves = self._solves
                ends = solves.values if solves else ends
            spans = np.ptp(ends, axis=0) if len(ends) else np.zeros(self._count)
            least = _LEAST_SPAN * np.abs(ends).max(axis=0, initial=1e-100)
            self.memory["spans"] = np.maximum(spans, least) if (spans > least).sum() > 1 else None
        return self.memory["spans"]

    def _nearest(self, weights: Vector, spans: Vector) -> Solves | None:
        solves = self._solves
        if solves is None:
            return None
        known = solves.weights * spans
        return solves.take(np.argsort(-(known @ weights) / np.linalg.norm(known, axis=1), kind="stable")[:_NEAR])

    def _keep(self, found: Found | None) -> None:
        if found is None:
            self.memory["has failed"] = True
            return
        earlier = self._solves
        self.memory[SOLVES] = tuple(Solves.joined([earlier, found.solves]) if earlier else found.solves)
        self._designs.append(found.designs)

    def _keeps_ceilings(self, designs: Matrix) -> bool:
        capped = as_capped(self.problem)
        return bool((capped.wide.evaluate(designs)[0] <= capped.ceilings).all())
