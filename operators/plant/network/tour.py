"""Where along a front to solve next."""

import numpy as np
from scipy.spatial.distance import cdist

from systems.arrays import Matrix, Vector

_SAMPLES = 2_000


def choose_tour(front: Matrix, visited: Matrix, span: Vector, count: int, rng: np.random.Generator) -> Matrix:
    """Caps between the front's points and far from those `visited`, each near the one before it.

    Elastic caps slide along the diagonal, so only distances across it count.
    """

    def across(points: Matrix) -> Matrix:
        return points / span - (points / span).mean(axis=1, keepdims=True)

    corners = np.concatenate([front, front[rng.choice(front.argmin(axis=0), len(front))]])
    starts, ends = corners[rng.integers(len(corners), size=(2, _SAMPLES))]
    samples = starts + rng.random((_SAMPLES, 1)) * (ends - starts)
    places = across(samples)
    room = cdist(places, across(visited)).min(axis=1)
    chosen = []
    for _ in range(count):
        chosen.append(int(room.argmax()))
        room = np.minimum(room, cdist(places, places[chosen[-1:]])[:, 0])
    order = []
    here = across(visited[-1:])
    while chosen:
        order.append(chosen.pop(cdist(here, places[chosen]).argmin()))
        here = places[order[-1:]]
    return samples[order]
