"""What an island's epoch was worth to the pooled front."""

from collections.abc import Sequence

import numpy as np

from islands.archipelago.island import News
from operators.hypervolume import REFERENCE, Scale, inverse_rays
from operators.population import Population
from systems.arrays import Matrix, Vector
from systems.kernels.compiled import kernel

_RAYS = 200


def gains_of(every_news: Sequence[News], before: Population, after: Population, nearest: Population) -> Vector:
    """`before` and `after` are the archive. While it is empty, a gain is less violation than that of `nearest`."""
    if len(after):
        finds = [np.concatenate([block.objectives for block in news.finds]) for news in every_news]
        return hypervolume_gains(before.objectives, finds, after.objectives)
    least = np.array([news.least_violating.violation.min(initial=np.inf) for news in every_news])
    to_beat = nearest.violation.min(initial=2 * least.max(initial=0.0, where=least < np.inf))
    return (to_beat - least).clip(0.0)


def hypervolume_gains(before: Matrix, finds: Sequence[Matrix], after: Matrix) -> Vector:
    """The hypervolume that each island's finds alone would add to the front before, as a share of the most.

    The volume is measured along rays from the reference point (Deng and Zhang, 2019), which costs the same for any
    number of objectives, and gives nothing for filling gaps too small to matter.
    """
    count = after.shape[1]
    known = np.concatenate([after, before[before.argmin(axis=0)]]) if len(before) else after
    scale = Scale.of(known)
    rays = inverse_rays(count, _RAYS)
    held = _reach(REFERENCE - scale(before), rays, np.zeros(rays.shape[1]))
    gains = np.array([(_reach(REFERENCE - scale(found), rays, held) ** count - held**count).sum() for found in finds])
    return gains / max((held**count).sum() + gains.max(), 1e-300)


@kernel
def _reach(margins: Matrix, rays: Matrix, least: Vector) -> Vector:
    """How far each ray runs through what the points dominate; `margins` are their distances from the reference."""
    reach = least.copy()
    lengths = np.empty(len(least))
    for point in range(len(margins)):
        for ray in range(len(lengths)):
            lengths[ray] = margins[point, 0] * rays[0, ray]
        for objective in range(1, margins.shape[1]):
            margin, inverse = margins[point, objective], rays[objective]
            for ray in range(len(lengths)):
                length = margin * inverse[ray]
                lengths[ray] = length if length < lengths[ray] else lengths[ray]
        for ray in range(len(lengths)):
            reach[ray] = lengths[ray] if lengths[ray] > reach[ray] else reach[ray]
    return reach
