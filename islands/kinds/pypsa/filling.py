"""A network's front from its archive. A solution is too large to keep for each point, so a point names its blend."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from islands.kinds.parts import Attachments, Filling
from islands.kinds.pypsa.charts import drawn_states
from islands.kinds.pypsa.solutions import Solutions
from operators.population import Population
from operators.programme.filling import Blends, blends_between
from operators.programme.held import held_row_prices
from operators.programme.planes import PLANES, Planes
from operators.programme.solves import Solves
from systems.arrays import Matrix, Vector
from systems.pypsa.problem import PypsaProblem


class PypsaFilling(Filling):
    """The one variable of each of its `points` is the number of its blend. With whole columns, none is a true blend."""

    def __init__(
        self,
        problem: PypsaProblem,
        solved: Population,
        memories: Sequence[Mapping[str, Any]],
        most: int,
        file_names: Sequence[str],
    ) -> None:
        self._network = problem
        self._solutions = solved.variables
        self._memories = memories
        self._file_names = file_names
        self._solves = Solves.in_memories(memories)
        self._blends = Blends.of_each(len(solved), len(problem.objectives))
        if self._solves:
            self._blends = self._blends.then(blends_between(solved.objectives, self._solves, most - len(solved)))
        totals = self._blends.of(problem.totals_of(solved.variables))
        self._totals = problem.within_limits(totals, 1e-14 * np.abs(totals))
        self._objectives = self._totals[:, list(map(problem.totals.names.index, problem.objectives))]
        numbers = np.arange(len(totals), dtype=float)[:, np.newaxis]
        origin = solved.origin[self._blends.main_parents]
        super().__init__(problem, Population(numbers, self._objectives, np.zeros(len(totals)), origin))

    def columns(self, variables: Matrix) -> dict[str, Any]:
        rows = variables[:, 0].astype(np.int64)
        gaps = np.ma.masked_invalid(self._cost_gaps(self._objectives[rows]))
        return {"cost_gap": gaps, **self._network.named(self._totals[rows])}

    def attachments(self, variables: Matrix) -> Attachments:
        problem = self._network
        rows = variables[:, 0].astype(np.int64)
        if self._solves:
            used, priced_by = np.unique(self._solves.savings(self._objectives[rows], 0)[1], return_inverse=True)
            prices = self._solves.prices[used]
        else:
            prices, priced_by = held_row_prices(problem.limited, self._solutions), rows
        solutions = Solutions(problem.readout, self._solutions, self._blends.take(rows), prices, priced_by)
        plant, states = drawn_states(solutions)
        files = dict(zip(self._file_names, (problem.source.netcdf, solutions.as_bytes()), strict=True))
        return Attachments(plant | {"is_held": not self._solves}, states, files)

    def _cost_gaps(self, objectives: Matrix) -> Vector:
        """By how much a solution with no more CO2 can at most be cheaper."""
        if self._network.objectives[0] != "cost":
            return np.full(len(objectives), np.nan)
        if self._solves:
            return self._solves.savings(objectives, 0)[0]
        planes = Planes.joined([Planes(*memory[PLANES]) for memory in self._memories if PLANES in memory])
        least = planes.least_first(objectives[:, 1]) if objectives.shape[1] > 1 else planes.minima()[0]
        return (objectives[:, 0] - least).clip(0)
