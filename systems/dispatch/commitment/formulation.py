"""A fleet as one mixed-integer programme, and the way from its solutions to schedules and back."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from systems.arrays import Cube, Indices, Matrix, Vector
from systems.dispatch import curves as curve_terms
from systems.dispatch.commitment.estimates import pieces_of
from systems.dispatch.commitment.freedom import Freedom
from systems.dispatch.commitment.groups import dealt_commitment, groups_of, shared_evenly_mw
from systems.dispatch.commitment.loss_rows import add_losses
from systems.dispatch.commitment.output_rows import GroupOutput, Side
from systems.dispatch.commitment.status_rows import Status, add_status, earlier
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.rules import rules_for
from systems.dispatch.rules.rule import Support
from systems.dispatch.rules.zones import onto_edges
from systems.dispatch.running import horizon_for
from systems.dispatch.units import Store
from systems.programme import ProgrammeBuilder, Term, scaled, total

SUPPORT = Support(
    "the programme of a commitment",
    (
        *("balance", "limit", "ramp", "reserve", "zone", "minimum", "start limit"),
        *("reserve within ramps", "least time", "must run", "storage"),
    ),
)
_CELLS_IN_ALL = 8_000  # into which a lone curved objective is cut, over all groups and periods
_CELLS_FOR_FRONT = 2_000  # fewer, as a front takes many solves
_CELLS = (4, 40)  # the least and the most for one curve
_CELLS_WITHOUT_CHOICE = (16, 40)  # where no unit may stop, since the solves are then nearly linear, and quick


class _Group(NamedTuple):
    units: list[int]
    status: Status
    least_mw: float
    above: list[Term]
    sides: list[Side]


class _StoreColumns(NamedTuple):
    charge: Indices
    discharge: Indices
    is_charging: Indices


class Formulation:
    """The `programme` of a fleet, for the objectives with these names, curves and offsets.

    `misses` are columns that are held at 0: by period, the lack of power, its excess, and the lack of reserve.
    """

    def __init__(
        self,
        fleet: Fleet,
        freedom: Freedom,
        names: Sequence[str],
        curves: Cube,
        offsets: Vector,
        is_retuned: bool = True,
    ) -> None:
        SUPPORT.require(rules_for(fleet))
        self._fleet = fleet
        self._freedom = freedom
        self._builder = ProgrammeBuilder(len(names))
        self._groups: list[_Group] = []
        self._stores: dict[int, _StoreColumns] = {}
        # Each is a sum over the fleet, by period.
        self._supply: list[Term] = []
        self._capacity: list[Term] = []  # output and reserve
        self._most: list[Term] = []  # what the commitment alone allows of that

        groups = groups_of(fleet, freedom, names, curves)
        cells_in_all = _CELLS_IN_ALL if len(names) == 1 else _CELLS_FOR_FRONT
        allowed_cells = _CELLS_WITHOUT_CHOICE if is_retuned and not freedom.has_choice.any() else _CELLS
        cells = int(np.clip(cells_in_all / len(groups) / len(fleet.periods.hours), *allowed_cells))
        for group in groups:
            self._add_group(group, names, curves[:, group[0]], cells)
        for unit, store in fleet.stores.items():
            self._add_store(unit, store, curves[:, unit, curve_terms.C1])
        self.misses = self._add_balances()

        sides = [columns for group in self._groups for _, columns in group.sides]
        none = np.empty(0, np.int64)
        self.programme = replace(
            self._builder.built(offsets),
            choices=np.array([*(group.status.on for group in self._groups), *sides]),
            modes=np.concatenate([none, *(columns.is_charging for columns in self._stores.values())]),
            is_retuned=is_retuned,
            wasteful=np.concatenate([none, *(columns.charge for columns in self._stores.values())]),
        )
        del self._builder, self._supply, self._capacity, self._most

    def schedules_of(self, solutions: Matrix) -> tuple[Cube, Commitment]:
        """The outputs by solution, unit and period, and the commitment that those solutions share."""
        fleet = self._fleet
        counts = np.rint(solutions[0]).astype(np.int64)
        is_on = fleet.is_available.copy()
        for units, (on, starts, stops), *_ in self._groups:
            if len(units) == 1:
                is_on[units] = counts[on]
            else:
                is_on[units] = dealt_commitment(fleet, self._freedom, units, counts[starts], counts[stops])
        horizon = horizon_for(fleet, is_on)

        outputs_mw = np.empty((len(solutions), *is_on.shape))
        for units, _, least_mw, above, _ in self._groups:
            shares_mw = total(above, solutions)[:, np.newaxis]
            if len(units) > 1:
                shares_mw = shared_evenly_mw(shares_mw[:, 0], (horizon.high_mw[units] - least_mw) * is_on[units])
            outputs_mw[:, units] = least_mw * is_on[units] + shares_mw
        for unit, columns in self._stores.items():
            outputs_mw[:, unit] = solutions[:, columns.discharge] - solutions[:, columns.charge]
        if any(group.sides for group in self._groups):
            outputs_mw = np.array([onto_edges(fleet, horizon, each) for each in outputs_mw])
        return outputs_mw.clip(horizon.low_mw, horizon.high_mw) + 0.0, is_on  # bounds allow for no rounding

    def wholes_in(self, outputs_mw: Matrix, is_on: Commitment) -> Vector:
        """A solution with the whole columns of this schedule, and 0 elsewhere."""
        solution = np.zeros(len(self.programme.is_whole))
        starts, stops, _ = self._fleet.switches(is_on)
        for group in self._groups:
            for columns, marks in zip(group.status, (is_on, starts, stops), strict=True):
                solution[columns] = marks[group.units].sum(axis=0)
            for inside_mw, columns in group.sides:
                solution[columns] = is_on[group.units[0]] & (outputs_mw[group.units[0]] > inside_mw)
        for unit, store in self._stores.items():
            solution[store.is_charging] = outputs_mw[unit] < 0
        return solution

    def _add_group(self, units: list[int], names: Sequence[str], curves: Matrix, cells: int) -> None:
        fleet = self._fleet
        low_mw, high_mw = fleet.box_mw[:, units[0]]
        pieces = pieces_of(fleet.curves_by_period(units[0], names, curves), low_mw, high_mw, cells)
        status = add_status(self._builder, fleet, self._freedom, units, names, pieces.at_least)
        output = GroupOutput(self._builder, fleet, self._freedom, units, status, pieces)
        self._groups.append(_Group(units, status, output.least_mw, output.above, output.sides))
        least = (status.on, output.least_mw)
        self._supply += [least, *output.above]
        self._capacity += [least, *output.capacity]
        self._most += [least, *output.most]

    def _add_store(self, unit: int, store: Store, values_per_mwh: Vector) -> None:
        builder = self._builder
        hours = self._fleet.periods.hours
        low_mw, high_mw = self._freedom.low_mw[unit], self._freedom.high_mw[unit]
        values = np.outer(values_per_mwh, hours)
        charge = builder.columns((-high_mw).clip(0), (-low_mw).clip(0), -values)
        discharge = builder.columns(low_mw.clip(0), high_mw.clip(0), values)
        is_charging = builder.columns(np.zeros(len(hours)), 1, is_whole=True)
        builder.rows([(charge, 1), (is_charging, low_mw.clip(max=0))], most=0)
        builder.rows([(discharge, 1), (is_charging, high_mw.clip(0))], most=high_mw.clip(0))

        at_first_mwh = np.append(store.initial_mwh, np.zeros(len(hours) - 1))
        level = builder.columns(at_first_mwh[::-1], store.energy_mwh)
        flows = [(charge, -hours * store.one_way), (discharge, hours / store.one_way)]
        builder.rows([(level, 1), (earlier(level), -1), *flows], at_first_mwh, at_first_mwh)
        self._stores[unit] = _StoreColumns(charge, discharge, is_charging)
        net: list[Term] = [(discharge, 1), (charge, -1)]
        self._supply += net
        self._capacity += net
        self._most.append((discharge, 1))

    def _add_balances(self) -> np.ndarray:
        builder, fleet = self._builder, self._fleet
        demand_mw, reserve_mw = fleet.periods.demand_mw, fleet.periods.reserve_mw
        lack, excess, no_reserve = (builder.columns(0 * demand_mw, 0) for _ in range(3))
        others: list[Term] = [(lack, 1), (excess, -1)]
        if fleet.losses:
            outputs = [[(group.status.on, group.least_mw), *group.above] for group in self._groups]
            loss = add_losses(builder, fleet, fleet.losses, outputs, [group.status.on for group in self._groups])
            others += scaled([(loss, 1.0)], -1)
        builder.rows([*self._supply, *others], demand_mw, demand_mw)
        others.append((no_reserve, 1))
        builder.rows([*self._capacity, *others], least=demand_mw + reserve_mw, where=reserve_mw > 0)
        if fleet.chooses_commitment:  # this follows from the other rows, but HiGHS finds good cuts in it
            builder.rows([*self._most, *others], least=demand_mw + reserve_mw)
        return np.array([lack, excess, no_reserve])
