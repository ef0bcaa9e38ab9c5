import pandapower as pp
import pandapower.networks
import pytest

import islands
from islands.study.setup import read_run
from systems.errors import InputError

CASE = """
mpc.baseMVA = 100;
mpc.bus = [10 3 0 0 0 0 1 1 0 0 1 1.1 0.9; 20 2 0 0 0 0 1 1 0 0 1 1.1 0.9; 30 1 150 20 0 0 1 1 0 0 1 1.1 0.9];
mpc.gen = [10 0 0 99 -99 1 100 1 200 10; 30 5 0 9 -9 1 100 0 50 0; 20 60 0 99 -99 1 100 1 100 20];
mpc.branch = [10 30 0.01 0.05 0 0 0 0 0 0 1; 20 30 0.01 0.05 0 0 0 0 0 0 1];
mpc.gencost = [2 0 0 3 0.01 10 100; 1 0 0 1 0 0 0; 2 0 0 3 0.02 10 50];
"""
QUICK = {"backend": "inline", "evaluations": 3000, "algorithms": "lagrange"}


@pytest.fixture
def case(tmp_path):
    (tmp_path / "case.m").write_text(CASE)
    return tmp_path / "case.m"


def test_a_matpower_case_with_emissions_by_hand(case, tmp_path):
    (tmp_path / "nox.csv").write_text("Bus;NOx c1\n20;0,5\n10;2")
    result = islands.run(case, losses="none", emissions=tmp_path / "nox.csv", **QUICK)
    cheapest, *_, cleanest = result.front.to_pylist()
    assert (cheapest["p_1"], cheapest["p_3"]) == pytest.approx((100, 50), abs=0.05)  # equal incremental costs
    assert cheapest["cost"] == pytest.approx(150 + 1500 + 100 + 50)
    assert cleanest["nox"] == pytest.approx(2 * 50 + 0.5 * 100)
    assert 1.2 < islands.run(case, **QUICK).pick()["loss_mw"] < 1.6


def test_a_pandapower_network_reaches_its_own_dc_optimum(tmp_path):
    net = pandapower.networks.case9()
    pp.to_json(net, tmp_path / "net.json")
    pp.rundcopp(net)
    for system in (tmp_path / "net.json", "case9"):
        assert islands.run(system, losses="none", **QUICK).pick()["cost"] == pytest.approx(net.res_cost)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("bus,nox_c1\n10,1", "no row for bus 20"),
        ("bus,nox_c1\n10,1\n10,1", "line 3, column bus: bus 10 appears twice"),
        ("unit,nox_c1\n1,1\n2,1", "unknown unit '2'"),
        ("unit,bus,nox_c1\n1,20,1\n3,10,1", "unit 1 is at bus 10"),
        ("bus,cost_c1\n10,1\n20,1", "already gives cost_c1"),
        ("bus,alpha\n10,1\n20,1", "papers disagree"),
    ],
)
def test_bad_emission_tables(case, tmp_path, table, message):
    (tmp_path / "nox.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        read_run(case, emissions=tmp_path / "nox.csv")


def test_piecewise_costs_mix_with_polynomials(case):
    case.write_text(CASE.replace("100 0 50", "100 1 50"))
    assert [unit.name for unit in read_run(case).problem.units] == ["1", "2", "3"]
