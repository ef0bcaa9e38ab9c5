"""Which rules a given schedule breaks."""

from collections.abc import Iterator

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch.breaches import Breach
from systems.dispatch.schedule.problem import ScheduleProblem


def schedule_breaches(problem: ScheduleProblem, variables: Vector, tolerance_mw: float) -> list[Breach]:
    """Every rule that is missed by more than the tolerance, in the order of the periods."""
    horizon, titles, allowed_mw = problem.horizon, problem.periods.titles, max(tolerance_mw + 1e-9, 1e-6)
    schedule_mw, surplus_mw = variables.reshape(horizon.low_mw.shape), problem.surpluses_mw(variables[np.newaxis])[0]
    spare_mw = np.minimum(horizon.available_mw - schedule_mw, horizon.reach_mw[:, np.newaxis]).clip(0).sum(axis=0)
    found = []
    for rule, misses_mw, words in (
        ("balance", surplus_mw, "generation is {:.4g} MW over demand plus loss"),
        ("balance", -surplus_mw, "generation is {:.4g} MW short of demand plus loss"),
        ("reserve", horizon.reserve_mw - spare_mw, "the spinning reserve is {:.4g} MW short"),
    ):
        for period in np.flatnonzero(misses_mw > allowed_mw):
            text = f"in {titles[period]}, {words.format(misses_mw[period])}"
            found.append((period, Breach(rule, None, float(misses_mw[period]), text)))
    for rule, excesses_mw, where in _excesses_mw(problem, schedule_mw):
        for at in zip(*np.nonzero(excesses_mw > allowed_mw), strict=True):
            name, by_mw = problem.units[at[0]].name, float(excesses_mw[at])
            text = f"in {titles[at[1]]}, unit {name} at {schedule_mw[at]:.10g} MW is {by_mw:.4g} MW {where}"
            found.append((at[1], Breach(rule, name, by_mw, text)))
    return [breach for _, breach in sorted(found, key=lambda each: each[0])]


def _excesses_mw(problem: ScheduleProblem, schedule_mw: Matrix) -> Iterator[tuple[str, Matrix, str]]:
    horizon = problem.plant_horizon
    is_on, ranges = horizon.running_hours > 0, horizon.ranges
    least_mw = np.array([[unit.limits_mw[0]] for unit in problem.units]) * is_on
    yield "limit", least_mw - schedule_mw, "below its lower limit"
    yield "limit", schedule_mw - horizon.available_mw, "above its upper limit or its availability"
    # The ramps from p_prev, and around a period in which the unit is off, have narrowed its own limits.
    steps_mw = np.diff(schedule_mw, prepend=0)
    lowest_mw, highest_mw = (
        ranges.low_mw[ranges.first[:-1], np.newaxis],
        ranges.high_mw[ranges.first[1:] - 1, np.newaxis],
    )
    over_mw = np.where(horizon.high_mw < np.minimum(horizon.available_mw, highest_mw), schedule_mw - horizon.high_mw, 0)
    under_mw = np.where(horizon.low_mw > lowest_mw * is_on, horizon.low_mw - schedule_mw, 0)
    yield "ramp", np.maximum(steps_mw - horizon.rise_mw[:, :-1], over_mw), "above what its ramps allow"
    yield "ramp", np.maximum(-steps_mw - horizon.fall_mw[:, :-1], under_mw), "below what its ramps allow"
    depths_mw = np.zeros(schedule_mw.shape)
    for own_mw, path_mw, unit in zip(depths_mw, schedule_mw, problem.units, strict=True):
        for low_mw, high_mw in unit.zones_mw:
            np.maximum(own_mw, np.minimum(path_mw - low_mw, high_mw - path_mw), out=own_mw)
    yield "zone", depths_mw * is_on, "inside a prohibited zone"
    for cap in problem.output_caps:
        outputs, beyond_mw = problem.outputs_named(cap.name), np.zeros(schedule_mw.shape)
        beyond_mw.flat[outputs] = (schedule_mw.flat[outputs] - cap.edge) * (1 if cap.is_upper else -1)
        yield "limit", beyond_mw, f"beyond the limit {cap}"
