"""Schedules under commitments that no table of availability gave, against linear programmes written out here."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import islands
from operators.plant.schedule.smooth import SmoothSchedule
from systems.catalogue import load_system
from systems.dispatch.running import horizon_for
from systems.dispatch.schedule.problem import ScheduleProblem
from systems.options import ProblemOptions
from tests.plants import write_tables

UNITS = "unit,p_min,p_max,cost_c0,cost_c1,ramp_up,ramp_down,p_prev|coal,40,200,70,10,60,50,90|gas,20,150,30,30,90,90,0"
HOURS, DEMANDS = np.array([1.0, 2.0, 2.0]), [90, 130, 100]


@pytest.fixture
def day(tmp_path):
    demand = "hour,demand|0,90|1,130|3,100"
    return load_system(write_tables(tmp_path, units=f"{UNITS}|oil,0,60,0,80,,,", demand=demand))


def under(day, is_on, known_mw=None):
    return ScheduleProblem(day.name, day.fleet, day.about, ProblemOptions(), is_on, known_mw)


def least_cost(is_on):
    """For coal and gas under a commitment, beside oil. None if there is no schedule."""
    bounds, rows, limits = [], [], []
    for unit, (least, most, up, down, previous) in enumerate([(40, 200, 60, 50, 90), (20, 150, 90, 90, 0)]):
        if not is_on[unit, 0] and previous > max(down, least):
            return None
        bounds += [(least * on, most * on) for on in is_on[unit]]
        for period, hours in enumerate([1, 1, 2]):  # of the step into it
            now, before = np.eye(9)[3 * unit + period], np.eye(9)[3 * unit + period - 1] * (period > 0)
            start = previous * (period == 0)
            rows += [now - before, before - now]
            limits += [up * hours + start, down * hours - start]
    costs = np.outer([10, 30, 80], HOURS).ravel()
    found = linprog(costs, rows, limits, np.tile(np.eye(3), 3), DEMANDS, [*bounds, *[(0, 60)] * 3])
    return None if found.fun is None else found.fun + [70, 30] @ is_on[:2] @ HOURS


def test_every_commitment_is_refused_or_repaired_and_valued_as_the_linear_programme_says(day):
    solved = 0
    for choices in itertools.product([False, True], repeat=6):
        is_on = np.array([*choices, True, True, True]).reshape(3, 3)
        least = least_cost(is_on)
        if least is None:
            with pytest.raises(islands.InputError, match=r"hour \d"):
                under(day, is_on)
            continue
        problem = under(day, is_on)
        best = SmoothSchedule(problem).solve(np.ones(1)).schedule_mw.ravel()
        rows = problem.repair(np.vstack([best, np.random.default_rng(0).uniform(0, 200, (20, 9))]))
        costs, violation = problem.evaluate(rows)
        assert not violation.any()
        assert not rows[:, ~is_on.ravel()].any()
        assert costs[0, 0] == pytest.approx(least, rel=1e-6)
        solved += 1
    assert 10 < solved < 32
    assert day.horizon.running_hours.all()


def test_a_known_schedule_spares_the_linear_programme_only_if_it_is_feasible(day, monkeypatch):
    is_on = np.array([[1, 1, 1], [0, 1, 0], [1, 1, 1]], bool)
    known_mw = np.array([[90.0, 100, 100], [0, 30, 0], [0, 0, 0]])
    mended = under(day, is_on, known_mw + 1)
    assert mended.evaluate(mended.anchor_mw.reshape(1, -1))[1] == 0
    monkeypatch.delattr("systems.dispatch.schedule.problem.feasible_schedule")
    assert under(day, is_on, known_mw).anchor_mw.tolist() == known_mw.tolist()


def test_an_outage_overrules_the_commitment_and_stops_a_unit_from_any_output(tmp_path):
    day = load_system(write_tables(tmp_path, units=UNITS, demand="demand|80|80", availability="hour,coal|1,0"))
    horizon = horizon_for(day.fleet, np.ones((2, 2), bool))
    assert horizon.running_hours.tolist() == [[0, 1], [1, 1]]
    assert (horizon.low_mw[0].tolist(), horizon.high_mw[0].tolist()) == ([0, 40], [0, 60])
    with pytest.raises(ValueError, match="by unit and period"):
        horizon_for(day.fleet, np.ones(2, bool))
