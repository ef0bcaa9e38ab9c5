"""One nsga2 island with its archive, beside pymoo's NSGA-II with a vectorised repair, on units40."""

from common import median_seconds, prepare
from pymoo_dispatch import pymoo_nsga2

import islands

EVALUATIONS = 100_000


def ours(operators: str = "compiled") -> None:
    islands.run("units40", algorithms="nsga2", evaluations=EVALUATIONS, backend="inline", operators=operators)


if __name__ == "__main__":
    prepare()
    ours()  # compiles, or loads the cache
    contenders = {
        "pymoo": lambda: pymoo_nsga2("units40", EVALUATIONS),
        "pymoo, duplicates allowed": lambda: pymoo_nsga2("units40", EVALUATIONS, eliminate_duplicates=False),
        "islands": ours,
        "islands --operators deap": lambda: ours("deap"),
    }
    seconds = median_seconds(contenders, rounds=5)
    for name, taken in seconds.items():
        print(f"{name:26} {taken:6.3f} s {EVALUATIONS / taken:9,.0f} per s {seconds['pymoo'] / taken:5.1f}x pymoo")
