"""NSGA-II on bits and on permutations, beside pymoo's: whole calls of 20,000 evaluations, with a population of 100."""

from functools import partial

from black_box import pymoo_front
from common import median_seconds, prepare
from families import knapsack, tour

import islands

EVALUATIONS = 20_000

if __name__ == "__main__":
    prepare()
    for name, problem in {"knapsack, 250 bits": knapsack(250, 2), "tour, 50 cities": tour(50)}.items():
        ours = partial(islands.run, problem, evaluations=EVALUATIONS, backend="inline")
        contenders = {
            "pymoo": partial(pymoo_front, problem, EVALUATIONS, 0),
            "nsga2": partial(ours, algorithms="nsga2"),
            "default": ours,
        }
        seconds = median_seconds(contenders, rounds=5)
        print(f"{name:20}", *(f"{label} {own:.2f} s ({seconds['pymoo'] / own:.1f}x)" for label, own in seconds.items()))
