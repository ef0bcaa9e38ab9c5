"""A schedule as a problem: each unit's output in each period, within its ramps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from systems.about import About
from systems.arrays import Matrix, Vector
from systems.caps import Cap
from systems.dispatch.horizon import Periods, horizon_of
from systems.dispatch.losses import KronLosses, losses_mw
from systems.dispatch.plant import PlantProblem
from systems.dispatch.schedule.feasibility import feasible_schedule
from systems.dispatch.schedule.repair import repaired_schedules, totals_and_violations
from systems.dispatch.units import Unit
from systems.errors import InputError
from systems.reading import sizes

_MOST_NUMBERS_ON_FRONT = 2_000_000


class ScheduleProblem(PlantProblem):
    """The variables are one unit's outputs in MW, period by period, then the next unit's. Objectives are totals."""

    fixed_mix: tuple[str, ...] = ("lagrange",) * 2  # which share the work; no black-box algorithm comes near
    default_evaluations = 40_000

    def __init__(
        self,
        name: str,
        units: Sequence[Unit],
        periods: Periods,
        available_mw: Matrix,
        losses: KronLosses | None,
        objectives: Sequence[str] | None,
        about: About,
        caps: Sequence[Cap] = (),
    ) -> None:
        sizes.check_limit(name, available_mw.size, sizes.OUTPUTS_IN_SCHEDULE, "outputs (units x periods)")
        units = [replace(unit, ramp_window_mw=(-np.inf, np.inf)) for unit in units]
        totals = {each: measure.removesuffix("/h") for each, measure in about.measures.items()}
        self.periods, self._available_mw, self._output_caps = periods, available_mw, caps
        super().__init__(name, units, 0.0, losses, objectives, replace(about, measures=totals))
        self.lower, self.upper = self.horizon.low_mw.ravel(), self.horizon.high_mw.ravel()
        self.default_archive = int(np.clip(_MOST_NUMBERS_ON_FRONT // len(self.lower), 100, self.default_archive))
        if self.is_smooth and len(self.objectives) == 1:  # one solve is all that it takes
            self.fixed_mix, self.default_evaluations = ("lagrange",), 500
        if len(set(self.variable_names)) < len(self.lower):
            raise InputError(f"{name}: the names of the units and periods give two columns one name; rename a unit.")
        try:
            self.anchor_mw = feasible_schedule(self.horizon, units, periods)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        totals, violations = totals_and_violations(self.horizon, variables)
        return totals + self.offsets, violations

    def repair(self, variables: Matrix) -> Matrix:
        return repaired_schedules(self.horizon, self.anchor_mw, variables)

    def schedules_mw(self, variables: Matrix) -> np.ndarray:
        """By row, unit and period."""
        return variables.reshape(len(variables), *self.anchor_mw.shape)

    def losses_mw(self, variables: Matrix) -> Matrix:
        """By row and period."""
        by_period = np.ascontiguousarray(self.schedules_mw(variables).mT).reshape(-1, len(self.units))
        return losses_mw(self.losses, by_period).reshape(len(variables), -1)

    def surpluses_mw(self, variables: Matrix) -> Matrix:
        return self.schedules_mw(variables).sum(axis=1) - self.periods.demand_mw - self.losses_mw(variables)

    @property
    def variable_names(self) -> list[str]:
        return [f"p_{unit.name}_{period}" for unit in self.units for period in self.periods.names]

    def columns(self, variables: Matrix) -> dict[str, Any]:
        losses = {"loss_mwh": self.losses_mw(variables) @ self.periods.hours}
        return dict(zip(self.variable_names, variables.T, strict=True)) | losses

    def columns_named(self) -> list[str]:
        return [*self.variable_names, *["loss_mwh"] * self.has_losses]

    def _take_objectives(self, names: Sequence[str]) -> None:
        super()._take_objectives(names)
        periods = self.periods
        self.horizon = horizon_of(self.units, self.curves, self.ranges, self.losses, periods, self._available_mw)
        places = {name: at for at, name in enumerate(self.variable_names)} if self._output_caps else {}
        for cap in (cap for cap in self._output_caps if cap.name in places):
            limits_mw, tighter = (self.horizon.high_mw, min) if cap.is_upper else (self.horizon.low_mw, max)
            limits_mw.flat[places[cap.name]] = tighter(limits_mw.flat[places[cap.name]], cap.edge)
        # The curves of "loss" give the generation.
        self.offsets -= np.array([each == "loss" for each in self.objectives]) * (periods.hours @ periods.demand_mw)
        self.resolution = self._resolution(1e-9 + 1e-13 * np.abs(periods.demand_mw).max()) * periods.hours.sum()

    def facts(self) -> dict[str, Any]:
        periods, horizon = self.periods, self.horizon
        limits = horizon.low_mw, horizon.high_mw, horizon.rise_mw, horizon.fall_mw, horizon.available_mw
        return {
            "kind": "schedule",
            **super().facts(),
            "periods": periods.names,
            "period_titles": periods.titles,
            "hours": periods.hours.tolist(),
            "demands_mw": periods.demand_mw.tolist(),
            "reserves_mw": periods.reserve_mw.tolist(),
            "data_sha256": self._digest(*self.losses, *limits),
        }
