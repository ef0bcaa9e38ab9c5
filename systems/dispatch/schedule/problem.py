"""A schedule as a problem: each unit's output in each period, within its ramps."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Self

import numpy as np

from systems.about import About
from systems.arrays import Cube, Matrix, Vector
from systems.dispatch import curves
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.losses import losses_mw
from systems.dispatch.output_caps import idled_by
from systems.dispatch.plant import PlantProblem
from systems.dispatch.running import horizon_for
from systems.dispatch.schedule.feasibility import feasible_schedule
from systems.dispatch.schedule.refusals import NoScheduleError
from systems.dispatch.schedule.repair import SUPPORT, repaired_schedules, totals_and_violations
from systems.errors import InputError
from systems.options import ProblemOptions
from systems.reading import sizes
from systems.space import Space

_MOST_NUMBERS_ON_FRONT = 2_000_000


class PlantOverPeriods(PlantProblem):
    """A plant whose first variables are one unit's outputs in MW, period by period, and then the next unit's.

    The objectives are totals.
    """

    compiled_rules = ("balance", "limit", "ramp", "reserve", "zone", "minimum", "start limit")

    def __init__(self, name: str, fleet: Fleet, about: About, options: ProblemOptions) -> None:
        try:
            sizes.check_limit(name, fleet.available_mw.size, sizes.OUTPUTS_IN_SCHEDULE, "outputs (units x periods)")
        except InputError as error:
            most = sizes.OUTPUTS_IN_SCHEDULE // len(fleet.units)
            raise InputError(f"{error} Run at most {most:,} periods at a time, or make the periods longer.") from None
        fleet = _without_ramp_windows(fleet)
        if options.caps:
            fleet = fleet.under_caps(options.caps)
        super().__init__(name, fleet, options.objectives, _about_totals(about), options.revision_rules)
        if len(set(fleet.output_names)) < len(fleet.output_names):
            raise InputError(f"{name}: the names of the units and periods give two columns one name; rename a unit.")
        self.periods = fleet.periods

    @property
    def most_front_points(self) -> int:
        """How many schedules a front can hold without growing unwieldy."""
        return int(np.clip(_MOST_NUMBERS_ON_FRONT // self.fleet.available_mw.size, 100, 1_000))

    def schedules_mw(self, variables: Matrix) -> Cube:
        """The outputs by row, unit and period."""
        return variables[:, : self.fleet.available_mw.size].reshape(len(variables), *self.fleet.available_mw.shape)

    @property
    def curves_by_output(self) -> Cube:
        """By objective and output, each with the cost of its own period."""
        if not self.fleet.changing_costs:
            return super().curves_by_output
        count = len(self.periods.hours)
        by_unit = [
            self.fleet.curves_by_period(at, self.objectives, self.curves[:, at]) for at in range(len(self.units))
        ]
        by_output = [each[period % len(each)] for each in by_unit for period in range(count)]
        return curves.stacked(list(zip(*by_output, strict=True)))

    def changes_of_cost(self, variables: Matrix, is_on: Commitment) -> Matrix:
        """By row and objective, what the costs of each period add to those in `curves`, which the kernels take."""
        changes = np.zeros((len(variables), len(self.objectives)))
        for unit, costs in self.fleet.changing_costs.items() if "cost" in self.objectives else ():
            outputs_mw = self.schedules_mw(variables)[:, unit]
            usual = curves.values_at(self.units[unit].curves["cost"], outputs_mw)
            rates = curves.values_by_row(costs, outputs_mw) - usual
            changes[:, self.objectives.index("cost")] += (rates * self.periods.hours * is_on[unit]).sum(axis=1)
        return changes

    def losses_mw(self, variables: Matrix) -> Matrix:
        """The losses by row and period."""
        by_period = np.ascontiguousarray(self.schedules_mw(variables).mT).reshape(-1, len(self.units))
        return losses_mw(self.losses, by_period).reshape(len(variables), -1)

    def surpluses_by_period_mw(self, variables: Matrix) -> Matrix:
        return self.schedules_mw(variables).sum(axis=1) - self.periods.demand_mw - self.losses_mw(variables)

    def columns(self, variables: Matrix) -> dict[str, Any]:
        losses = {"loss_mwh": self.losses_mw(variables) @ self.periods.hours}
        return dict(zip(self.space.names, variables.T, strict=True)) | losses

    def column_names(self) -> list[str]:
        return [*self.space.names, "loss_mwh"] if self.has_losses else self.space.names

    def facts(self) -> dict[str, Any]:
        periods = self.periods
        return {
            **super().facts(),
            "periods": periods.names,
            "period_titles": periods.titles,
            "hours": periods.hours.tolist(),
            "demands_mw": periods.demand_mw.tolist(),
            "reserves_mw": periods.reserve_mw.tolist(),
        }


class ScheduleProblem(PlantOverPeriods):
    """The schedule of a fleet under one commitment, which by default runs each unit whenever it is available.

    Building one raises an InputError if no schedule is feasible. A feasible one in `known_mw` spares the search for it.
    """

    horizon: Horizon  # within the limits on the search
    anchor_mw: Matrix  # a feasible schedule, on which repair falls back

    def __init__(
        self,
        name: str,
        fleet: Fleet,
        about: About,
        options: ProblemOptions,
        commitment: Commitment | None = None,
        known_mw: Matrix | None = None,
    ) -> None:
        super().__init__(name, fleet, about, options)
        self.may_go_to_bands = options.revision_rules.sends_long_schedules_to_bands
        self._idled = idled_by(self.units, options.caps) if options.revision_rules.meets_tightest_limits else []
        self._set_commitment(commitment, known_mw)

    def with_objectives(self, names: Sequence[str]) -> Self:
        twin = super().with_objectives(names)
        twin.horizon = self.horizon._replace(curves=twin.curves)
        twin._plant_horizon = self._plant_horizon._replace(curves=twin.curves)
        return twin

    @property
    def plant_horizon(self) -> Horizon:
        return self._plant_horizon

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        totals, violation = totals_and_violations(self.horizon, variables)
        if self.fleet.changing_costs:
            totals += self.changes_of_cost(variables, self.horizon.running_hours > 0)
        return totals + self.offsets, self._with_uncompiled_rules(variables, violation)

    def repair(self, variables: Matrix) -> Matrix:
        SUPPORT.require(self.rules)
        return repaired_schedules(self.horizon, self.anchor_mw, variables)

    def repaired_near(self, row: Vector, feasible: Vector) -> Vector:
        """One row, for which repair falls back on a feasible one that is like it, and not on the anchor."""
        return repaired_schedules(self.horizon, feasible.reshape(self.anchor_mw.shape), row.reshape(1, -1))[0]

    def facts(self) -> dict[str, Any]:
        horizon = self.horizon
        available_mw = horizon.available_mw
        if not self.periods.reserve_mw.any():  # then power beyond a limit on the output counts for nothing
            available_mw = np.minimum(available_mw, [[unit.capped_mw[1]] for unit in self.units])
        limits = horizon.low_mw, horizon.high_mw, horizon.rise_mw, horizon.fall_mw, available_mw
        return {"kind": "schedule", **super().facts(), "data_sha256": self._digest(*self.losses, *limits)}

    def _set_commitment(self, commitment: Commitment | None, known_mw: Matrix | None) -> None:
        """Set all that follows from who runs when."""
        horizon = horizon_for(self.fleet, commitment, self.curves)
        self._plant_horizon = horizon_for(self.fleet.uncapped, commitment, self.curves)
        try:
            self.horizon, self.anchor_mw = self._anchored(horizon, known_mw)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        self.space = Space(self.horizon.low_mw.ravel(), self.horizon.high_mw.ravel(), names=self.fleet.output_names)

    def _anchored(self, horizon: Horizon, known_mw: Matrix | None) -> tuple[Horizon, Matrix]:
        """The horizon to search and a feasible schedule in it. Units that a limit of 0 idles are held there."""
        if self._idled:
            high_mw = horizon.high_mw.copy()
            high_mw[self._idled] = 0.0
            idle = horizon._replace(high_mw=high_mw)
            with suppress(InputError):  # then the search says how near it can come
                return idle, self._feasible_in(idle, known_mw)
        try:
            return horizon, self._feasible_in(horizon, known_mw)
        except NoScheduleError as error:
            if not self.fleet.output_caps:
                raise
            feasible_schedule(self.fleet.uncapped, self._plant_horizon)  # raises if the limits are not to blame
            limits = " and ".join(map(str, self.fleet.output_caps))
            verdict = f"{limits} cannot be met" if error.is_proved else f"no schedule was found that keeps {limits}"
            raise InputError(f"{verdict}, though the demand can be met without that: {error.shortfall}.") from None

    def _feasible_in(self, horizon: Horizon, known_mw: Matrix | None) -> Matrix:
        if known_mw is not None:
            # A solver's outputs may pass their bounds by rounding, and bounds have no tolerance.
            known_mw = np.ascontiguousarray(np.clip(known_mw, horizon.low_mw, horizon.high_mw))
            row = known_mw.reshape(1, -1)
            if self._with_uncompiled_rules(row, totals_and_violations(horizon, row)[1])[0] == 0:
                return known_mw
        return feasible_schedule(self.fleet, horizon)


def _without_ramp_windows(fleet: Fleet) -> Fleet:
    """A unit's window around p_prev is for one hour. In a schedule, only the first period follows p_prev."""
    return replace(fleet, units=[replace(unit, ramp_window_mw=(-np.inf, np.inf)) for unit in fleet.units])


def _about_totals(about: About) -> About:
    """The words of a plant whose objectives are totals, in $ and no longer in $/h."""
    return replace(about, measures={name: measure.removesuffix("/h") for name, measure in about.measures.items()})
