"""One nsga2 island with its archive, beside pymoo's NSGA-II with a vectorised repair, on units40.

A whole `islands.run` call also proves a bound, at a cost that does not grow with the budget. pymoo only searches.
"""

from functools import partial

from common import median_whole_and_search, prepare, seconds_of
from pymoo_dispatch import pymoo_nsga2

import islands

EVALUATIONS = 100_000


def ours(operators: str) -> float:
    result = islands.run("units40", algorithms="nsga2", evaluations=EVALUATIONS, backend="inline", operators=operators)
    return result.summary["seconds"]


if __name__ == "__main__":
    prepare()
    ours("compiled")  # compiles, or loads the cache
    theirs = partial(pymoo_nsga2, "units40", EVALUATIONS)
    contenders = {
        "pymoo": partial(seconds_of, theirs),
        "pymoo, duplicates allowed": partial(seconds_of, partial(theirs, eliminate_duplicates=False)),
        **{name: partial(ours, name) for name in ("compiled", "deap")},
    }
    seconds = median_whole_and_search(contenders, rounds=5)
    for name, (whole, search) in seconds.items():
        pymoo = seconds["pymoo"][0]
        print(
            f"{name:26} whole call {whole:6.3f} s {pymoo / whole:5.1f}x; search {search:6.3f} s {pymoo / search:5.1f}x"
        )
