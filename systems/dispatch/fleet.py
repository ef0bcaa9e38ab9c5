"""A plant's units and what is asked of them, whoever is running."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from systems.arrays import Cube, Indices, Mask, Matrix, Vector
from systems.caps import Cap
from systems.dispatch import curves
from systems.dispatch.horizon import Periods
from systems.dispatch.losses import KronLosses
from systems.dispatch.output_caps import capped_units
from systems.dispatch.switching import Commitment as Commitment
from systems.dispatch.switching import Switches
from systems.dispatch.units import Ranges, Store, Unit, pack_ranges


@dataclass(frozen=True, eq=False)
class Fleet:
    """The data of a plant. Arrays that follow from the units are kept, so that many commitments can share them."""

    units: Sequence[Unit]
    periods: Periods
    available_mw: Matrix  # by unit and period: 0 where it is out of service, and infinite where nothing is stated
    losses: KronLosses | None = None
    output_caps: tuple[Cap, ...] = ()  # a user's limits on a schedule's outputs
    is_one_hour: bool = False  # a dispatch, whose columns and messages name no period
    minimum_mw: Matrix | None = None  # by unit and period: the least output, or minus infinity where none is stated
    chooses_commitment: bool = False  # otherwise each unit runs whenever it is available
    has_pglib_ramps: bool = False  # which act on the output above p_min, and which the reserve must keep too

    @classmethod
    def for_one_hour(cls, units: Sequence[Unit], demand_mw: float, losses: KronLosses | None) -> "Fleet":
        """The fleet of a dispatch, which is a schedule of one period."""
        periods = Periods(["1"], ["hour 1"], np.ones(1), np.array([demand_mw]), np.zeros(1))
        return cls(tuple(units), periods, np.full((len(units), 1), np.inf), losses, is_one_hour=True)

    def under_caps(self, caps: Sequence[Cap]) -> "Fleet":
        """The fleet with those of a user's limits that are on its outputs.

        They narrow the units' own ranges too, unless a unit could keep a limit by being off.
        """
        columns = {*self.output_names, *(f"p_{unit.name}" for unit in self.units)} if caps else set()
        on_outputs = tuple(cap for cap in caps if cap.name in columns)
        units = self.units if self.chooses_commitment else capped_units(self.units, caps)
        return replace(self, units=tuple(units), output_caps=on_outputs)

    def with_stores(self, stores: Sequence[Unit]) -> "Fleet":
        """The fleet with these after its units. They are always available, and add nothing to the loss."""
        more = (0, len(stores))
        minimum_mw = None
        if self.minimum_mw is not None:
            minimum_mw = np.pad(self.minimum_mw, (more, (0, 0)), constant_values=-np.inf)
        losses = self.losses
        if losses:
            losses = losses._replace(b_per_mw=np.pad(losses.b_per_mw, more), b0=np.pad(losses.b0, more))
        available_mw = np.pad(self.available_mw, (more, (0, 0)), constant_values=np.inf)
        units = (*self.units, *stores)
        return replace(self, units=units, available_mw=available_mw, minimum_mw=minimum_mw, losses=losses)

    @cached_property
    def uncapped(self) -> "Fleet":
        """The fleet without any limits on the search."""
        return replace(self, units=tuple(unit.uncapped for unit in self.units), output_caps=())

    @property
    def is_available(self) -> Commitment:
        """The usual commitment, in which each unit runs unless it is out of service."""
        return self.available_mw != 0

    @cached_property
    def output_names(self) -> list[str]:
        """The outputs' columns in a front: all of the first unit's, then the next unit's."""
        if self.is_one_hour:
            return [f"p_{unit.name}" for unit in self.units]
        return [f"p_{unit.name}_{period}" for unit in self.units for period in self.periods.names]

    @cached_property
    def status_names(self) -> list[str]:
        """The columns that say who runs, in the same order. There are none for a store, or for a fixed commitment."""
        switched = [unit for unit in self.units if self.chooses_commitment and not unit.store]
        return [f"on_{unit.name}_{period}" for unit in switched for period in self.periods.names]

    def outputs_under(self, cap: Cap) -> Indices:
        """The places of the outputs that a limit is on. `p_<unit>` means every period in which it is available."""
        for index, unit in enumerate(self.units):
            if cap.name == f"p_{unit.name}":
                return index * len(self.periods.hours) + np.flatnonzero(self.is_available[index] | cap.is_upper)
        return np.array([self.output_names.index(cap.name)])

    @cached_property
    def curves(self) -> Cube:
        """Every curve that the units have, in the order of their table."""
        return curves.stacked([[unit.curves[name] for unit in self.units] for name in self.units[0].curves])

    @cached_property
    def changing_costs(self) -> dict[int, Matrix]:
        """By the units' places, the costs that change from period to period."""
        costs = enumerate(unit.costs_by_period for unit in self.units)
        return {index: by_period for index, by_period in costs if by_period is not None}

    def curves_by_period(self, unit: int, names: Sequence[str], usual: Matrix) -> Cube:
        """A unit's curves by period and objective, from its `usual` ones. If none changes, one period is all."""
        if unit not in self.changing_costs or "cost" not in names:
            return usual[np.newaxis]
        return curves.stacked(
            [
                [cost if name == "cost" else terms for name, terms in zip(names, usual, strict=True)]
                for cost in self.changing_costs[unit]
            ]
        )

    @cached_property
    def ranges(self) -> Ranges:
        """Where a search may put each unit while it runs."""
        return pack_ranges([unit.ranges_mw for unit in self.units])

    @cached_property
    def box_mw(self) -> Matrix:
        """The ends of those ranges: a row of least and a row of most."""
        low_mw, high_mw, first = self.ranges
        return np.array([low_mw[first[:-1]], high_mw[first[1:] - 1]])

    @cached_property
    def limits_mw(self) -> Matrix:
        """A row of p_min and a row of p_max."""
        return np.array([unit.limits_mw for unit in self.units], float).T

    @cached_property
    def most_mw(self) -> Matrix:
        """By unit and period, what is available of p_max."""
        return np.minimum(self.available_mw, self.limits_mw[1, :, np.newaxis])

    @cached_property
    def floors_mw(self) -> Matrix:
        """`minimum_mw`, whether or not the fleet has such a table."""
        return np.full(self.available_mw.shape, -np.inf) if self.minimum_mw is None else self.minimum_mw

    @cached_property
    def least_mw(self) -> Matrix:
        """A column of the least outputs at which the units can run."""
        return np.array([[unit.least_mw] for unit in self.units], float)

    @cached_property
    def ramps_mw_per_h(self) -> Matrix:
        """A row of ramps down and a row of ramps up."""
        return np.array([unit.ramps_mw_per_h for unit in self.units], float).T

    @cached_property
    def first_window_mw(self) -> Matrix:
        """The least and the most that each unit can reach in the first period, from its output before."""
        return np.array([unit.window_after(float(self.periods.hours[0])) for unit in self.units]).T

    @cached_property
    def start_limits_mw(self) -> Matrix:
        """A row of p_start and a row of p_stop."""
        return np.array([unit.start_limits_mw for unit in self.units], float).T

    @cached_property
    def gives_reserve(self) -> Mask:
        return np.array([unit.gives_reserve for unit in self.units])

    @cached_property
    def stores(self) -> dict[int, Store]:
        """By their places among the units, in which they come last."""
        return {index: unit.store for index, unit in enumerate(self.units) if unit.store}

    @cached_property
    def least_times_h(self) -> Matrix:
        """A row of min_up_h and a row of min_down_h."""
        return np.array([(unit.switching.min_up_h, unit.switching.min_down_h) for unit in self.units], float).T

    @cached_property
    def must_run(self) -> Commitment:
        return self.is_available & np.array([[unit.switching.must_run] for unit in self.units])

    @cached_property
    def initial_h(self) -> Vector:
        """For how long each unit has been on before the first period, or off if negative."""
        return np.array([unit.initial_h for unit in self.units], float)

    def switches(self, is_on: Commitment) -> Switches:
        return Switches.of(is_on, self.initial_h, self.periods.hours)
