"""Migration policies: who leaves an island, and who makes room for those who arrive."""

from collections.abc import Callable, Sequence

import numpy as np

from operators.geometry import unit_scaled
from operators.population import Population
from systems.arrays import Indices

# (the island's feasible front, how many, generator) -> rows of the front to copy abroad
MigrantChoice = Callable[[Population, int, np.random.Generator], Indices]
# (residents best first, arrivals, generator) -> rows of the residents that stay in the pool
Replacement = Callable[[Population, Population, np.random.Generator], Indices]


def choose_spread(front: Population, count: int, rng: np.random.Generator) -> Indices:
    """The best in each objective, then each time the point farthest from those chosen."""
    scaled = unit_scaled(front.objectives)
    extremes = list(dict.fromkeys(rng.permutation(scaled.argmin(axis=0)).tolist()))
    chosen: list[int] = []
    distance = np.full(len(front), np.inf)
    for turn in range(min(count, len(front))):
        chosen.append(extremes[turn] if turn < len(extremes) else int(distance.argmax()))
        distance = np.minimum(distance, np.abs(scaled - scaled[chosen[-1]]).sum(axis=1))
    return np.array(chosen, np.int64)


def choose_random(front: Population, count: int, rng: np.random.Generator) -> Indices:
    return rng.permutation(len(front))[:count]


def choose_ends(front: Population, count: int, rng: np.random.Generator) -> Indices:
    """The best in each objective, for up to half of the places, and any others for the rest."""
    ends = rng.permutation(front.objectives.argmin(axis=0))[: (count + 1) // 2]
    others = rng.choice(len(front), min(count, len(front)), replace=False)
    return np.array(list(dict.fromkeys([*ends.tolist(), *others.tolist()]))[:count], np.int64)


def least_violating_elsewhere(populations: Sequence[Population], count: int) -> list[Population]:
    """What stands for the archive until something is feasible: for each island, the best that others made."""
    pool = Population.join([each.take(each.violation.argsort(kind="stable")[:count]) for each in populations])
    order = pool.violation.argsort(kind="stable")
    order = order[pool.violation[order] < np.inf]
    return [pool.take(order[pool.island[order] != index][:count]) for index in range(len(populations))]


def replace_by_competition(residents: Population, arrivals: Population, rng: np.random.Generator) -> Indices:
    """Nobody is evicted beforehand: the algorithm's own survival decides."""
    return np.arange(len(residents))


def replace_worst(residents: Population, arrivals: Population, rng: np.random.Generator) -> Indices:
    """The last in the algorithm's order go, but not the best in any objective."""
    is_best = (residents.objectives == residents.objectives[residents.feasible].min(axis=0, initial=np.inf)).any(axis=1)
    return np.sort((~(is_best & residents.feasible)).argsort(kind="stable")[: _places_kept(residents, arrivals)])


def replace_random(residents: Population, arrivals: Population, rng: np.random.Generator) -> Indices:
    return np.sort(rng.permutation(len(residents))[: _places_kept(residents, arrivals)])


def _places_kept(residents: Population, arrivals: Population) -> int:
    """At most half are evicted, so that an island with many neighbours keeps a line of its each."""
    return len(residents) - min(len(arrivals), len(residents) // 2)


MIGRANT_CHOICES: dict[str, MigrantChoice] = {"spread": choose_spread, "random": choose_random, "ends": choose_ends}
REPLACEMENTS: dict[str, Replacement] = {
    "compete": replace_by_competition,
    "worst": replace_worst,
    "random": replace_random,
}
