"""A schedule whose commitment is chosen, or that has stores, as a problem."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from systems.about import About
from systems.arrays import Indices, Mask, Matrix, Vector
from systems.dispatch import curves
from systems.dispatch.commitment.feasibility import first_schedule
from systems.dispatch.commitment.formulation import Formulation
from systems.dispatch.commitment.freedom import freedom_of
from systems.dispatch.commitment.repair import SUPPORT, CommitmentRepair
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.horizon import Horizon
from systems.dispatch.rules.balance import BALANCE_TOLERANCE_MW
from systems.dispatch.rules.rule import Audit
from systems.dispatch.running import horizon_for
from systems.dispatch.schedule.problem import PlantOverPeriods, ScheduleProblem
from systems.dispatch.schedule.repair import totals_and_violations
from systems.errors import InputError
from systems.options import ProblemOptions
from systems.programme import Programme, ProgrammeProblem
from systems.space import Space

_CAUTIONS = (0.0, 0.05, 0.3)  # with which a repair is tried in turn
_MANY_CHOICES = 1000  # of a unit in a period, with which a front takes half a minute or more


class CommitmentProblem(PlantOverPeriods, ProgrammeProblem):
    """The variables are the outputs, as in any schedule. If the commitment is chosen, a 1 or a 0 for each follows.

    A store has outputs only. The objectives include the starts and the stops.
    """

    def __init__(self, name: str, fleet: Fleet, about: About, options: ProblemOptions) -> None:
        super().__init__(name, fleet, about, options)
        fleet = self.fleet
        SUPPORT.require(self.rules)
        self._status_caps = [cap for cap in options.caps if cap.name in fleet.status_names]
        full_mw = np.maximum(self.box_mw[1], 1e-9)
        merits = (self.values_at_ends[1] / self.sizes[:, np.newaxis]).sum(axis=0) / full_mw
        try:
            self._freedom = freedom_of(fleet, self._status_caps)
            self._repair = CommitmentRepair(fleet, self._freedom, merits)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

        may_be_off, may_be_on = self._freedom.is_allowed.astype(bool)
        self.may_be_off = may_be_off
        self.has_choice = self._freedom.has_choice
        outputs_mw = np.where(may_be_on, [self._freedom.low_mw, self._freedom.high_mw], 0.0)
        count = len(fleet.status_names)
        lower = np.append(np.where(may_be_off, outputs_mw[0].clip(max=0), outputs_mw[0]), np.zeros(count))
        upper = np.append(np.where(may_be_off, outputs_mw[1].clip(0), outputs_mw[1]), may_be_on.ravel()[:count])
        statuses = fleet.available_mw.size + np.arange(count)
        self.space = Space(lower + 0.0, upper + 0.0, statuses, [*fleet.output_names, *fleet.status_names])
        self.space.bits = statuses[upper[statuses] > 0]
        has_front = len(self.objectives) > 1
        self.traits = self.traits._replace(takes_long=has_front and len(self.space.bits) >= _MANY_CHOICES)

    def __getstate__(self) -> dict[str, Any]:
        """Without the programme, which is quicker to build than to send. A copy may have other objectives, too."""
        return {name: value for name, value in vars(self).items() if name != "_formulation"}

    @property
    def plant_horizon(self) -> Horizon:
        """With every unit running."""
        return horizon_for(self.fleet.uncapped, curves=self.curves)

    @property
    def programme(self) -> Programme:
        return self._formulation.programme

    @property
    def has_rough_curves(self) -> bool:
        """Whether any has valve points or is concave, which the programme follows only roughly."""
        return bool(self.curves[..., curves.VALVE_AMP].any() or self.concavities.any())

    @property
    def is_linear(self) -> bool:
        """Whether the programme is exact, but for the slightest dents."""
        is_curved = self.curves[..., [curves.C2, curves.C3, curves.EXP_AMP]].any()
        return not (self.has_rough_curves or is_curved or self.has_losses)

    @cached_property
    def _formulation(self) -> Formulation:
        is_retuned = self._revision_rules.retunes_programmes
        return Formulation(self.fleet, self._freedom, self.objectives, self.curves, self.offsets, is_retuned)

    def designs_of(self, solutions: Matrix) -> Matrix:
        designs = self.rows_of(*self._formulation.schedules_of(solutions))
        return self.rebalanced(designs) if self.has_losses else designs

    def rebalanced(self, variables: Matrix) -> Matrix:
        """Rows that are all but feasible, each balanced under its own commitment and with its own use of the stores."""
        rebalanced = variables.copy()
        for row in rebalanced:
            outputs_mw, is_on = self.schedule_in(row)
            row[: is_on.size] = self._repair.around(outputs_mw, outputs_mw, is_on).ravel()
        return rebalanced

    def wholes_in(self, design: Vector) -> Vector:
        return self._formulation.wholes_in(*self.schedule_in(design))

    def rows_of(self, outputs_mw: np.ndarray, is_on: Commitment) -> Matrix:
        """The variables of one schedule or several, under one commitment."""
        outputs_mw = outputs_mw.reshape(-1, is_on.size)
        statuses = is_on.ravel()[: len(self.integers)]
        return np.hstack([outputs_mw, np.tile(statuses, (len(outputs_mw), 1))])

    def schedule_in(self, design: Vector) -> tuple[Matrix, Commitment]:
        """One row's outputs and commitment. A unit is off wherever it is not available."""
        is_on = self.fleet.is_available.copy()
        is_on.flat[: len(self.integers)] &= design[is_on.size :] > 0.5
        return design[: is_on.size].reshape(is_on.shape), is_on

    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        totals, violation = self._running_totals(variables)
        for is_on, rows in self.by_commitment(variables):
            totals[rows] += self.switching_totals(is_on, self.objectives)
            totals[rows] += self.changes_of_cost(variables[rows], is_on)
        return totals + self.offsets, violation

    def _are_broken(self, variables: Matrix) -> Mask:
        return self._running_totals(variables)[1] > 0

    def _running_totals(self, variables: Matrix) -> tuple[Matrix, Vector]:
        """The objectives without the starts and stops, and the violations."""
        totals = np.empty((len(variables), len(self.objectives)))
        violation = np.empty(len(variables))
        for is_on, rows in self.by_commitment(variables):
            horizon = horizon_for(self.fleet, is_on, self.curves)
            outputs_mw = self.schedules_mw(variables[rows])
            totals[rows], violation[rows] = totals_and_violations(horizon, outputs_mw.reshape(len(rows), -1).copy())
            # The kernel has seen to the balance, so the other rules need no surplus.
            audits = [Audit(self.fleet, horizon, each, np.empty(0), BALANCE_TOLERANCE_MW) for each in outputs_mw]
            for rule in self._uncompiled_rules:
                violation[rows] += list(map(rule.violation_mw, audits if rule.reads_outputs else audits[:1]))
        return totals, violation

    def switching_totals(self, is_on: Commitment, names: Sequence[str]) -> Vector:
        """What the starts and stops add to each of these curves."""
        return self.fleet.switches(is_on).values([unit.switching for unit in self.units], names).sum(axis=(0, 1))

    def by_commitment(self, variables: Matrix) -> Iterator[tuple[Commitment, Indices]]:
        """Each commitment among some rows, with the places of those that have it."""
        places: dict[bytes, list[int]] = {}
        for place, statuses in enumerate(variables[:, self.fleet.available_mw.size :] > 0.5):
            places.setdefault(statuses.tobytes(), []).append(place)
        for rows in places.values():
            yield self.schedule_in(variables[rows[0]])[1], np.array(rows)

    def audits(self, variables: Matrix, allowed_mw: float) -> Iterator[Audit]:
        for row, surpluses_mw in zip(variables, self.surpluses_by_period_mw(variables), strict=True):
            outputs_mw, is_on = self.schedule_in(row)
            yield Audit(self.fleet, horizon_for(self.fleet.uncapped, is_on), outputs_mw, surpluses_mw, allowed_mw)

    def repair(self, variables: Matrix) -> Matrix:
        """A row that cannot be mended where it is falls back on the commitment of the `anchor`, and then on that."""
        given = self.space.clipped(variables)
        repaired, is_broken = self._mended(given)
        if is_broken.any() and self.anchor is not None:
            anchor_mw, is_on = self.schedule_in(self.anchor)
            fitted_mw = [self._repair.around(each, anchor_mw, is_on) for each in self.schedules_mw(given[is_broken])]
            fitted = self.rows_of(np.array(fitted_mw), is_on)
            repaired[is_broken] = np.where(self._are_broken(fitted)[:, np.newaxis], self.anchor, fitted)
        return repaired

    @cached_property
    def anchor(self) -> Vector | None:
        """A feasible row that was found with no regard to its objectives, or None. Raises if there can be none."""
        repaired, is_broken = self._mended(np.array([self.lower, self.upper]))
        if is_broken.all():
            try:
                schedule = first_schedule(self.fleet, self._status_caps)
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None
            if schedule is None:
                return None
            repaired, is_broken = self._mended(self.rows_of(*schedule))
        return None if is_broken.all() else repaired[is_broken.argmin()]

    def held(self, design: Vector, holds_stores: bool = False) -> ScheduleProblem:
        """The plain schedule under one row's commitment, without its starts. Raises an InputError if there is none."""
        outputs_mw, is_on = self.schedule_in(design)
        fleet = replace(self.fleet, chooses_commitment=False)
        if holds_stores and fleet.stores:
            is_store = np.array([[unit.store is not None] for unit in fleet.units])
            fleet = replace(
                fleet,
                units=[replace(unit, store=None) for unit in fleet.units],
                available_mw=np.where(is_store, outputs_mw, fleet.available_mw),
                minimum_mw=np.where(is_store, outputs_mw, fleet.floors_mw),
            )
        options = ProblemOptions(objectives=list(self.objectives))
        return ScheduleProblem(self.name, fleet, self.about, options, is_on, outputs_mw)

    def columns(self, variables: Matrix) -> dict[str, Any]:
        statuses = np.rint(variables[:, self.integers]).astype(np.int64)
        return super().columns(variables) | dict(zip(self.fleet.status_names, statuses.T, strict=True))

    def facts(self) -> dict[str, Any]:
        return {
            "kind": "commitment",
            **super().facts(),
            "commitment": "choose" if self.fleet.chooses_commitment else "fixed",
            "stores": [self.units[unit].name for unit in self.fleet.stores],
            "data_sha256": self._data_sha256,
        }

    @cached_property
    def _data_sha256(self) -> str:
        fleet = self.fleet.uncapped
        numbers: list[Any] = [*self.losses, fleet.most_mw, fleet.floors_mw, fleet.ramps_mw_per_h, fleet.start_limits_mw]
        numbers += [fleet.least_times_h, fleet.initial_h, fleet.must_run, fleet.first_window_mw, fleet.has_pglib_ramps]
        for unit in fleet.units:
            names = sorted(unit.curves)
            switching = unit.switching
            numbers += [switching.lags_h, switching.start_values(names), switching.stop_values(names), unit.store or ()]
            numbers += [switching.fuel_price_changes, () if unit.costs_by_period is None else unit.costs_by_period]
        return self._digest(*numbers)

    def _mended(self, given: Matrix) -> tuple[Matrix, Mask]:
        """The rows, each mended with more and more caution until it is feasible, and which of them are still not."""
        repaired = given.copy()
        is_broken = self._are_broken(given)
        for caution in _CAUTIONS:
            rows = np.flatnonzero(is_broken)
            for row in rows:
                repaired[row] = self.rows_of(*self._repair.mended(*self.schedule_in(given[row]), caution))
            is_broken[rows] = self._are_broken(repaired[rows])
        return repaired, is_broken
