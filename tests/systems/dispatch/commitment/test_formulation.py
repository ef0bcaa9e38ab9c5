"""The programme of a fleet, solved whole, against every commitment tried in turn."""

import itertools

import numpy as np
import pytest

from systems.dispatch import curves
from systems.dispatch.commitment.estimates import under_estimate
from systems.errors import InputError
from systems.highs import Effort, LinearProgramme, branch_and_cut
from tests.commitments import INF, every_commitment, least_of, random_day, true_values, write_day
from tests.plants import read_system, write_tables

# Between them, these seeds make each rule bind. Even ones have periods of unequal length, and every third has twins.
TABLES = (0, 6, 38, 50, 61, 71, 88)
PGLIB = (7, 28, 29)


def optimum_of(problem, weights):
    """The objectives in the programme, and the design."""
    programme = problem.programme
    linear = LinearProgramme(weights @ programme.objectives, programme.bounds, programme.matrix, programme.limits)
    solution = branch_and_cut(linear, programme.is_whole, Effort(nodes=10_000, gap=1e-7), start=None).values
    return programme.values(solution), problem.designs_of(solution[np.newaxis])


def as_point(problem, design):
    return {name: values[0] for name, values in problem.columns(design[np.newaxis]).items()}


def problem_of(day, folder):
    system, settings = write_day(day, folder)
    return read_system(system, **settings)[0]


@pytest.mark.parametrize(("seed", "is_pglib"), [*((seed, False) for seed in TABLES), *((seed, True) for seed in PGLIB)])
def test_its_optima_are_those_of_enumeration_and_repair_makes_any_row_feasible(tmp_path, seed, is_pglib):
    day = random_day(seed, is_pglib)
    problem = problem_of(day, tmp_path)
    models = list(every_commitment(day))
    for weights in np.eye(2):
        values, designs = optimum_of(problem, weights)
        evaluated, violation = problem.evaluate(designs)
        assert values @ weights == pytest.approx(least_of(models, weights), rel=1e-6)
        assert evaluated[0] @ weights == pytest.approx(values @ weights, rel=1e-6)
        assert evaluated[0] == pytest.approx(true_values(day, as_point(problem, designs[0])), abs=0.01)
        assert violation == 0

    rows = problem.repair(np.random.default_rng(0).uniform(problem.lower, problem.upper, (4, len(problem.lower))))
    evaluated, violation = problem.evaluate(rows)
    assert not violation.any()
    for row, values in zip(rows, evaluated, strict=True):
        assert values == pytest.approx(true_values(day, as_point(problem, row)), abs=0.01)


@pytest.mark.parametrize("seed", [13, 18, 20])
def test_a_day_that_no_commitment_meets_is_refused(tmp_path, seed):
    day = random_day(seed)
    assert least_of(list(every_commitment(day)), (1, 0)) == INF
    with pytest.raises(InputError, match=r"cannot be met: .* in (hour|period) \d.* In the way: "):
        _ = problem_of(day, tmp_path).anchor


def test_twins_are_dealt_so_that_each_start_is_as_warm_as_can_be(tmp_path):
    """One stops in hour 2 and one in hour 4. In hour 5 the second starts warm, though the first has waited longer."""
    twin = ",40,50,10,2:7 3:900,1,9"
    units = f"unit,p_min,p_max,cost_c1,cost_start,min_down_h,initial_h|a{twin}|b{twin}"
    problem, _ = read_system(write_tables(tmp_path, units=units, demand="demand|90|45|45|0|45"))
    values, designs = optimum_of(problem, np.ones(1))
    assert len(problem.programme.choices) == 1
    assert values == problem.evaluate(designs)[0][0] == pytest.approx(2250 + 7)


@pytest.mark.parametrize("seed", range(3))
def test_twins_are_dealt_within_their_least_times(tmp_path, seed):
    twins = [f"{name},40,50,10,3,2,1:5 3:20,9" for name in "abcd"]
    units = "|".join(["unit,p_min,p_max,cost_c1,min_up_h,min_down_h,cost_start,initial_h", *twins, "oil,0,200,90,,,,"])
    demand = "|".join(["demand", *map(str, 45 * np.random.default_rng(seed).integers(1, 5, 16))])
    problem, _ = read_system(write_tables(tmp_path, units=units, demand=demand))
    values, designs = optimum_of(problem, np.ones(1))
    evaluated, violation = problem.evaluate(designs)
    assert (evaluated[0], violation) == (pytest.approx(values), 0)


def test_a_unit_gives_no_more_reserve_than_an_hours_ramp(tmp_path):
    units = "unit,p_min,p_max,cost_c0,cost_c1,ramp_up,min_up_h|a,0,100,0,1,10,|b,0,100,7,2,,"
    problem, _ = read_system(write_tables(tmp_path, units=units, demand="demand,reserve|30,10|30,11"))
    assert optimum_of(problem, np.ones(1))[0] == pytest.approx(60 + 7)


@pytest.mark.parametrize("seed", range(3))
def test_piecewise_curves_with_dents_are_met_exactly(tmp_path, seed):
    """All points and demands are whole tens, so some optimum is too."""
    outputs_mw = [20, 40, 50, 80, 100]
    costs = np.cumsum(np.random.default_rng(seed).integers(50, 900, (2, 5)), axis=1)[[0, 0, 1]]
    points = [" ".join(map("{}:{}".format, outputs_mw, each)) for each in costs]
    units = "|".join(["unit,p_min,p_max,cost_points,min_up_h", *map("{},20,100,{},".format, "abc", points)])
    problem, _ = read_system(write_tables(tmp_path, units=units, demand="demand|60|130|210"))
    grid_mw = np.array(list(itertools.product([0, *range(20, 101, 10)], repeat=3)))
    totals = sum(np.interp(grid_mw[:, unit], outputs_mw, costs[unit], left=0) for unit in range(3))
    least = sum(totals[grid_mw.sum(axis=1) == demand_mw].min() for demand_mw in (60, 130, 210))
    values, designs = optimum_of(problem, np.ones(1))
    assert [values[0], problem.evaluate(designs)[0][0, 0]] == pytest.approx([least, least])


@pytest.mark.parametrize("seed", range(6))
def test_an_estimate_is_nowhere_above_its_curve_and_convex_between_its_dents(seed):
    rng = np.random.default_rng(seed)
    terms = np.zeros(curves.TERM_COUNT)
    terms[[curves.C1, curves.C2, curves.C3]] = rng.normal(0, [10, 0.05, 1e-4])
    terms[[curves.EXP_AMP, curves.EXP_RATE]] = rng.normal(0, [5, 0.02])
    terms[[curves.VALVE_AMP, curves.VALVE_FREQ, curves.VALVE_ORIGIN_MW]] = seed % 3 * 150, 0.01 * 2**seed, 10
    estimate = under_estimate(terms[np.newaxis], 20.0, 200.0, most_cells=8)
    outputs_mw = np.linspace(20, 200, 2001)
    assert (
        np.interp(outputs_mw, estimate.outputs_mw, estimate.values[0]) <= curves.values_at(terms, outputs_mw) + 1e-9
    ).all()
    drops_mw = estimate.outputs_mw[1:-1][np.diff(estimate.slopes[0]) < -1e-6]
    assert drops_mw == pytest.approx(estimate.dents_mw)


def test_a_long_schedule_with_a_battery_keeps_fine_curves(tmp_path):
    """Tangents to P^2 that are 10 MW apart lie at most 5^2 below it. A level demand leaves the battery idle."""
    hours = 500
    folder = write_tables(
        tmp_path,
        units="unit,p_min,p_max,cost_c1,cost_c2,co2_c1|coal,0,160,0,1,1",
        demand="|".join(["demand_mw", *["95"] * hours]),
        storage="unit,p_max,energy_mwh,initial_mwh,efficiency|battery,1,2,1,0.5",
    )
    (cost, _), _ = optimum_of(read_system(folder)[0], np.array([1.0, 0.0]))
    assert 95**2 - 5**2 - 1e-6 <= cost / hours <= 95**2
