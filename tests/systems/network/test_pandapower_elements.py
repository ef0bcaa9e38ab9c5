"""Each element that takes or gives power is modelled, or named."""

import copy

import pandapower as pp
import pandapower.networks
import pytest

import islands
from tests.networks import branch_loss_mw, solved

QUICK = {"backend": "inline", "evaluations": 1000}


@pytest.fixture
def net():
    """A grid at 50 per MWh, a generator at 20, and a bus that nothing reaches."""
    net = pp.create_empty_network()
    pp.create_buses(net, 3, 20, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_line_from_parameters(net, 0, 1, 1, 0.5, 1, 0, 1)
    pp.create_load(net, 1, 4)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=20), "ext_grid", 50)
    pp.create_poly_cost(net, pp.create_gen(net, 1, 1, min_p_mw=0, max_p_mw=2, controllable=True), "gen", 20)
    return net


def add_motor(net, bus):
    pp.create_motor(net, bus, 0.9, 0.8, efficiency_percent=90, loading_percent=50)  # takes 0.5 MW


def add_asymmetric_load(net, bus):
    pp.create_asymmetric_load(net, bus, 0.1, 0.3, 0.6, 0.2, scaling=0.5)  # takes 0.5 MW


@pytest.mark.parametrize("add", [add_motor, add_asymmetric_load])
def test_motors_and_asymmetric_loads_are_loads(net, add, tmp_path):
    add(net, 1)
    assert islands.run(net, **QUICK).summary["system"]["demand_mw"] == pytest.approx(4.5)
    doubled = islands.run(net, demand=9, **QUICK)
    oracle = solved(doubled.to_pandapower())
    assert oracle.res_ext_grid.p_mw[0] == pytest.approx(doubled.pick()["p_ext_grid0"], abs=1e-6)
    assert oracle.res_load.p_mw[0] == pytest.approx(8)

    (tmp_path / "dg.csv").write_text(
        "unit,invest_usd_per_kw,operating_usd_per_mwh,p_max_mw,emission_kg_per_mwh\nA,1,1,1,1"
    )
    planning = {"units": tmp_path / "dg.csv", "load_growth": 2}
    plans = islands.run("dg", network=net, planning=planning, objectives="loss", **QUICK)
    oracle = solved(plans.to_pandapower())
    assert oracle.res_motor.p_mw.sum() + oracle.res_asymmetric_load.p_mw.sum() == pytest.approx(1)
    assert plans.pick()["loss"] == pytest.approx(8760 * branch_loss_mw(oracle))

    add(net, 2)
    with pytest.raises(islands.InputError, match=r"the load at bus 2 is cut off .*(motor|asymmetric_load) 1"):
        islands.run(net, losses="none", **QUICK)


@pytest.mark.parametrize(
    ("change", "notice"),
    [
        (lambda net: pp.create_load(net, 1, 1, controllable=True), "are not counted: load 1 at bus 1"),
        (lambda net: pp.create_storage(net, 1, 1, 5, controllable=True), "are not counted: storage 0 at bus 1"),
        (lambda net: pp.create_poly_cost(net, pp.create_sgen(net, 1, 1), "sgen", 5), "and not those of sgen 0"),
        (lambda net: pp.create_gen(net, 2, 1, min_p_mw=0, max_p_mw=9), "cut off: gen 1 at bus 2"),
        (lambda net: pp.create_sgen(net, 2, 1), "cut off: sgen 0 at bus 2"),
        (lambda net: pp.create_ward(net, 2, 1, 0, 0, 0), "cut off: ward 0 at bus 2"),
        (lambda net: net.poly_cost.__setitem__("cq1_eur_per_mvar", 1.0), "costs of reactive power"),
        (lambda net: net.poly_cost.drop(0, inplace=True), "ext_grid 0 at bus 0 has no row in poly_cost"),
    ],
)
def test_what_has_no_say_is_named(net, change, notice):
    change(net)
    assert notice in " ".join(islands.run(net, losses="none", **QUICK).summary["notices"])


def test_fixed_elements_and_an_unlimited_grid_agree_with_pandapower(net):
    pp.create_ward(net, 1, 0.3, 0.1, 0.2, 0.1)
    pp.create_xward(net, pp.create_bus(net, 20, index=7), 0.2, 0.1, 0.1, 0, 1, 5, 1.0)
    pp.create_impedance(net, 1, 7, 0.01, 0.02, 10)
    pp.create_storage(net, 1, -0.4, 5)
    pp.create_asymmetric_sgen(net, 1, 3, 2, 1)
    net.ext_grid[["min_p_mw", "max_p_mw"]] = float("nan")
    point = islands.run(net, **QUICK).pick()
    net.gen.p_mw = 2.0
    assert point["p_ext_grid0"] == pytest.approx(solved(net).res_ext_grid.p_mw[0], abs=1e-6)
    assert point["p_ext_grid0"] < 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: net.gen.drop(columns="max_p_mw", inplace=True), "gen 0 at bus 1 needs min_p_mw and max_p_mw"),
        (lambda net: net.poly_cost.drop(1, inplace=True), "gen 0 at bus 1 needs one row in poly_cost"),
        (
            lambda net: pp.create_pwl_cost(net, 0, "gen", [[0, 2, 5]], check=False),
            "several costs in pwl_cost and poly_cost",
        ),
        (lambda net: pp.create_dcline(net, 0, 1, 1, 0, 0, 1, 1), "does not model dcline 0"),
    ],
)
def test_refusals_are_in_pandapowers_terms(net, change, message):
    change(net)
    with pytest.raises(islands.InputError, match=message):
        islands.run(net, **QUICK)


def test_a_network_in_memory_is_left_unchanged_and_is_passed_again_to_resume(tmp_path):
    net = pandapower.networks.case9()
    before = copy.deepcopy(net)
    (tmp_path / "units.csv").write_text("bus,p_min,p_max,cost_c1\n0,10,250,5\n1,10,300,1\n4,0,50,2")
    own, tabled = tmp_path / "own", tmp_path / "tabled"
    assert islands.run(net, out=own, **QUICK).pick()["cost"] == pytest.approx(
        islands.run("case9", **QUICK).pick()["cost"]
    )
    result = islands.run(tmp_path / "units.csv", network=net, out=tabled, **QUICK)
    assert solved(result.to_pandapower()).res_ext_grid.p_mw[0] == pytest.approx(result.pick()["p_1"], abs=1e-6)
    assert pp.toolbox.nets_equal(net, before)
    for folder, again in ((own, {"system": net}), (tabled, {"network": net})):
        with pytest.raises(islands.InputError, match="was a Python object"):
            islands.resume(folder, evaluations=1500)
        assert islands.resume(folder, evaluations=1500, **again).summary["evaluations"] == 1500
