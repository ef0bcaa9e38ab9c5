"""The limits of a network: enforced as constraints, or reported when they are broken."""

from collections.abc import Collection, Sequence

import numpy as np

from systems.arrays import Matrix, Vector
from systems.network.flow import Flows
from systems.network.grid import Grid
from systems.network.reactive import ReactiveShares
from systems.reading.session import current_reading

KINDS = ("voltage", "loading", "reactive", "angle")
# In pu, parts of a rating, Mvar and radians. A source is often set exactly to a limit, or has two that are equal.
_ROUNDING = {"voltage": 1e-9, "loading": 1e-9, "reactive": 2e-5, "angle": 1e-9}
_PRINTING = {"voltage": 5e-5, "loading": 5e-4, "reactive": 5e-2, "angle": 1e-4}  # too little to show in a message


class Limits:
    """The limits of a grid, of each of the KINDS, and which kinds are enforced."""

    def __init__(self, grid: Grid, enforced: Collection[str], voltage_limits_pu: Sequence[float] | None) -> None:
        self._grid = grid
        self.enforced = sorted(KINDS if "all" in enforced else set(enforced))
        self.reactive = ReactiveShares(grid)
        self.voltage_pu = grid.voltage_limits_pu.copy()
        if voltage_limits_pu:
            self.voltage_pu[:, list(grid.node_of.values())] = np.reshape(voltage_limits_pu, (2, 1))
        self._bounds = {
            "voltage": self.voltage_pu,
            "loading": np.tile([[0.0], [1.0]], len(grid.rated_ends.names)),
            "reactive": self.reactive.limits_mvar,
            "angle": grid.angle_limits.limits_rad,
        }
        for kind in self.enforced:
            is_stated = (np.isfinite(self._bounds[kind]) & (self._bounds[kind] != 0)).any()
            if kind in enforced and not is_stated:  # asked for by name, not through "all"
                current_reading().note(f"{grid.name} states no {kind} limits, so there are none to enforce.")

    @property
    def binding_values(self) -> Vector:
        """The enforced limits, as a part of what identifies a problem. Format 1 left current ratings out of it."""
        ends = self._grid.rated_ends
        values = self._bounds | {"loading": np.abs(ends.admittances).round(6) if ends.in_mva else np.empty(0)}
        return np.concatenate([np.empty(0), *(np.ravel(values[kind]) for kind in self.enforced)])

    def violation(self, flows: Flows) -> Vector:
        """The summed excess over the enforced limits, in per unit."""
        total = np.zeros(len(flows.converged))
        for kind in self.enforced:
            excess = self._excess(kind, flows, _ROUNDING[kind]).sum(axis=1)
            total += excess / self._grid.base_mva if kind == "reactive" else excess
        return total

    def breaches(self, flows: Flows, is_rounded: bool = False) -> dict[str, str]:
        """The worst breach, in words, of each kind of enforced limit. Rounded inputs may miss by a last digit."""
        allowed = _PRINTING if is_rounded else _ROUNDING
        return {
            kind: self._worst(kind, flows) for kind in self.enforced if self._excess(kind, flows, allowed[kind]).any()
        }

    def notices(self, flows: Flows, points: int, more_flags: str = "") -> list[str]:
        """Notices of limits that are broken but not enforced. Each of the points has as many consecutive flows."""
        notices = []
        for kind in KINDS:
            is_exceeded = self._excess(kind, flows, _ROUNDING[kind]) > 0
            broken = np.count_nonzero(is_exceeded.reshape(points, -1).any(axis=1))
            if broken and kind not in self.enforced:
                extent = f" at {broken} of {points} points" if points > 1 else ""
                notices.append(
                    f"{kind.capitalize()} limits are broken{extent}, but not enforced: at worst, "
                    f"{self._worst(kind, flows)}. --enforce {kind} makes them constraints."
                )
        if notices and (more_flags or len(notices) > 1):
            notices[-1] += f" {more_flags}--enforce all keeps every limit."
        return notices

    def _worst(self, kind: str, flows: Flows) -> str:
        """The largest breach of one kind of limit, in words."""
        grid = self._grid
        excess = np.nan_to_num(self._excess(kind, flows, 0.0))
        row, place = divmod(int(excess.argmax()), excess.shape[1])
        value = self.values(kind, flows)[row, place]
        least, most = self._bounds[kind][:, place]
        if kind == "voltage":
            return f"bus {grid.bus_at(place)} is at {value:.4f} pu, outside {least:g} to {most:g}"
        if kind == "loading":
            return f"{grid.rated_ends.names[place]} is at {100 * value:.1f}% of its limit"
        if kind == "reactive":
            return f"{grid.generators[place].title} gives {value:z.2f} Mvar, outside {least:g} to {most:g}"
        value, least, most = np.degrees([value, least, most])
        return f"{grid.angle_limits.names[place]} spans {value:.2f} degrees, outside {least:g} to {most:g}"

    def _excess(self, kind: str, flows: Flows, allowed: float) -> Matrix:
        values = self.values(kind, flows)
        least, most = self._bounds[kind]
        return np.maximum(np.maximum(least - values, values - most) - allowed, 0.0)

    def values(self, kind: str, flows: Flows) -> Matrix:
        """What one kind of limit bounds, by flow and place: in pu, parts of a rating, Mvar or radians."""
        voltages_pu = flows.voltages_pu
        if kind == "voltage":
            return np.sqrt(voltages_pu.real**2 + voltages_pu.imag**2)
        if kind == "reactive":
            return self.reactive.outputs_mvar(flows.supplied_mva)
        if kind == "angle":
            here, there = (voltages_pu[:, nodes] for nodes in self._grid.angle_limits.nodes.T)
            return np.angle(here * there.conj())
        ends = self._grid.rated_ends
        here, there = (voltages_pu[:, nodes] for nodes in ends.nodes.T)
        currents = here * ends.admittances[:, 0] + there * ends.admittances[:, 1]
        loadings = currents * here if ends.in_mva else currents
        return np.sqrt(loadings.real**2 + loadings.imag**2)
