import copy

import numpy as np
import pandapower as pp
import pytest

from systems.errors import InputError
from systems.network.extraction import grid_of
from systems.network.flow import PowerFlow
from systems.network.limits import Limits
from systems.network.pandapower_bridge import read_network
from tests.networks import branch_loss_mw, solved, switched_feeder
from tests.reference import BUNDLED


def radial_69():
    """A stand-in radial feeder of 69 buses with laterals."""
    net, rng = pp.create_empty_network(sn_mva=10), np.random.default_rng(69)
    pp.create_ext_grid(net, pp.create_bus(net, 12.66))
    for bus in pp.create_buses(net, 68, 12.66):
        pp.create_line_from_parameters(net, bus - 1 if bus % 9 else bus // 3, bus, 1, *rng.uniform(0.001, 0.6, 2), 0, 1)
        pp.create_load(net, bus, *rng.uniform(0, 0.1, 2))
    return net


def flow_of(net):
    grid = grid_of(copy.deepcopy(net), "net")
    return grid, PowerFlow(grid, grid.others_mva - grid.loads_mva)


@pytest.mark.parametrize(
    "source",
    ["case14", "case30", "case33bw", BUNDLED / "ieee57/network.m", radial_69, "case118", "case300", switched_feeder],
)
def test_losses_and_voltages_equal_pandapowers(source):
    net = source() if callable(source) else read_network(source)
    grid, flow = flow_of(net)
    rng = np.random.default_rng(0)
    for _ in range(2):
        changed, injections = copy.deepcopy(net), grid.others_mva - grid.loads_mva
        for bus in rng.choice(list(grid.node_of), 6):
            power = complex(*rng.uniform(-1, 1, 2)) * min(0.08 * grid.loads_mva.real.sum(), 15)
            pp.create_sgen(changed, bus, power.real, power.imag)
            injections[grid.node_of[bus]] += power
        oracle, (voltages, supplied_mva, _) = solved(changed), flow.solve(injections[None])
        slack_mva = supplied_mva[:, grid.held_nodes.searchsorted(grid.slack_nodes[0])]
        buses = oracle.res_bus.dropna(subset="vm_pu")
        assert set(buses.index) == set(grid.node_of)
        expected = buses.vm_pu * np.exp(1j * np.radians(buses.va_degree))
        assert np.abs(voltages[0, [grid.node_of[bus] for bus in buses.index]] - expected).max() < 1e-8
        loss_mw = slack_mva[0].real + injections.real.sum() - np.abs(voltages[0]) ** 2 @ grid.shunt_mw
        assert loss_mw == pytest.approx(branch_loss_mw(oracle), abs=1e-6)
        assert slack_mva[0] == pytest.approx(complex(*oracle.res_ext_grid.iloc[0]), abs=1e-6)


def test_a_diverged_or_nan_candidate_leaves_its_batch_unchanged():
    grid, flow = flow_of(read_network("case33bw"))
    batch = -np.outer(np.linspace(0.2, 3.5, 70), grid.loads_mva)  # the heaviest need their own Jacobians
    alone = np.concatenate([flow.solve(row[None]).voltages_pu for row in batch])
    assert np.isfinite(alone).all()
    batch[3] *= 50
    batch[40, 7] = np.nan
    voltages, supplied_mva, converged = flow.solve(batch)
    assert np.flatnonzero(~converged).tolist() == [3, 40]
    assert np.isnan(voltages[~converged]).all()
    assert np.isnan(supplied_mva[~converged]).all()
    assert np.array_equal(voltages[converged], alone[converged])


def line_to(kind, x_ohm=10.0):
    """A source, a reactance of 0.1 pu on 100 MVA, and a load bus or a generator bus."""
    net = pp.create_empty_network(sn_mva=100)
    pp.create_ext_grid(net, pp.create_bus(net, 100))
    for bus in pp.create_buses(net, 2, 100):  # twice, so that two wrong signs cannot cancel
        pp.create_line_from_parameters(net, 0, bus, 1, 0, x_ohm, 0, 1)
        pp.create_gen(net, bus, 0) if kind == "gen" else None
    return net


@pytest.mark.parametrize("x_ohm", [10.0, -10.0])
@pytest.mark.parametrize("kind", ["load", "gen"])
def test_up_to_the_nose_the_physical_solution_is_found_and_the_other_is_rejected(kind, x_ohm):
    """P x = V sin(angle), where V is 1 at a generator and cos(angle) at a load."""
    _, flow = flow_of(line_to(kind, x_ohm))
    loadings, nose_mw = np.array([0.1, 0.9, 0.999, 1.001]), 500 if kind == "load" else 1000
    injections = -np.outer(loadings * nose_mw, [0, 1, 1]).astype(complex)

    def voltages(sine_argument):
        angles = sine_argument / 2 if kind == "load" else sine_argument
        own = (np.cos(angles) if kind == "load" else 1) * np.exp(-1j * angles * np.sign(x_ohm))
        return np.column_stack([np.ones(3), own, own])

    flows = flow.solve(injections)
    assert flows.converged.tolist() == [True, True, True, False]
    assert flows.voltages_pu[:3] == pytest.approx(voltages(np.arcsin(loadings[:3])), abs=1e-8)
    beyond = voltages(np.pi - np.arcsin(loadings[:3]))
    trapped = flow._newton(beyond * [1, 1 + 1e-6j, 1 + 1e-6j], flow._demands(injections[:3], None), np.empty(0))
    assert trapped.voltages_pu == pytest.approx(beyond, abs=1e-6)
    assert not trapped.converged.any()


def test_set_points_are_held():
    net = read_network("case30")
    grid, flow = flow_of(net)
    set_points = np.random.default_rng(0).uniform(0.9, 1.1, (40, 6))
    flows = flow.solve(np.tile(grid.others_mva - grid.loads_mva, (40, 1)), set_points)
    for row in (0, 39):
        held = dict(zip(grid.held_nodes, set_points[row], strict=True))
        for table in (net.ext_grid, net.gen):
            table["vm_pu"] = [held[grid.node_of[bus]] for bus in table.bus]
        oracle = solved(net)
        assert np.abs(flows.voltages_pu[row]) == pytest.approx(oracle.res_bus.vm_pu.to_numpy(), abs=1e-9)
        assert sorted(flows.supplied_mva[row, 1:].imag) == pytest.approx(sorted(oracle.res_gen.q_mvar), abs=1e-6)


@pytest.mark.parametrize("table", ["line", "trafo", "trafo3w"])
def test_loading_is_pandapowers(table):
    net = switched_feeder()
    net[table]["max_loading_percent"] = 2.0
    grid, flow = flow_of(net)
    flows = flow.solve((grid.others_mva - grid.loads_mva)[None])
    worst = Limits(grid, ["loading"], None).breaches(flows)["loading"]
    assert f"at {50 * solved(net)[f'res_{table}'].loading_percent.max():.1f}% of" in worst


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: pp.create_load(net, 25, 1, const_z_p_percent=30), "voltage-dependent loads"),
        (lambda net: pp.control.DiscreteTapControl(net, 0, 0.99, 1.01), "controller"),
        (lambda net: pp.create_svc(net, 25, 1, -10, 1.0, 145), "svc"),
        (lambda net: pp.create_dcline(net, 25, 55, 1, 0, 0, 1, 1), "dcline"),
        (lambda net: pp.set_user_pf_options(net, enforce_q_lims=True), "enforce_q_lims"),
        (lambda net: net.ext_grid.drop(0, inplace=True), "cannot set up a power flow"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(change, message):
    change(net := switched_feeder())
    with pytest.raises(InputError, match=message):
        grid_of(net, "net")
