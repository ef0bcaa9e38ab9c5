"""AC power flow for a population: one shared Jacobian first, and full Newton for those that stall."""

from typing import NamedTuple

import numpy as np

from systems.arrays import ComplexMatrix, ComplexVector, Mask
from systems.network.block_lu import LANES
from systems.network.grid import Grid
from systems.network.newton import factors_at, iterate
from systems.warm_up import compile_kernels

TOLERANCE_MVA = 1e-8
_OWN_JACOBIANS = np.empty((0, 4))


class Flows(NamedTuple):
    """One row per candidate; NaN where the flow did not converge."""

    voltages_pu: ComplexMatrix  # by node
    slack_mva: ComplexVector  # what the slack buses supply beyond the injections given for them
    converged: Mask


class PowerFlow:
    def __init__(self, grid: Grid, typical_mva: ComplexVector, tolerance_mva: float = TOLERANCE_MVA) -> None:
        """The shared Jacobian is that at the `typical_mva` injections, or at the largest part of them that solves."""
        compile_kernels()
        self.grid = grid
        equations = grid.equations
        # Next to a near-zero impedance, rounding alone leaves more mismatch than the tolerance.
        self._tolerance_pu = max(tolerance_mva / grid.base_mva, 2e-15 * np.abs(equations.admittances).max())
        attempts_pu = np.outer([1, 0.7, 0.4, 0.1], typical_mva) / grid.base_mva
        voltages, _, converged = iterate(equations, grid.start, _OWN_JACOBIANS, attempts_pu, self._tolerance_pu)
        self._start = voltages[converged.argmax()].copy() if converged.any() else grid.start
        self._shared = factors_at(equations, self._start)[:, ::LANES].copy()

    def solve(self, injections_mva: ComplexMatrix) -> Flows:
        """Injections are by node, generation positive."""
        equations, injections_pu = self.grid.equations, injections_mva * (1 / self.grid.base_mva)
        voltages, total_pu, converged = iterate(equations, self._start, self._shared, injections_pu, self._tolerance_pu)
        if len(stalled := np.flatnonzero(~converged)):
            voltages[stalled], total_pu[stalled], converged[stalled] = iterate(
                equations, self._start, _OWN_JACOBIANS, injections_pu[stalled], self._tolerance_pu
            )
            voltages[~converged] = total_pu[~converged] = complex(np.nan, np.nan)
        return Flows(voltages, (total_pu - injections_pu.sum(axis=1)) * self.grid.base_mva, converged)
