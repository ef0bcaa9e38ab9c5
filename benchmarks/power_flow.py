"""Microseconds per AC power flow on one core, beside pandapower's runpp and lightsim2grid's batch solver.

128 candidates vary each generator's output at random. All three stop at a mismatch of 1e-8 MVA, and
lightsim2grid is given the fastest of its KLU algorithms.
"""

import copy
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandapower as pp
from common import median_seconds, prepare
from lightsim2grid.lightsim2grid_cpp import AlgorithmType, TimeSeriesCPP
from lightsim2grid.network import init_from_pandapower

from systems.network.extraction import grid_of
from systems.network.flow import TOLERANCE_MVA, PowerFlow
from systems.network.pandapower_bridge import Net, read_network

DATA = Path(__file__).parents[1] / "systems/dispatch/data"
CANDIDATES, RUNPP_CANDIDATES = 128, 8
CASES = {  # and how much the outputs vary
    "57 buses": (DATA / "ieee57/network.m", 0.3),
    "118 buses": (DATA / "ieee118/network.m", 0.3),
    "1,354 buses": ("case1354pegase", 0.05),
}


def runpp(net: Net, outputs_mw: np.ndarray) -> None:
    for row in outputs_mw[:RUNPP_CANDIDATES]:
        net.gen["p_mw"] = row
        pp.runpp(net, tolerance_mva=TOLERANCE_MVA / net.sn_mva, lightsim2grid=False)  # it compares per unit


def lightsim(net: Net, outputs_mw: np.ndarray, algorithm: str) -> partial[int]:
    model = init_from_pandapower(copy.deepcopy(net))
    solver = TimeSeriesCPP(model)
    solver.change_algorithm(getattr(AlgorithmType, algorithm))
    start = model.ac_pf(np.ones(model.total_bus(), complex), 20, TOLERANCE_MVA)
    generators = np.pad(outputs_mw, ((0, 0), (0, len(model.get_generators()) - len(net.gen))))
    fixed = [np.tile(column.to_numpy(), (CANDIDATES, 1)) for column in (net.sgen.p_mw, net.load.p_mw, net.load.q_mvar)]
    return partial(solver.compute_Vs, generators, *fixed, start, 50, TOLERANCE_MVA)


def measure(label: str, net: Net, variation: float) -> None:
    factors = np.random.default_rng(0).uniform(1 - variation, 1 + variation, (CANDIDATES, len(net.gen)))
    outputs_mw = net.gen.p_mw.to_numpy() * factors
    grid = grid_of(copy.deepcopy(net), label)
    injections = np.tile(grid.others_mva - grid.loads_mva, (CANDIDATES, 1))
    injections[:, [grid.node_of[bus] for bus in net.gen.bus]] += outputs_mw - net.gen.p_mw.to_numpy()
    flow = PowerFlow(grid, grid.others_mva - grid.loads_mva)
    tracemalloc.start()
    ours = flow.solve(injections)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()

    rivals = {name: lightsim(net, outputs_mw, name) for name in ("NR_KLU", "NRSing_KLU", "FDPF_XB_KLU")}
    rivals = {name: solve for name, solve in rivals.items() if solve() == 1}
    buses = [grid.node_of[bus] for bus in net.bus.index]
    theirs = np.abs(rivals["NR_KLU"].func.__self__.get_voltages()[:, : len(buses)])
    difference = np.abs(np.abs(ours.voltages_pu[:, buses]) - theirs).max()
    runpp(net, outputs_mw)  # compiles
    contenders = {"ours": partial(flow.solve, injections), "runpp": partial(runpp, net, outputs_mw), **rivals}
    seconds = median_seconds(contenders, rounds=9)
    fastest = min(rivals, key=seconds.__getitem__)
    own, slow, fast = seconds["ours"] / CANDIDATES, seconds["runpp"] / RUNPP_CANDIDATES, seconds[fastest] / CANDIDATES
    print(f"{label:12} ours {1e6 * own:6.1f} us in {megabytes:.1f} MB, within {difference:.0e} pu of lightsim2grid")
    print(f"{'':12} runpp {1e6 * slow:.0f} us, {slow / own:.0f}x; {fastest} {1e6 * fast:.1f} us, {fast / own:.1f}x")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    prepare()
    for label, (source, variation) in CASES.items():
        measure(label, read_network(source), variation)
