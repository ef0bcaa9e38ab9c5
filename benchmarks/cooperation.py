"""Does cooperation pay? The default black-box mix with migration, without it, and each member alone.

Every contender gets 100,000 evaluations and a front of 200 points, over 11 seeds. A mark says that a contender
differs significantly from the default: + better, - worse (rank-sum tests, Holm's correction within the system).
"""

import sys

from common import prepare

import islands
from islands.analysis.statistics import holm
from systems.problem import BaseProblem

SYSTEMS = ["units40", "units40-so2-nox", "dg-ieee34", "zdt3", "dtlz2"]
MEMBERS = list(BaseProblem.default_algorithms)
MIXES = {
    "default": {},
    "no migration": {"topology": "none"},
    **{name: {"topology": name} for name in ("full", "star", "random")},
    "every 2": {"migrate_every": 2},
    "every 50": {"migrate_every": 50},
    "NSGA-II family": {"algorithms": ["nsga2", "nsga2-dcd", "mnsga2", "mode-rdc"]},
}

if __name__ == "__main__":
    prepare()
    tables = [{"algorithm": "archipelago", "label": label, "algorithms": MEMBERS} | own for label, own in MIXES.items()]
    tables += [{"algorithm": name} for name in MEMBERS]
    for system in sys.argv[1:] or SYSTEMS:
        result = islands.compare(system, islands=tables, evaluations=100_000, archive=200, runs=11)
        comparison = result.summary["comparison"]
        pairs = [pair for pair in comparison["tests"]["hypervolume"]["pairs"] if pair["first"] == "default"]
        marks = {
            pair["second"]: "" if p >= 0.05 else "-" if pair["a12"] > 0.5 else "+"
            for pair, p in zip(pairs, holm([pair["p"] for pair in pairs]), strict=True)
        }
        for label, own in comparison["statistics"]["hypervolume"].items():
            print(f"{system:16} {label:15} {own['median']:.5f} {marks.get(label, '')}", flush=True)
