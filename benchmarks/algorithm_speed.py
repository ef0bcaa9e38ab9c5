"""zdt1, population 100 for 250 generations, beside pygmo and pymoo; then the cost of large populations.

Our times are whole `islands.run` calls, inline, with the archive and the result.
"""

from functools import partial

import pygmo
from common import median_seconds, print_machine
from peers import EVALUATIONS, PYMOO, pymoo_population

import islands


def ours(algorithm: str, population: int = 100, evaluations: int = EVALUATIONS) -> None:
    islands.run("zdt1", algorithms=algorithm, population=population, evaluations=evaluations, backend="inline")


def pygmo_nsga2() -> None:
    population = pygmo.population(pygmo.zdt(1, 30), 100, seed=1)
    pygmo.algorithm(pygmo.nsga2(gen=249, cr=0.9, eta_c=15, m=1 / 30, eta_m=20, seed=1)).evolve(population)


if __name__ == "__main__":
    print_machine()
    ours("nsga2")  # compiles, or loads the cache
    seconds = median_seconds({"ours": partial(ours, "nsga2"), "pygmo": pygmo_nsga2}, rounds=21)
    print(
        f"nsga2     {seconds['ours']:.3f} s  pygmo {seconds['pygmo']:6.3f} s  {seconds['pygmo'] / seconds['ours']:5.1f}x"
    )
    for name in PYMOO:
        ours(name)
        seconds = median_seconds({"ours": partial(ours, name), "pymoo": partial(pymoo_population, name, "zdt1", 1)}, 3)
        print(
            f"{name:9} {seconds['ours']:.3f} s  pymoo {seconds['pymoo']:6.3f} s  {seconds['pymoo'] / seconds['ours']:5.1f}x"
        )

    print("per generation, population 10,000 over 1,000:")
    for name in ("nsga2", "nsga2-dcd", "mnsga2", "nsga2-acd", "nsga2-eda"):
        ours(name)
        seconds = median_seconds({str(size): partial(ours, name, size, 60 * size) for size in (1000, 10_000)}, 3)
        print(
            f"{name:9} {seconds['10000'] / 0.06:5.1f} ms over {seconds['1000'] / 0.06:4.1f} ms  {seconds['10000'] / seconds['1000']:4.1f}x"
        )
