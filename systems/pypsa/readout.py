"""Where a solution holds what a user wants to know: supply, capacity, flows and prices. It needs no PyPSA."""

from typing import NamedTuple, get_type_hints

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from systems.arrays import Cube, IndexMatrix, Indices, Matrix, Vector
from systems.programme import NO_COLUMN

Texts = NDArray[np.str_]
_AT_LIMIT = 1 - 1e-6
_NO_LIMIT_MW = 1e-6


class Moments(NamedTuple):
    """Each snapshot, in each scenario."""

    titles: Texts
    hours: Vector  # for which it counts in totals of energy
    cost_weights: Vector  # and in the cost


def mean_over_time(values: np.ndarray, moments: Moments) -> Vector:
    """Of each column of a matrix by moment, leaving out NaN."""
    with np.errstate(invalid="ignore"):
        return (moments.hours @ np.nan_to_num(values)) / (moments.hours @ ~np.isnan(values))


class Supply(NamedTuple):
    """What generators and storage units give, less what those take: an entry for each column that counts."""

    carriers: Texts
    columns: Indices
    factors: Vector
    of_carriers: Indices
    of_moments: Indices

    def by_group(self, groups: Indices, weights: Vector, width: int) -> sparse.csr_array:
        """The rows that sum it over groups of moments, for each carrier and then each group."""
        count = int(groups.max()) + 1
        places = self.of_carriers * count + groups[self.of_moments], self.columns
        return sparse.csr_array((self.factors * weights[self.of_moments], places), (len(self.carriers) * count, width))


class Assets(NamedTuple):
    """The extendable components."""

    names: Texts
    components: Texts
    groups: Texts  # the carrier, and the kind of component if that is not a generator or a storage unit
    measures: Texts
    columns: Indices
    before: Vector  # the capacity that stands


class Buses(NamedTuple):
    names: Texts
    price_places: IndexMatrix  # by moment and bus, among the programme's priced rows

    def prices(self, row_prices: Vector, moments: Moments) -> Matrix:
        """For a MWh, by moment and bus. NaN where nothing is connected, or the moment does not count."""
        weights = np.where(moments.cost_weights > 0, moments.cost_weights, np.nan)
        return np.append(row_prices, np.nan)[self.price_places] / weights[:, np.newaxis] + 0.0


class Branches(NamedTuple):
    """Lines, transformers, and links between buses of one kind. Matrices are by moment and branch."""

    names: Texts
    components: Texts
    ends: IndexMatrix  # two rows of buses
    flow_columns: IndexMatrix
    size_columns: IndexMatrix
    sizes_mw: Matrix  # where there is no column
    shares: Cube  # of its size that it may carry, backwards and forwards

    def loadings(self, solution: Vector) -> Matrix:
        """The flow as a share of its limit in that direction, and negative if it runs backwards."""
        flows_mw = np.append(solution, 0.0)[self.flow_columns]
        sizes_mw = np.where(self.size_columns == NO_COLUMN, self.sizes_mw, solution[self.size_columns])
        with np.errstate(invalid="ignore"):  # no share of an infinite size
            limits_mw = np.where(flows_mw < 0, self.shares[0], self.shares[1]) * sizes_mw
        return np.divide(flows_mw, limits_mw, out=np.zeros(flows_mw.shape), where=limits_mw > _NO_LIMIT_MW)

    def at_limits(self, solution: Vector) -> NDArray[np.int8]:
        """1 where the flow is at its limit forwards, -1 where it is so backwards, and otherwise 0."""
        loadings = self.loadings(solution)
        return (np.sign(loadings) * (np.abs(loadings) >= _AT_LIMIT)).astype(np.int8)

    def take(self, places: Indices) -> "Branches":
        return Branches._make(part.take(places, axis=-1) for part in self)


class Readout(NamedTuple):
    moments: Moments
    supply: Supply
    assets: Assets
    buses: Buses
    branches: Branches

    def as_arrays(self) -> dict[str, np.ndarray]:
        return {
            f"{name}.{key}": array for name, part in self._asdict().items() for key, array in part._asdict().items()
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Readout":
        parts = get_type_hints(cls).items()
        return cls._make(part._make(arrays[f"{name}.{key}"] for key in part._fields) for name, part in parts)
