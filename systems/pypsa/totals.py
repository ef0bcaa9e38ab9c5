"""The columns of a network's front, each of which is a linear function of a solution."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from systems.arrays import Matrix, Vector
from systems.programme import Programme
from systems.pypsa.readout import Readout

TOTAL_COST = "total_cost"
ENERGY = "energy_"
BUILT = "built_"


class Totals(NamedTuple):
    names: list[str]
    measures: list[str]
    rows: sparse.csr_array
    offsets: Vector

    def of(self, solutions: Matrix) -> Matrix:
        return (self.rows @ solutions.T).T + self.offsets

    def sizes(self, solutions: Matrix) -> Matrix:
        """The sums of their terms without signs, on which their rounding depends."""
        return (abs(self.rows) @ np.abs(solutions).T).T + np.abs(self.offsets)


def totals_of(programme: Programme, objectives: Sequence[str], readout: Readout, standing_cost: float) -> Totals:
    """The objectives come first. PyPSA's leaves out the capital cost of the extendable capacity that stands."""
    width = programme.matrix.shape[1]
    parts = [Totals(list(objectives), ["", "t"][: len(objectives)], programme.objectives, programme.offsets)]
    if standing_cost:
        parts.append(Totals([TOTAL_COST], [""], programme.objectives[:1], np.array([standing_cost])))

    moments, supply, assets = readout[:3]
    count = len(supply.carriers)
    energies = supply.by_group(np.zeros(len(moments.hours), np.int64), moments.hours, width)
    parts.append(Totals([ENERGY + each for each in supply.carriers], ["MWh"] * count, energies, np.zeros(count)))

    measures = dict(zip(assets.groups.tolist(), assets.measures.tolist(), strict=True))
    groups = np.array(list(map(list(measures).index, assets.groups)), np.int64)
    sums = sparse.csr_array((np.ones(len(groups)), (groups, assets.columns)), (len(measures), width))
    before = np.bincount(groups, assets.before, len(measures)).astype(float)
    parts.append(Totals([BUILT + group for group in measures], list(measures.values()), sums, -before))
    return Totals(
        [name for part in parts for name in part.names],
        [measure for part in parts for measure in part.measures],
        sparse.vstack([sparse.csr_array(part.rows) for part in parts], format="csr"),
        np.concatenate([part.offsets for part in parts]),
    )
