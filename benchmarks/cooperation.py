"""Does the archipelago beat its algorithms, and what is each of its parts worth?

A score is the median hypervolume over the seeds, as a percent of that of all contenders' fronts pooled, on their
scale. It takes about four hours of one core; with --keep, a second call makes only the runs that are missing.
"""

import argparse
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from black_box import PYMOO, black_box, our_front, pymoo_fronts
from common import prepare

from islands.study.setup import read_run
from operators.hypervolume import Scale, hypervolume
from operators.survival.ranking import nondominated

HALVES = {
    "tuned on": [
        *("units40", "dg-ieee34", "zdt4", "uf1", "ellipsoids"),
        *("pymoo:dtlz3", "pymoo:wfg1", "pymoo:mw2", "pymoo:dascmop1", "pymoo:dascmop7"),
    ],
    "held out": [
        *("units40-so2-nox", "dtlz1", "osy", "uf2", "uf4", "uf7", "uf8"),
        *("pymoo:wfg6", "pymoo:mw5", "pymoo:carside"),
    ],
}
BUDGETS = (5_000, 50_000, 300_000)
PARTS_BUDGET = 50_000
SINGLES = ("nsga2", "sms-emoa", "moead", "mnsga2", "mode-rdc")
CONTENDERS: dict[str, dict[str, Any]] = {
    "default": {},
    "ring of four": {"algorithms": SINGLES[:4]},
    **{name: {"algorithms": name} for name in SINGLES},
}


def without_each_part(name: str) -> dict[str, dict[str, Any]]:
    default = read_run(black_box(name), evaluations=PARTS_BUDGET).settings
    same = default.model_dump(include={"population", "budget", "topology"})
    parts = {"no adaptation": {"budget": "equal"}, "no migration": {"topology": "none"}, "ring": {"topology": "ring"}}
    parts["no restart"] = same | {"islands": [{"algorithm": each, "restarts": False} for each in default.algorithms]}
    for left_out in default.algorithms:
        parts[f"no {left_out}"] = same | {"algorithms": [each for each in default.algorithms if each != left_out]}
    parts["with cma"] = same | {"algorithms": [*default.algorithms, "mo-cma-es"]}
    return parts


def front_file(folder: Path, name: str, contender: str, budget: int, seed: int) -> Path:
    return folder / (re.sub(r"\W", "_", f"{name} {contender} {budget} {seed}") + ".npy")


def search(folder: Path, name: str, contender: str, settings: dict[str, Any], budgets: list[int], seed: int) -> None:
    missing = [budget for budget in budgets if not front_file(folder, name, contender, budget, seed).exists()]
    if contender in PYMOO and missing:
        fronts = pymoo_fronts(black_box(name), contender, missing, seed)
    else:
        fronts = [our_front(black_box(name), budget, seed, **settings) for budget in missing]
    for budget, front in zip(missing, fronts, strict=True):
        np.save(front_file(folder, name, contender, budget, seed), front)


def scores(fronts: dict[str, list[np.ndarray]]) -> dict[str, float]:
    pool = np.concatenate([front for own in fronts.values() for front in own])
    if not len(pool):
        return dict.fromkeys(fronts, 0.0)
    scale = Scale.of(pooled := pool[nondominated(pool)])
    whole = hypervolume(pooled, scale)
    return {label: 100 * np.median([hypervolume(each, scale) for each in own]) / whole for label, own in fronts.items()}


def print_table(title: str, by_problem: dict[str, dict[str, float]], halves: dict[str, list[str]]) -> None:
    """A mix that lacks an island scores the same without it."""
    labels = list(dict.fromkeys(label for own in by_problem.values() for label in own))
    rows = {
        name: [max(own[single] for single in SINGLES), *(own.get(label, own["default"]) for label in labels)]
        for name, own in by_problem.items()
    }
    for half, names in (halves | {"all": list(by_problem)}).items():
        rows[f"mean, {half}"] = np.mean([rows[name] for name in names], axis=0)
    labels.insert(0, "hindsight")
    print(f"\n{title:26}", *(f"{label:>6}" for label in labels), sep="  ")
    for name, row in rows.items():
        print(f"{name:26}", *(f"{x:{max(len(label), 6)}.1f}" for label, x in zip(labels, row, strict=True)), sep="  ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", help="in place of the twenty")
    parser.add_argument("--budgets", nargs="+", type=int, default=BUDGETS)
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--keep", type=Path, help="a folder for the fronts")
    given = parser.parse_args()
    prepare()
    halves, seeds = {} if given.problems else HALVES, range(given.seeds)
    names = given.problems or [name for half in HALVES.values() for name in half]
    whole = {label: (own, given.budgets) for label, own in (CONTENDERS | {name: {} for name in PYMOO}).items()}
    parts = [PARTS_BUDGET] * (PARTS_BUDGET in given.budgets)
    plans = {name: whole | {label: (own, parts) for label, own in without_each_part(name).items()} for name in names}

    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as cores:
        (folder := given.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        runs = [(name, label, *plan, seed) for name in names for label, plan in plans[name].items() for seed in seeds]
        for run in [cores.submit(search, folder, *run) for run in runs]:
            run.result()
        for budget in given.budgets:
            by_problem = {}
            for name, plan in plans.items():
                labels = [label for label, (_, budgets) in plan.items() if budget in budgets]
                files = {label: [front_file(folder, name, label, budget, seed) for seed in seeds] for label in labels}
                by_problem[name] = scores({label: list(map(np.load, own)) for label, own in files.items()})
            print_table(f"{budget:,} evaluations", by_problem, halves)


if __name__ == "__main__":
    main()
