import itertools

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest

import islands
from tests.reference import ROOT, objectives_of

QUICK = {"backend": "inline", "evaluations": 3000}


def run(folder, table, demand=100, **settings):
    (folder / "units.csv").write_text(table)
    return islands.run(folder, demand=demand, **QUICK | settings)


@pytest.mark.parametrize("seed", range(6))
def test_dented_curves_reach_the_optimum_of_brute_force_and_the_bound_holds(tmp_path, seed):
    rng = np.random.default_rng(seed)
    outputs = np.sort(rng.uniform(10, 200, (4, 4)).round(2))
    costs = np.cumsum(np.diff(outputs, prepend=0) * rng.uniform(5, 40, outputs.shape), axis=1)
    points = [" ".join(map("{}:{}".format, *own)) for own in zip(outputs, costs, strict=True)]
    table = "p_min,p_max,cost_points\n" + "\n".join(map("{0[0]},{0[3]},{1}".format, outputs, points))
    demand, least = outputs.mean(axis=1).sum(), np.inf
    for slack in range(4):  # some optimum has all but one unit on a point
        for row in map(np.array, itertools.product(*outputs)):
            row[slack] += demand - row.sum()
            if outputs[slack, 0] <= row[slack] <= outputs[slack, 3]:
                least = min(least, sum(map(np.interp, row, outputs, costs)))
    result = run(tmp_path, table, demand)
    assert result.summary["bound"]["minimum"]["cost"] <= least == pytest.approx(result.pick()["cost"], rel=1e-9)


def test_matpowers_points():
    result = islands.run(ROOT / "tests/data/networks/piecewise.m", losses="none", **QUICK)
    assert result.pick()["cost"] == pytest.approx(1500)


def test_pandapowers_segments_give_its_own_optimal_power_flow():
    net = pandapower.networks.case9()
    net.poly_cost = net.poly_cost.iloc[:0]
    for table, index, prices in (("ext_grid", 0, (10, 30)), ("gen", 0, (12, 25)), ("gen", 1, (8, 26))):
        pp.create_pwl_cost(net, index, table, [[10, 90, prices[0]], [90, 300, prices[1]]])
    net.ext_grid["controllable"] = True
    ours = islands.run(net, controls="voltage", enforce="all", backend="inline").pick()
    pp.runopp(net, numba=False)
    assert ours["cost"] == pytest.approx(net.res_cost, rel=1e-5)


def test_a_fuel_curve_gives_cost_and_pollutants_in_their_measures(tmp_path):
    header = "unit,p_min,p_max,fuel_points (MMBtu/h),Cost per fuel ($/GJ),co2_per_fuel (kg/MMBtu),cost_c1 ($/MWh)"
    result = run(tmp_path, f"{header}\ngas,50,150,50:600 100:1000 150:1500,4,53,2\nwind,20,20,,,,0", 140)
    assert objectives_of(result).tolist() == [pytest.approx([1200 * 1.05505585262 * 4 + 2 * 120, 1200 * 53])]
    assert result.summary["system"]["measures"] == {"cost": "$/h", "co2": "kg/h", "fuel": "MMBtu/h"}
    assert islands.run(tmp_path, demand=140, objectives="fuel", **QUICK).pick()["fuel"] == pytest.approx(1200)


@pytest.mark.parametrize("points", ["0:0 80,5:805 120:1595", "0 : 0, 80.5 : 805, 120 : 1595", "0:0,80.5:805,120:1595"])
def test_points_as_people_write_them(tmp_path, points):
    assert run(tmp_path, f'p_min;p_max;cost_points\n0;120;"{points}"').pick()["cost"] == pytest.approx(1195)


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("cost_points", "0:0 90:900", "run from 0 to 90 MW, but must cover the unit's limits of 0 to 120"),
        ("cost_points", "0:0 130:900 120:950", "do not after 130 MW"),
        ("cost_points", "0:0 120", "'120' is not a point"),
        ("cost_points,nox_c1", ",1", "needs a cost"),
        ("cost_points ($/MW^2h)", "0:10 120:12", r"should be in \$/h"),
        ("cost_per_fuel", "3", "needs a fuel curve"),
        ("fuel_c1 (t/MWh),cost_per_fuel ($/GJ)", "1,3", "t cannot be converted to GJ"),
    ],
)
def test_mistakes_are_named(tmp_path, columns, cells, message):
    with pytest.raises(islands.InputError, match=message):
        run(tmp_path, f"p_min,p_max,{columns}\n0,120,{cells}")
