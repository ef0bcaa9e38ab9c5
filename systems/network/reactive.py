"""How the generators at a node divide the reactive power that holding its voltage takes."""

import numpy as np

from systems.arrays import ComplexMatrix, Matrix
from systems.network.grid import Grid

_UNLIMITED_MVAR = 1e6


class ReactiveShares:
    """Divides the reactive power of each held node among its generators.

    As in MATPOWER, each runs at the same fraction of its range. So all are within their limits, or none is.
    """

    def __init__(self, grid: Grid) -> None:
        generators = grid.generators
        held = grid.held_nodes
        holds = np.array([generator.holds_voltage for generator in generators], bool)
        fixed_mvar = np.array([generator.fixed_mvar for generator in generators], float)
        self.limits_mvar = np.array([generator.limits_mvar for generator in generators], float).reshape(-1, 2).T
        self._places = held.searchsorted([generator.node for generator in generators]) * holds

        def by_node(values: np.ndarray) -> np.ndarray:
            return np.bincount(self._places[holds], values[holds], len(held))

        least, most = self.limits_mvar.clip(-_UNLIMITED_MVAR, _UNLIMITED_MVAR)
        widths = np.where(by_node(most - least)[self._places] > 0, most - least, 1.0)
        self._shares = np.divide(widths, by_node(widths)[self._places], out=np.zeros(len(holds)), where=holds)
        from_least_mvar = least + self._shares * by_node(fixed_mvar - least)[self._places]
        self._offsets_mvar = np.where(holds, from_least_mvar, fixed_mvar)
        # By held node, what it may supply beyond its fixed injection. An extended ward has no generator, and no limit.
        sums_mvar = [by_node(limit - fixed_mvar) for limit in self.limits_mvar]
        self.node_limits_mvar = np.where(by_node(np.ones(len(holds))) > 0, sums_mvar, [[-np.inf], [np.inf]])

    def outputs_mvar(self, supplied_mva: ComplexMatrix) -> Matrix:
        """The reactive output, by candidate and generator, when the held nodes supply this power."""
        return self._offsets_mvar + self._shares * supplied_mva.imag[:, self._places]
