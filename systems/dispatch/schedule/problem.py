"""A schedule as a problem: each unit's output in each period, within its ramps."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from systems.about import About
from systems.arrays import Matrix, Vector
from systems.caps import Cap
from systems.dispatch.horizon import Horizon, Periods, horizon_of
from systems.dispatch.losses import KronLosses, losses_mw
from systems.dispatch.output_caps import capped_units, idled_by
from systems.dispatch.plant import PlantProblem
from systems.dispatch.schedule.feasibility import NoScheduleError, feasible_schedule
from systems.dispatch.schedule.repair import repaired_schedules, totals_and_violations
from systems.dispatch.units import Ranges, Unit, pack_ranges
from systems.errors import InputError
from systems.options import ProblemOptions
from systems.reading import sizes
from systems.space import Space

_MOST_NUMBERS_ON_FRONT = 2_000_000


class ScheduleProblem(PlantProblem):
    """The variables are one unit's outputs in MW, period by period, then the next unit's. Objectives are totals."""

    horizon: Horizon  # within the limits on the search

    def __init__(
        self,
        name: str,
        units: Sequence[Unit],
        periods: Periods,
        available_mw: Matrix,
        losses: KronLosses | None,
        about: About,
        options: ProblemOptions,
    ) -> None:
        sizes.check_limit(name, available_mw.size, sizes.OUTPUTS_IN_SCHEDULE, "outputs (units x periods)")
        units = capped_units([replace(unit, ramp_window_mw=(-np.inf, np.inf)) for unit in units], options.caps)
        totals = {each: measure.removesuffix("/h") for each, measure in about.measures.items()}
        self.periods, self._available_mw = periods, available_mw
        super().__init__(name, units, 0.0, losses, options.objectives, replace(about, measures=totals), options.rules)
        names = [f"p_{unit.name}_{period}" for unit in units for period in periods.names]
        self.space = Space(self.horizon.low_mw.ravel(), self.horizon.high_mw.ravel(), names=names)
        if len(set(names)) < available_mw.size:
            raise InputError(f"{name}: the names of the units and periods give two columns one name; rename a unit.")
        try:
            self._narrow(options.caps)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        self.space = Space(self.horizon.low_mw.ravel(), self.horizon.high_mw.ravel(), names=names)

    @property
    def most_front_points(self) -> int:
        """How many schedules a front can hold without growing unwieldy."""
        return int(np.clip(_MOST_NUMBERS_ON_FRONT // len(self.lower), 100, 1_000))

    @property
    def plant_horizon(self) -> Horizon:
        return self._plant_horizon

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

    def columns(self, variables: Matrix) -> dict[str, Any]:
        losses = {"loss_mwh": self.losses_mw(variables) @ self.periods.hours}
        return dict(zip(self.space.names, variables.T, strict=True)) | losses

    def columns_named(self) -> list[str]:
        return [*self.space.names, *["loss_mwh"] * self.has_losses]

    def _take_objectives(self, names: Sequence[str]) -> None:
        super()._take_objectives(names)
        periods = self.periods
        if hasattr(self, "horizon"):
            self.horizon = self.horizon._replace(curves=self.curves)
        else:
            self.horizon = self._horizon_within(self.ranges)
            self._plant_horizon = self._horizon_within(pack_ranges([unit.uncapped.ranges_mw for unit in self.units]))
        # The curves of "loss" give the generation.
        self.offsets -= np.array([each == "loss" for each in self.objectives]) * (periods.hours @ periods.demand_mw)
        self.traits = self.traits._replace(
            resolution=self._resolution(1e-9 + 1e-13 * np.abs(periods.demand_mw).max()) * periods.hours.sum()
        )

    def _horizon_within(self, ranges: Ranges) -> Horizon:
        return horizon_of(self.units, self.curves, ranges, self.losses, self.periods, self._available_mw)

    def _narrow(self, caps: Sequence[Cap]) -> None:
        """Bring the limits on outputs into the horizon, and find a schedule that is feasible within it."""
        columns = {*self.space.names, *(f"p_{unit.name}" for unit in self.units)} if caps else set()
        on_outputs = self.output_caps = [cap for cap in caps if cap.name in columns]
        for cap in on_outputs:
            outputs = self.outputs_named(cap.name)
            limits_mw, tighter = (
                (self.horizon.high_mw, np.minimum) if cap.is_upper else (self.horizon.low_mw, np.maximum)
            )
            limits_mw.flat[outputs] = tighter(limits_mw.flat[outputs], cap.edge)
        if self._rules.meets_tightest_limits and (idled := idled_by(self.units, caps)):
            idle = self.horizon._replace(high_mw=self.horizon.high_mw.copy())
            idle.high_mw[idled] = 0.0
            with suppress(InputError):  # then the search says how near it can come
                self.anchor_mw, self.horizon = feasible_schedule(idle, self.units, self.periods), idle
                return
        try:
            self.anchor_mw = feasible_schedule(self.horizon, self.units, self.periods)
        except NoScheduleError as error:
            if not on_outputs:
                raise
            feasible_schedule(self.plant_horizon, [unit.uncapped for unit in self.units], self.periods)
            limits = " and ".join(map(str, on_outputs))
            verdict = f"{limits} cannot be met" if error.is_proved else f"no schedule was found that keeps {limits}"
            raise InputError(f"{verdict}, though the demand can be met without that: {error.shortfall}.") from None

    def facts(self) -> dict[str, Any]:
        periods, horizon = self.periods, self.horizon
        available_mw = horizon.available_mw
        if not periods.reserve_mw.any():  # then power beyond a limit on the output counts for nothing
            available_mw = np.minimum(available_mw, [[unit.capped_mw[1]] for unit in self.units])
        limits = horizon.low_mw, horizon.high_mw, horizon.rise_mw, horizon.fall_mw, available_mw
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
