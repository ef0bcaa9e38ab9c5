"""AC power flow for a population: one shared Jacobian first, and damped Newton for those that stall.

The equations also have solutions at which no network can run, beyond the nose of a voltage or angle curve. The
Jacobian tells them apart: it has other signs there than without load. See docs/explanation/equations.md.
"""

from typing import NamedTuple

import numpy as np

from systems.arrays import ComplexMatrix, ComplexVector, Mask, Matrix, Vector
from systems.kernels.warm_up import compile_kernels
from systems.network.block_lu import LANES
from systems.network.grid import Grid
from systems.network.newton import Demands, chord_steps, factors_at, newton_steps

TOLERANCE_MVA = 1e-8
_NO_SHARES = np.empty(0)
_PARTS_OF_TYPICAL = np.array([1, 0.85, 0.7, 0.4, 0.1])


class Flows(NamedTuple):
    """Solved power flows, with one row per candidate; NaN where the flow has no physical solution."""

    voltages_pu: ComplexMatrix  # by node
    supplied_mva: ComplexMatrix  # by held node, beyond the injection given for it; real only at a slack
    converged: Mask


class PowerFlow:
    """Solves the AC power flow of one grid for many candidates at once."""

    def __init__(
        self, grid: Grid, typical_mva: ComplexVector, set_points_pu: Vector | None = None, shares: Vector = _NO_SHARES
    ) -> None:
        """Candidates start from the operating point of `typical_mva`, or of the largest part of it that solves.

        With `shares`, the nodes take up an imbalance in those proportions on the way to a solution. A slack bus
        behind a weak branch could not carry the error of the first steps alone.
        """
        compile_kernels()
        self.grid = grid
        self._held = grid.held_nodes
        self._shares = shares
        equations = grid.equations
        # Next to a near-zero impedance, rounding alone leaves more mismatch than the tolerance.
        self._tolerance_pu = max(TOLERANCE_MVA / grid.base_mva, 2e-15 * np.abs(equations.admittances).max())
        _, self._negative_pivots = factors_at(equations, grid.no_load_pu)
        self.start_pu = self._typical_voltages_pu(typical_mva, set_points_pu)
        factors, _ = factors_at(equations, self.start_pu)
        self._shared_factors = factors[:, ::LANES].copy()  # one lane, for all

    def solve(
        self, injections_mva: ComplexMatrix, set_points_pu: Matrix | None = None, near_pu: ComplexMatrix | None = None
    ) -> Flows:
        """The power flow of each candidate.

        Injections are by node, generation positive. Set points are by held node; by default, the grid's own.
        `near_pu` are the solutions of similar candidates, which save Newton some steps.
        """
        demands = self._demands(injections_mva, set_points_pu)
        equations = self.grid.equations
        flows = Flows(*chord_steps(equations, self.start_pu, self._shared_factors, demands, self._tolerance_pu))
        stalled = np.flatnonzero(~flows.converged)
        if len(stalled):
            demands = self._demands(injections_mva[stalled], None if set_points_pu is None else set_points_pu[stalled])
            starts = self._newton_starts(demands) if near_pu is None else near_pu[stalled]
            for whole, part in zip(flows, self._newton(starts, demands, _NO_SHARES), strict=True):
                whole[stalled] = part
            flows.voltages_pu[~flows.converged] = flows.supplied_mva[~flows.converged] = complex(np.nan, np.nan)
        return flows

    def _typical_voltages_pu(self, typical_mva: ComplexVector, set_points_pu: Vector | None) -> ComplexVector:
        """The voltages under the largest part of the typical injections that solves, or else those without load."""
        starts = np.tile(self.grid.no_load_pu, (len(_PARTS_OF_TYPICAL), 1))
        set_points = None if set_points_pu is None else np.tile(set_points_pu, (len(starts), 1))
        attempts = self._demands(np.outer(_PARTS_OF_TYPICAL, typical_mva), set_points)
        voltages, _, converged = self._newton(starts, attempts, self._shares)
        return voltages[converged.argmax()].copy() if converged.any() else self.grid.no_load_pu

    def _newton_starts(self, demands: Demands) -> ComplexMatrix:
        """For each candidate the typical voltages, or a rough solution with the slack shared, if there is one."""
        starts = np.tile(self.start_pu, (len(demands.injections_mva), 1))
        if len(self._shares):
            nearer, _, converged = self._newton(starts, demands, self._shares)
            starts[converged] = nearer[converged]
        return starts

    def _demands(self, injections_mva: ComplexMatrix, set_points_pu: Matrix | None) -> Demands:
        set_points = np.empty((0, 0)) if set_points_pu is None else np.ascontiguousarray(set_points_pu)
        return Demands(np.ascontiguousarray(injections_mva), self.grid.base_mva, self._held, set_points)

    def _newton(self, starts: ComplexMatrix, demands: Demands, shares: Vector) -> Flows:
        equations = self.grid.equations
        return Flows(*newton_steps(equations, starts, demands, shares, self._negative_pivots, self._tolerance_pu))
