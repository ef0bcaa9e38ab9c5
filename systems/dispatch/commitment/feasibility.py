"""Find a schedule that misses the demand and the reserve as little as can be, and say what stands in the way of it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from systems.arrays import Matrix
from systems.caps import Cap
from systems.dispatch.commitment.formulation import Formulation
from systems.dispatch.commitment.freedom import freedom_of
from systems.dispatch.curves import TERM_COUNT
from systems.dispatch.fleet import Commitment, Fleet
from systems.dispatch.horizon import Periods
from systems.dispatch.schedule.refusals import NoScheduleError, cure_of_surplus, misses_in_words
from systems.dispatch.units import Unit
from systems.errors import some_of
from systems.highs import Effort, LinearProgramme, branch_and_cut

_SURE_MW = 1e-4  # a miss that is beyond the solver's tolerances
_MISS_COSTS = (1.0, 1.0, 0.5)  # so that it is the reserve that is said to lack, where either could
_EFFORT = Effort(nodes=2_000, gap=1e-6, is_for_bound=True, relative_gap=0.01)
_MOST_OUTPUTS_FOR_BRANCHING = 20_000
_MOST_OUTPUTS_FOR_EXACT_WORDS = 500


class _Nearest(NamedTuple):
    least_miss: float  # proved; infinite if some unit has no course even alone
    miss: float  # found
    misses_mw: Matrix | None = None  # by period: the lack, the excess and the lack of reserve
    schedule: tuple[Matrix, Commitment] | None = None


def first_schedule(fleet: Fleet, status_caps: Sequence[Cap]) -> tuple[Matrix, Commitment] | None:
    """A schedule that keeps the programme's rows, if one is found. Raises a NoScheduleError if there is none."""
    branches = fleet.available_mw.size <= _MOST_OUTPUTS_FOR_BRANCHING
    nearest = _nearest(fleet, status_caps, branches=False)
    # Where that proves a miss, a large fleet is spared the branching that would only say it more exactly.
    if branches and (nearest.least_miss <= _SURE_MW or fleet.available_mw.size <= _MOST_OUTPUTS_FOR_EXACT_WORDS):
        nearest = _nearest(fleet, status_caps, branches=True)
    else:
        branches = False
    if nearest.least_miss > _SURE_MW:
        raise _why_not(fleet, status_caps, nearest, branches)
    return nearest.schedule


def _nearest(fleet: Fleet, status_caps: Sequence[Cap], branches: bool) -> _Nearest:
    """Without branching, units may be partly on, so there is a bound but no schedule."""
    no_curves = np.zeros((1, len(fleet.units), TERM_COUNT))
    formulation = Formulation(fleet, freedom_of(fleet, status_caps), [""], no_curves, np.zeros(1))
    programme = formulation.programme
    costs = np.zeros(len(programme.is_whole))
    costs[formulation.misses] = np.array(_MISS_COSTS)[:, np.newaxis]
    bounds = programme.bounds.copy()
    bounds[1, formulation.misses] = np.inf
    linear = LinearProgramme(costs, bounds, programme.matrix, programme.limits)
    solution, least_miss, _ = branch_and_cut(linear, programme.is_whole & branches, _EFFORT, start=None)
    if solution is None:
        return _Nearest(least_miss, np.inf)
    nearest = _Nearest(least_miss, float(costs @ solution), solution[formulation.misses])
    if not branches:
        return nearest
    outputs_mw, is_on = formulation.schedules_of(solution[np.newaxis])
    return nearest._replace(schedule=(outputs_mw[0], is_on))


def _why_not(fleet: Fleet, status_caps: Sequence[Cap], nearest: _Nearest, branches: bool) -> NoScheduleError:
    """The rules in the way are those without which the miss would be smaller."""
    if nearest.misses_mw is None:
        return _why_no_course(fleet, status_caps)
    misses_mw = np.where(nearest.misses_mw > _SURE_MW / nearest.misses_mw.size, nearest.misses_mw, 0.0)
    causes = []
    for rule, eased in _easings(fleet):
        if _nearest(eased, status_caps, branches).miss < nearest.least_miss - _SURE_MW / 2:
            causes.append(rule)
    if status_caps and _nearest(fleet, (), branches).miss < nearest.least_miss - _SURE_MW / 2:
        causes.append(f"the limit {some_of(list(map(str, status_caps)))}")
    shortfall = f"the nearest schedule is {some_of(misses_in_words(fleet, misses_mw))}"
    if not branches and fleet.chooses_commitment:
        shortfall = f"even if units could be partly on, {shortfall}"
    in_the_way = "; and ".join(causes) or "the units' limits and availability"
    cure = cure_of_surplus(fleet) if misses_mw[1].any() else ""
    return NoScheduleError(f"the demand cannot be met: {shortfall}. In the way: {in_the_way}.{cure}", shortfall)


def _why_no_course(fleet: Fleet, status_caps: Sequence[Cap]) -> NoScheduleError:
    """The error for a fleet with a unit that cannot keep its own rules. It is found by halving the periods."""
    for index, unit in enumerate(fleet.units):
        if _has_course(fleet, status_caps, index, len(fleet.periods.hours)):
            continue
        possible, impossible = 0, len(fleet.periods.hours)
        while impossible - possible > 1:
            middle = (possible + impossible) // 2
            if _has_course(fleet, status_caps, index, middle):
                possible = middle
            else:
                impossible = middle
        return NoScheduleError(
            f"in {fleet.periods.titles[possible]}, unit {unit.name} can neither run at any output nor be off: its "
            "limits, availability and minimum allow no output that also fits its ramps, p_start, p_stop, zones and "
            "least times on and off."
        )
    return NoScheduleError("some unit cannot keep both its own constraints and those of --limit.")


def _has_course(fleet: Fleet, status_caps: Sequence[Cap], unit: int, count: int) -> bool:
    """Whether one unit, alone, can get through so many periods."""
    if fleet.units[unit].store:
        return True
    names, titles, hours, demand_mw, reserve_mw, *_ = fleet.periods
    periods = Periods(names[:count], titles[:count], hours[:count], demand_mw[:count], reserve_mw[:count])
    alone = replace(
        fleet,
        units=[fleet.units[unit]],
        periods=periods,
        available_mw=fleet.available_mw[[unit], :count],
        minimum_mw=fleet.floors_mw[[unit], :count],
        losses=None,
    ).under_caps(fleet.output_caps)
    own_caps = [cap for cap in status_caps if cap.name in alone.status_names]
    return _nearest(alone, own_caps, branches=True).least_miss < np.inf


def _easings(fleet: Fleet) -> Iterator[tuple[str, Fleet]]:
    """Each rule that the fleet has, in words, with the fleet that lacks it."""
    unlimited = (np.inf, np.inf)

    def switching(**changes: Any) -> Callable[[Unit], Unit]:
        return lambda unit: replace(unit, switching=replace(unit.switching, **changes))

    def larger(unit: Unit) -> Unit:
        ample_mwh = unit.limits_mw[1] * fleet.periods.hours.sum() / (unit.store.efficiency if unit.store else 1)
        store = unit.store and unit.store._replace(energy_mwh=2 * ample_mwh, initial_mwh=ample_mwh)
        return replace(unit, store=store)

    def from_nothing(unit: Unit) -> Unit:
        return replace(unit, limits_mw=(min(unit.limits_mw[0], 0.0), unit.limits_mw[1]))

    easings: dict[str, Callable[[Unit], Unit]] = {
        "p_min": from_nothing,
        "min_up_h": switching(min_up_h=0.0),
        "min_down_h": switching(min_down_h=0.0),
        "must_run": switching(must_run=False),
        "the ramps": lambda unit: replace(unit, ramps_mw_per_h=unlimited),
        "p_start and p_stop": lambda unit: replace(unit, start_limits_mw=unlimited),
        "the prohibited zones": lambda unit: replace(unit, zones_mw=()),
        "the storage units' energy": larger,
    }
    for rule, ease in easings.items():
        units = list(map(ease, fleet.units))
        if any(eased != unit for eased, unit in zip(units, fleet.units, strict=True)):
            yield rule, replace(fleet, units=units)
    if fleet.minimum_mw is not None:
        yield "the table minimum", replace(fleet, minimum_mw=None)
    if fleet.periods.reserve_mw.any():
        yield "the reserve", replace(fleet, periods=fleet.periods._replace(reserve_mw=0 * fleet.periods.reserve_mw))
    if fleet.output_caps:
        yield f"the limit {some_of(list(map(str, fleet.output_caps)))}", fleet.uncapped
