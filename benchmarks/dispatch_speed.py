"""One nsga2 island with its archive, beside pymoo's NSGA-II with a vectorised repair, on units40.

A whole `islands.run` call also proves a bound, at a cost that does not grow with the budget. pymoo only searches.
"""

from functools import partial
from statistics import median

from common import median_seconds, prepare
from pymoo_dispatch import pymoo_nsga2

import islands

EVALUATIONS = 100_000


def ours(operators: str, searches: list[float]) -> None:
    result = islands.run("units40", algorithms="nsga2", evaluations=EVALUATIONS, backend="inline", operators=operators)
    searches.append(result.summary["seconds"])


if __name__ == "__main__":
    prepare()
    ours("compiled", [])  # compiles, or loads the cache
    searches: dict[str, list[float]] = {"compiled": [], "deap": []}
    contenders = {
        "pymoo": partial(pymoo_nsga2, "units40", EVALUATIONS),
        "pymoo, duplicates allowed": partial(pymoo_nsga2, "units40", EVALUATIONS, eliminate_duplicates=False),
        **{f"{name}, whole call": partial(ours, name, own) for name, own in searches.items()},
    }
    seconds = median_seconds(contenders, rounds=5)
    seconds |= {f"{name}, search and archive": median(own) for name, own in searches.items()}
    for name, taken in seconds.items():
        print(f"{name:28} {taken:6.3f} s {EVALUATIONS / taken:9,.0f} per s {seconds['pymoo'] / taken:5.1f}x pymoo")
