"""Who sends migrants to whom. A topology lists, for each island, the islands that it receives from."""

from collections.abc import Callable

import numpy as np

Topology = Callable[[int, np.random.Generator], list[list[int]]]


def ring(count: int, rng: np.random.Generator) -> list[list[int]]:
    """Each island sends to the next, and the last to the first."""
    return [[(island - 1) % count] if count > 1 else [] for island in range(count)]


def full(count: int, rng: np.random.Generator) -> list[list[int]]:
    return [[other for other in range(count) if other != island] for island in range(count)]


def star(count: int, rng: np.random.Generator) -> list[list[int]]:
    """Island 0 exchanges with every other."""
    return [list(range(1, count)), *([0] for _ in range(1, count))]


def random_ring(count: int, rng: np.random.Generator) -> list[list[int]]:
    """A ring in a new order every epoch, so that each island still sends once and receives once."""
    order = rng.permutation(count)
    seats = order.argsort()
    neighbours = ring(count, rng)
    return [[int(order[seat]) for seat in neighbours[own_seat]] for own_seat in seats]


def isolated(count: int, rng: np.random.Generator) -> list[list[int]]:
    return [[] for _ in range(count)]


TOPOLOGIES: dict[str, Topology | None] = {
    "archive": None,  # the coordinator sends, not the islands
    "ring": ring,
    "full": full,
    "star": star,
    "random": random_ring,
    "none": isolated,
}
