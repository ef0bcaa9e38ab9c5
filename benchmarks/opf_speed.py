"""Whole default commands on public cases, and the time for one optimum beside pandapower's runopp."""

import tempfile
import warnings

import numpy as np
import pandapower as pp
import pandapower.networks
from common import ISLANDS, median_seconds, prepare, seconds_and_megabytes
from public_cases import MATPOWER, PGLIB

import islands
from operators.plant.network.optimiser import Optimiser
from systems.catalogue import load_system
from systems.options import ProblemOptions

OPERABLE = "--controls voltage --enforce all"
FRONT = f"{OPERABLE} --objectives cost,loss"
COMMANDS = [
    (MATPOWER / "case118.m", ""),
    (MATPOWER / "case300.m", ""),
    (PGLIB / "pglib_opf_case118_ieee.m", FRONT),
    (PGLIB / "pglib_opf_case240_pserc.m", FRONT),
    (PGLIB / "pglib_opf_case300_ieee.m", FRONT),
    (MATPOWER / "case2868rte.m", ""),
    (PGLIB / "pglib_opf_case2869_pegase.m", OPERABLE),
    (PGLIB / "pglib_opf_case2868_rte.m", FRONT),
    (PGLIB / "pglib_opf_case2869_pegase.m", FRONT),
]
SWEEP = 100


def beside_runopp() -> None:
    """Both on pandapower's case118, whose slack holds its voltage."""
    net = pandapower.networks.case118()
    problem = load_system(net, ProblemOptions(controls="voltage", enforce="all", objectives="cost,loss"))
    optimiser = Optimiser(problem, {}, np.random.default_rng(0), lambda: None)
    ends = problem.rebalance(np.array([optimiser.least(weights) for weights in np.eye(2)]))
    front = problem.evaluate(ends)[0]

    def sweep() -> None:
        for caps in np.linspace(front[1], front[0], SWEEP):
            optimiser.towards(caps, np.ptp(front, axis=0), ends[0])

    work = {"runopp": lambda: pp.runopp(net), "cold": lambda: optimiser.least(np.eye(2)[0]), "sweep": sweep}
    runopp, cold, swept = median_seconds(work, rounds=5).values()
    print(f"least cost {front[0, 0]:.2f} in {1e3 * cold:.0f} ms; runopp {net.res_cost:.2f} in {1e3 * runopp:.0f} ms")
    print(f"a point of a sweep takes {1e3 * swept / SWEEP:.0f} ms: {runopp / swept * SWEEP:.0f}x runopp's speed")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    prepare()
    beside_runopp()
    for path, flags in COMMANDS:
        with tempfile.TemporaryDirectory() as out:
            seconds, megabytes = seconds_and_megabytes([*ISLANDS, "run", str(path), *flags.split(), "--out", out])
            points = len(islands.load(out).front)
        print(f"{path.stem:28} {flags:60} {seconds:5.1f} s {megabytes:5.0f} MB {points:5} points")
