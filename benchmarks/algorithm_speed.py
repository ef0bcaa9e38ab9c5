"""zdt1, population 100 for 250 generations, beside pygmo and pymoo; then the cost of large populations.

Our times are whole `islands.run` calls, inline, with the archive and the result.
"""

from collections.abc import Callable
from functools import partial

import pygmo
from common import median_seconds, prepare
from peers import EVALUATIONS, PYMOO, pymoo_population

import islands


def ours(algorithm: str, population: int = 100, evaluations: int = EVALUATIONS) -> None:
    islands.run("zdt1", algorithms=algorithm, population=population, evaluations=evaluations, backend="inline")


def pygmo_nsga2() -> None:
    population = pygmo.population(pygmo.zdt(1, 30), 100, seed=1)
    pygmo.algorithm(pygmo.nsga2(gen=249, cr=0.9, eta_c=15, m=1 / 30, eta_m=20, seed=1)).evolve(population)


def race(name: str, peer: str, theirs: Callable[[], object], rounds: int) -> None:
    ours(name)  # compiles, or loads the cache
    own, other = median_seconds({name: partial(ours, name), peer: theirs}, rounds).values()
    print(f"{name:9} {own:.3f} s  {peer} {other:6.3f} s  {other / own:5.1f}x", flush=True)


if __name__ == "__main__":
    prepare()
    race("nsga2", "pygmo", pygmo_nsga2, rounds=21)
    for name in PYMOO:
        race(name, "pymoo", partial(pymoo_population, name, "zdt1", 1), rounds=3)

    print("per generation, population 10,000 over 1,000:")
    for name in ("nsga2", "nsga2-dcd", "mnsga2", "nsga2-acd", "nsga2-eda"):
        ours(name)
        runs = {str(size): partial(ours, name, size, 100 * size) for size in (1000, 10_000)}
        small, large = median_seconds(runs, rounds=3).values()
        print(f"{name:9} {10 * large:5.1f} ms over {10 * small:4.1f} ms  {large / small:4.1f}x")
