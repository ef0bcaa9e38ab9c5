"""Median hypervolume of the final population over 11 seeds, as a share of pymoo's at equal evaluations."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import moocore
import numpy as np
from peers import our_population, pymoo_population

import islands

ALGORITHMS = ["nsga2", "spea2", "nsga3", "moead", "sms-emoa"]
PROBLEMS = ["zdt1", "zdt3", "zdt6", "dtlz2"]


def medians(case: tuple[str, str]) -> list[float]:
    algorithm, problem = case
    front = islands.true_front(problem)

    def volume(points: np.ndarray) -> float:
        return moocore.hypervolume((points - front.min(axis=0)) / np.ptp(front, axis=0), ref=[1.1] * front.shape[1])

    runs = (our_population, pymoo_population)
    return [np.median([volume(run(algorithm, problem, seed)) for seed in range(1, 12)]) for run in runs]


if __name__ == "__main__":
    cases = list(product(ALGORITHMS, PROBLEMS))
    with ProcessPoolExecutor() as pool:
        for (algorithm, problem), (ours, theirs) in zip(cases, pool.map(medians, cases), strict=True):
            print(f"{algorithm:9} {problem:6} ours {ours:.4f}  pymoo {theirs:.4f}  {ours / theirs:7.1%}", flush=True)
