"""The columns and rows of a group's output and reserve. docs/explanation/equations.md has the equations.

Here, every power is counted from the unit's least output, and is 0 while it is off.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from systems.arrays import Indices, Mask, Vector
from systems.dispatch.commitment.estimates import Pieces
from systems.dispatch.commitment.freedom import Freedom
from systems.dispatch.commitment.status_rows import Status, earlier, later
from systems.dispatch.fleet import Fleet
from systems.dispatch.rules.reserve import reaches_mw
from systems.programme import ProgrammeBuilder, Term, scaled

Side = tuple[Vector | float, Indices]


class Room(NamedTuple):
    """The most that a group can give by period, as it depends on the starts and stops."""

    terms: list[Term]
    also: list[Term]  # a second limit, in periods that may be both a unit's first and its last
    has_also: Mask


class GroupOutput:
    """Adds a group's output to a programme.

    above     its output.
    capacity  its output and reserve together, and no less than that in `most`.
    sides     for each prohibited zone and each dent of its curves, an output there and the columns that are 1 above it.
    """

    def __init__(
        self,
        builder: ProgrammeBuilder,
        fleet: Fleet,
        freedom: Freedom,
        group: Sequence[int],
        status: Status,
        pieces: Pieces,
    ) -> None:
        self._builder = builder
        self._fleet = fleet
        self._unit = unit = group[0]
        self._count = len(group)
        self._status = status
        self.least_mw = float(pieces.outputs_mw[0, 0])
        self._span_mw = float(pieces.outputs_mw[-1].max()) - self.least_mw
        self._high_mw = (freedom.high_mw[unit] - self.least_mw).clip(0, self._span_mw)
        self._range_mw = fleet.limits_mw[1, unit] - self.least_mw  # which the reserve may use, beyond any cap
        self._stop_mw, self._start_mw = (freedom.switch_mw[:, unit] - self.least_mw).clip(0, self._range_mw)
        self._fall_mw, self._rise_mw = freedom.steps_mw[:, unit].clip(max=self._range_mw)
        self._up_ends = freedom.spell_ends[1, unit]
        self._after_start_mw, self._before_stop_mw = self._trajectories_mw()

        self.above = self._add_segments(pieces)
        low_mw = freedom.low_mw[unit] - self.least_mw
        builder.rows([*self.above, (status.on, -low_mw)], least=0, where=low_mw > 0)
        self.capacity = self.above
        self.most = self._room(self._high_mw, self._after_start_mw, self._before_stop_mw).terms
        if fleet.gives_reserve[unit] and fleet.periods.reserve_mw.any():
            self._add_reserve()
        self._add_ramps()
        self.sides = self._add_zones() + self._add_dents(pieces)

    def _trajectories_mw(self) -> tuple[list[Vector], list[Vector]]:
        """By period, the most for a unit that started 0, 1, 2 ... periods ago, and for one that stops 1, 2 ... ahead.

        They reach only so far that the least time on allows no more than one of all those events.
        """
        periods = np.arange(len(self._up_ends))
        spell = (self._up_ends - periods)[self._up_ends < len(periods)].min(initial=len(periods))
        after_start_mw = [self._start_mw]
        while len(after_start_mw) < spell - 1:
            next_mw = np.append(np.inf, after_start_mw[-1][:-1]) + self._rise_mw
            if (next_mw >= self._range_mw).all():
                break
            after_start_mw.append(next_mw)
        before_stop_mw = [np.append(self._stop_mw[1:], np.inf)]
        while len(after_start_mw) + len(before_stop_mw) < spell:
            next_mw = np.append((before_stop_mw[-1] + self._fall_mw)[1:], np.inf)
            if (next_mw >= self._range_mw).all():
                break
            before_stop_mw.append(next_mw)
        return after_start_mw, before_stop_mw

    def _room(self, most_mw: Vector, after_start_mw: list[Vector], before_stop_mw: list[Vector]) -> Room:
        on, starts, stops = self._status
        start_cuts_mw = [most_mw - each.clip(0, most_mw) for each in after_start_mw]
        stop_cuts_mw = [most_mw - each.clip(0, most_mw) for each in before_stop_mw]
        # A unit that starts and stops around one period loses only the larger cut.
        may_do_both = self._up_ends == np.arange(len(on)) + 1
        shared_mw = np.minimum(start_cuts_mw[0], stop_cuts_mw[0]) * may_do_both
        terms: list[Term] = [(on, most_mw)]
        terms += [(earlier(starts, lag), -cut_mw) for lag, cut_mw in enumerate(start_cuts_mw)]
        terms += [(later(stops, lag), -cut_mw) for lag, cut_mw in enumerate(stop_cuts_mw, 1)]
        return Room([*terms, (later(stops), shared_mw)], [*terms, (starts, shared_mw)], shared_mw > 0)

    def _keep_within(self, columns: Indices, room: Room) -> None:
        self._builder.rows([(columns, -1), *room.terms], least=0)
        self._builder.rows([(columns, -1), *room.also], least=0, where=room.has_also)

    def _add_segments(self, pieces: Pieces) -> list[Term]:
        """A column for each straight piece of the curves, which fill up in order as long as their slopes rise."""
        terms: list[Term] = [(self._status.on, 0.0)]  # so that a unit with one output has a term too
        pieces_mw = pairwise(pieces.outputs_mw - self.least_mw)
        for (from_mw, to_mw), slopes in zip(pieces_mw, pieces.slopes, strict=True):
            width_mw = self._high_mw.clip(from_mw, to_mw) - from_mw
            columns = self._builder.columns(0, self._count * width_mw, slopes * self._fleet.periods.hours)
            after_start_mw = [each - from_mw for each in self._after_start_mw]
            before_stop_mw = [each - from_mw for each in self._before_stop_mw]
            self._keep_within(columns, self._room(width_mw, after_start_mw, before_stop_mw))
            terms.append((columns, 1.0))
        return terms

    def _add_reserve(self) -> None:
        fleet, unit = self._fleet, self._unit
        most_mw = (fleet.most_mw[unit] - self.least_mw).clip(0)
        first_mw, last_mw = fleet.start_limits_mw[:, unit] - self.least_mw
        after_start_mw = [np.full(len(most_mw), first_mw)]
        if fleet.has_pglib_ramps:
            after_start_mw = self._after_start_mw
            if fleet.initial_h[unit] > 0:
                most_mw[0] = np.clip(fleet.first_window_mw[1, unit] - self.least_mw, 0, most_mw[0])
        room = self._room(most_mw, after_start_mw, [np.append(np.full(len(most_mw) - 1, last_mw), np.inf)])
        self.capacity = self.most = room.terms

        reach_mw = reaches_mw(fleet)[unit]
        shares_ramp = fleet.has_pglib_ramps and (self._rise_mw < self._range_mw).any()
        if shares_ramp or reach_mw < most_mw.max() or room.has_also.any():
            columns = self._builder.columns(0, self._count * most_mw)
            self.capacity = [(columns, 1.0)]
            self._keep_within(columns, room)
            reserve = [*self.capacity, *scaled(self.above, -1)]
            self._builder.rows(reserve, least=0)
            if reach_mw < most_mw.max():
                self._builder.rows([*reserve, (self._status.on, -reach_mw)], most=0)

    def _add_ramps(self) -> None:
        """The first period's are among its limits."""
        on, starts, stops = self._status
        is_later = np.arange(len(on)) > 0
        before = [(earlier(columns), factor) for columns, factor in self.above]
        risen = self.capacity if self._fleet.has_pglib_ramps else self.above
        self._builder.rows(
            [*risen, *scaled(before, -1), (on, -self._rise_mw), (starts, self._rise_mw - self._start_mw)],
            most=0,
            where=is_later & (self._rise_mw < self._range_mw),
        )
        self._builder.rows(
            [*before, *scaled(self.above, -1), (earlier(on), -self._fall_mw), (stops, self._fall_mw - self._stop_mw)],
            most=0,
            where=is_later & (self._fall_mw < self._range_mw),
        )

    def _add_zones(self) -> list[Side]:
        on = self._status.on
        sides: list[Side] = []
        for (_, below_mw), (above_mw, _) in pairwise(self._fleet.units[self._unit].ranges_mw):
            side = self._builder.columns(np.zeros(len(on)), 1, is_whole=True)
            start_mw = below_mw - self.least_mw
            self._builder.rows([*self.above, (on, -start_mw), (side, start_mw - self._span_mw)], most=0)
            self._builder.rows([*self.above, (side, self.least_mw - above_mw)], least=0)
            sides.append(((below_mw + above_mw) / 2, side))
        return sides

    def _add_dents(self, pieces: Pieces) -> list[Side]:
        """The pieces above a dent are the cheaper, so they are held at 0 until those below it are full."""
        widths_mw = np.diff(pieces.outputs_mw, axis=0)
        zeros = np.zeros(len(self._status.on))
        sides = [self._builder.columns(zeros, 1, is_whole=True) for _ in pieces.dents_mw]
        for piece, width_mw, stretch in zip(self.above[1:], widths_mw, pieces.stretches.tolist(), strict=True):
            if stretch < len(sides):
                self._builder.rows([piece, (sides[stretch], -width_mw)], least=0)
            if stretch:
                self._builder.rows([piece, (sides[stretch - 1], -width_mw)], most=0)
        return list(zip(pieces.dents_mw, sides, strict=True))
