"""Is the default search as good as the best single algorithm, chosen for each problem with hindsight?

A score is the median hypervolume over the seeds, as a percent of that of all contenders' fronts pooled, on their scale.
Every black-box algorithm runs one seed, and the four best of them run the others too.

    cooperation.py                         the problems set aside; about an hour of one core
    cooperation.py --tuned-on              the others; about two hours
    cooperation.py --budgets 5000          the short form
    cooperation.py --budgets 1999 2000 --only default      is there a cliff?

With --keep, a second call makes only the runs that are missing.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from black_box import front_file, our_front, pymoo_front, scores
from common import prepare
from families import PROBLEMS, SET_ASIDE, TUNED_ON

import islands
from operators.algorithms import ALGORITHMS

FINALISTS = 4
PYMOO = "pymoo nsga2"
SINGLES = [name for name in ALGORITHMS if name not in ("lagrange", "opf", "bands", "surrogate")]
VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "no migration": {"migrants": 0},
    "equal shares": {"budget": "equal"},
}
ALWAYS = [*VARIANTS, "nsga2", PYMOO]


def front_of(folder: Path, name: str, contender: str, budget: int, seed: int) -> np.ndarray:
    """Empty if the contender cannot run on the problem."""
    file = front_file(folder, name, contender, budget, seed)
    if not file.exists():
        problem = PROBLEMS[name]()
        try:
            if contender == PYMOO:
                front = pymoo_front(problem, budget, seed)
            else:
                front = our_front(problem, budget, seed, **VARIANTS.get(contender, {"algorithms": contender}))
        except islands.InputError:
            front = np.empty((0, len(problem.objectives)))
        np.save(file, front)
    return np.load(file)


def contest(folder: Path, shown: list[str], seeds: int, budget: int, name: str) -> tuple[str, list[float]]:
    """The best single algorithm, and the scores of that and of those that are shown."""
    first = scores({single: [front_of(folder, name, single, budget, 0)] for single in SINGLES})
    finalists = sorted(SINGLES, key=first.__getitem__, reverse=True)[:FINALISTS]
    labels = dict.fromkeys([*finalists, *shown])
    final = scores({label: [front_of(folder, name, label, budget, seed) for seed in range(seeds)] for label in labels})
    best = max((label for label in labels if label in SINGLES), key=final.__getitem__)
    return best, [final[label] for label in (best, *shown)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tuned-on", action="store_true")
    parser.add_argument("--budgets", nargs="+", type=int, default=(5_000, 20_000, 100_000))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=ALWAYS, default=ALWAYS, help="beside the best single algorithm")
    parser.add_argument("--keep", type=Path, help="a folder for the fronts")
    given = parser.parse_args()
    prepare()
    names = list(TUNED_ON if given.tuned_on else SET_ASIDE)
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor() as cores:
        folder = given.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for budget in given.budgets:
            print(f"\n{f'{budget:,} evaluations':36}", *(f"{label:>12}" for label in ("hindsight", *given.only)))
            rows = []
            outcomes = cores.map(partial(contest, folder, given.only, given.seeds, budget), names)
            for name, (best, row) in zip(names, outcomes, strict=True):
                rows.append(row)
                print(f"{name:24}{best:12}", *(f"{score:12.1f}" for score in row), flush=True)
            print(f"{'mean':36}", *(f"{score:12.1f}" for score in np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
