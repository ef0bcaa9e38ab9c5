"""Voltage and branch-loading limits: enforced as constraints, or reported when they are broken."""

from collections.abc import Collection, Sequence

import numpy as np

from systems.arrays import ComplexMatrix, Matrix, Vector
from systems.network.grid import Grid

_SLACK = 1e-9  # a source is often set exactly to a limit


class Limits:
    def __init__(self, grid: Grid, enforced: Collection[str], voltage_limits_pu: Sequence[float] | None) -> None:
        self._grid, self.enforced = grid, sorted(set(enforced))
        self._voltage_pu = grid.voltage_limits_pu.copy()
        if voltage_limits_pu:
            self._voltage_pu[:, list(grid.node_of.values())] = np.reshape(voltage_limits_pu, (2, 1))

    @property
    def binding_values(self) -> Vector:
        """The voltage limits, if they are enforced: a part of what identifies a problem."""
        return self._voltage_pu.ravel() if "voltage" in self.enforced else np.empty(0)

    def violation(self, voltages_pu: ComplexMatrix) -> Vector:
        """The summed excess over the enforced limits, in per unit."""
        total = np.zeros(len(voltages_pu))
        for kind in self.enforced:
            total += self._excess(kind, voltages_pu).sum(axis=1)
        return total

    def breaches(self, voltages_pu: ComplexMatrix) -> dict[str, str]:
        """The worst breach, in words, of each kind of enforced limit that is broken."""
        return {kind: self._worst(kind, voltages_pu) for kind in self.enforced if self._excess(kind, voltages_pu).any()}

    def notices(self, voltages_pu: ComplexMatrix, points: int) -> list[str]:
        """About limits broken without being enforced. Each of the points owns as many consecutive rows."""
        notices = []
        for kind in ("voltage", "loading"):
            broken = np.count_nonzero(self._excess(kind, voltages_pu).reshape(points, -1).any(axis=1))
            if broken and kind not in self.enforced:
                extent = f" at {broken} of {points} points" if points > 1 else ""
                notices.append(
                    f"{kind.capitalize()} limits are broken{extent}, but not enforced: at worst, "
                    f"{self._worst(kind, voltages_pu)}. --enforce {kind} makes them constraints."
                )
        return notices

    def _worst(self, kind: str, voltages_pu: ComplexMatrix) -> str:
        excess = self._excess(kind, voltages_pu)
        row, place = divmod(int(excess.argmax()), excess.shape[1])
        if kind == "loading":
            return f"{self._grid.rated_ends.names[place]} is at {100 * (1 + excess[row, place]):.1f}% of its limit"
        least, most = self._voltage_pu[:, place]
        return (
            f"bus {self._grid.bus_at(place)} is at {abs(voltages_pu[row, place]):.4f} pu, outside {least:g} to {most:g}"
        )

    def _excess(self, kind: str, voltages_pu: ComplexMatrix) -> Matrix:
        if kind == "voltage":
            magnitudes = np.sqrt(voltages_pu.real**2 + voltages_pu.imag**2)
            excess = np.maximum(self._voltage_pu[0] - magnitudes, magnitudes - self._voltage_pu[1])
        else:
            ends = self._grid.rated_ends
            excess = np.abs(sum(voltages_pu[:, ends.nodes[:, side]] * ends.admittances[:, side] for side in (0, 1))) - 1
        return np.maximum(excess - _SLACK, 0.0)
