import json

import numpy as np
import pandapower as pp
import pytest
from scipy.optimize import minimize

import islands
from systems.catalogue import load_system
from systems.network.pandapower_bridge import read_network
from systems.options import ProblemOptions
from tests.networks import branch_loss_mw, solved, switched_feeder
from tests.reference import BUNDLED, PUBLISHED, is_allowed, rows_of


def run(system, **settings):
    return islands.run(system, **{"losses": "ac", "backend": "inline", "evaluations": 3000, "archive": 30, **settings})


def solved_at(net, units, row, demand):
    net.load[["p_mw", "q_mvar"]] *= demand / net.load.p_mw.sum()
    for unit in units[1:]:
        if (at_bus := net.gen.bus == int(unit["bus"])).any():
            net.gen.loc[at_bus, "p_mw"] = row[f"p_{unit['unit']}"]
    return solved(net)


def test_the_six_losses_of_the_mnsga2_papers_table_2():
    outputs = np.array([row["dispatch"].split() for row in PUBLISHED if row["system"] == "ieee57"], dtype=float)
    printed = [27.8795, 23.732, 29.7383, 23.4689, 29.7858, 24.2312]
    assert load_system("ieee57", ProblemOptions(losses="ac")).loss_mw(outputs) == pytest.approx(printed, abs=1e-3)


def test_the_118_bus_systems_have_their_own_loads():
    for name, demand, loss in (("ieee118", 4242, None), ("ieee118-19", 3668, 206.426504)):
        result = run(name, evaluations=1000)
        assert result.summary["system"]["demand_mw"] == demand
        assert sum(value for key, value in result.pick().items() if key[:2] == "p_") == pytest.approx(
            demand + result.pick()["loss_mw"]
        )
        if loss:
            dispatch = next(row["dispatch"] for row in PUBLISHED if row["system"] == name).split()
            assert load_system(name, ProblemOptions(losses="ac")).loss_mw(np.array([dispatch], float)) == pytest.approx(
                loss, abs=1e-4
            )


@pytest.mark.parametrize(
    ("system", "network", "demand"), [("ieee57", None, 1100), ("ieee57", None, 1850), ("ieee30", "case_ieee30", 130)]
)
def test_front_rows_are_confirmed_by_pandapower(system, network, demand):
    result = run(system, network=network, demand=demand, objectives="cost,emission,loss")
    units = rows_of(BUNDLED / system / "units.csv")
    assert all(is_allowed(unit, p) for unit in units for p in result.front[f"p_{unit['unit']}"].to_pylist())
    for row in result.front.to_pylist()[::14]:
        oracle = solved_at(read_network(network or BUNDLED / system / "network.m"), units, row, demand)
        assert row["p_1"] == pytest.approx(oracle.res_ext_grid.p_mw[0], abs=1e-6)
        assert row["loss"] == row["loss_mw"] == pytest.approx(branch_loss_mw(oracle), abs=1e-6)
    assert (result.summary["bound"], "AC losses" in result.summary["no_proof"]) == (None, True)


def test_lagrange_reaches_the_optimum_of_an_independent_solver():
    problem = load_system("ieee30", ProblemOptions(network="case_ieee30"))
    best = minimize(
        lambda p: problem.evaluate(p[None].copy())[0][0, 0],
        (problem.lower + problem.upper) / 2,
        bounds=list(zip(problem.lower, problem.upper, strict=True)),
        constraints={"type": "eq", "fun": lambda p: problem.surplus_mw(p[None].copy())[0]},
        options={"eps": 1e-4, "ftol": 1e-10},
    )
    result = run("ieee30", network="case_ieee30", algorithms="lagrange", evaluations=3000)
    assert result.front["cost"][0].as_py() == pytest.approx(best.fun, rel=1e-6)


def test_limits_are_reported_or_enforced():
    settings = {"network": "case30", "demand": 250, "voltage_limits": "0.9,1.1"}
    free = run("ieee30", **settings)
    loading, reactive = [each for each in free.summary["notices"] if "limits" in each]
    assert loading.startswith("Loading limits are broken")
    assert reactive.endswith("--controls voltage --enforce all keeps every limit.")
    held = run("ieee57", enforce="voltage", voltage_limits=[0.9365, 1.1])
    assert not any("Voltage" in each for each in held.summary["notices"])
    net, units = read_network(BUNDLED / "ieee57/network.m"), rows_of(BUNDLED / "ieee57/units.csv")
    assert solved_at(net, units, held.front.to_pylist()[-1], 1250.8).res_bus.vm_pu.min() >= 0.9365 - 1e-8
    with pytest.raises(islands.NothingFeasibleError, match=r"bus 31 is at 0\.93\d+ pu, outside 0\.94"):
        run("ieee57", enforce="voltage", evaluations=2000)


@pytest.mark.usefixtures("brief_checks")
def test_check_takes_ac_losses(command):
    dispatch = next(row["dispatch"] for row in PUBLISHED if row["system"] == "ieee57")
    outcome = command("check", "ieee57", "--losses", "ac", "--dispatch", dispatch, "--json")
    audit = json.loads(outcome.stdout)
    assert (outcome.exit_code, round(audit["loss_mw"], 3), round(audit["imbalance_mw"], 3)) == (0, 27.879, 0)
    assert audit["better"]["saving"]["cost"] > 0
    assert "bus 31" in audit["notices"][0]
    assert command("check", "ieee57", "--losses", "ac", "--dispatch", dispatch, "--enforce", "voltage").exit_code == 1
    assert "no solution" in command("check", "ieee57", "--losses", "ac", "--dispatch", "0 0 0 0 9000 0 0").stderr


@pytest.mark.parametrize(
    ("buses", "cut", "message"),
    [
        ((25, 45), False, "no unit is at bus 5, the slack"),
        ((5, 65), False, "unit 2 is at bus 65, but .* no such bus in service"),
        ((5, ""), False, "unit 2 has none"),
        ((5, 25), True, "the load at bus 55 is cut off"),
    ],
)
def test_units_that_do_not_fit_their_network_are_refused(tmp_path, buses, cut, message):
    net = switched_feeder()
    net.line.loc[2, "in_service"] = not cut
    pp.to_json(net, str(tmp_path / "network.json"))
    (tmp_path / "units.csv").write_text("bus,p_min,p_max,cost_c1\n" + "".join(f"{bus},0,9,1\n" for bus in buses))
    with pytest.raises(islands.InputError, match=message):
        run(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ieee14 --losses ac", "need a network"),
        ("ieee14 --network cas14", "Did you mean 'case14'?"),
        ("ieee14 --enforce voltage", "runs without AC losses"),
        ("ieee57 --losses ac --enforce voltge", "Did you mean 'voltage'?"),
        ("ieee57 --losses ac --voltage-limits 1.1,0.9", "the least and the most voltage"),
        ("ieee57 --losses ac --demand 5000", "outside what the units can supply"),
    ],
)
def test_bad_settings_exit_2(command, arguments, message):
    outcome = command("run", *arguments.split())
    assert outcome.exit_code == 2
    assert message in outcome.stderr
