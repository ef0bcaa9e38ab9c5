"""What a proof gives, and how lower bounds on weighted sums of two objectives bound the hypervolume."""

from collections.abc import Callable
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict

from operators.hypervolume import REFERENCE, Scale, hypervolume
from systems.arrays import Matrix, Vector

THOROUGH_EVALUATIONS = 10_000  # a shorter search leaves more of the hypervolume's gap than a proof could close

Prices = dict[str, float | list[float | None] | None]  # of each limit, and of demand; None where there is none


class Bound(TypedDict):
    """What no feasible solution can beat. All but the minima are for two objectives only."""

    minimum: dict[str, float]
    hypervolume: float | None
    gap_percent: float | None
    curve: list[list[float]] | None  # corners of a line that no feasible point lies under


class Proof(TypedDict):
    bound: Bound | None
    no_proof: str | None  # why there is no bound
    rests_on: NotRequired[str]  # what the bound takes on trust
    prices: NotRequired[Prices]
    prices_with: NotRequired[str]  # what they assume


Prover = Callable[[Matrix, Matrix], Proof]  # of a front's variables and objectives


def no_proof(reason: str) -> Prover:
    return lambda *_: Proof(bound=None, no_proof=reason)


def bound_of_minima(minimum: dict[str, float]) -> Bound:
    return Bound(minimum=minimum, hypervolume=None, gap_percent=None, curve=None)


def spread_normals(count: int) -> Matrix:
    """Unit vectors at even angles between the two axes."""
    angles = np.linspace(0, np.pi / 2, count + 2)[1:-1]
    return np.column_stack([np.cos(angles), np.sin(angles)])


def bound_of_half_planes(
    minimum: dict[str, float], normals: Matrix, bounds: Vector, front: Matrix, scale: Scale
) -> Bound:
    """The bound that follows from the minima, and from `bounds` on the sums with weights normals / scale.span."""
    levels = bounds - (normals / scale.span * scale.ideal).sum(axis=1)
    polygon = region_above(scale(np.array(list(minimum.values()))), normals, levels)
    corners = polygon[(polygon < REFERENCE - 1e-9).any(axis=1)]
    curve = corners[np.lexsort((-corners[:, 1], corners[:, 0].round(12)))] * scale.span + scale.ideal
    most = area_of(polygon)
    gap_percent = 100 * (1 - hypervolume(front, scale) / most)
    return Bound(minimum=minimum, hypervolume=most, gap_percent=gap_percent, curve=curve.tolist())


def region_above(corner: Vector, normals: Matrix, levels: Vector) -> Matrix:
    """The polygon between `corner` and the reference point in which normals . point >= levels, row by row."""
    left, bottom = corner
    polygon = np.array([[left, bottom], [REFERENCE, bottom], [REFERENCE, REFERENCE], [left, REFERENCE]])
    for normal, level in zip(normals, levels, strict=True):
        heights = (polygon * normal).sum(axis=1) - level
        next_heights = np.roll(heights, -1)
        crosses = heights * next_heights < 0
        share = heights / np.where(crosses, heights - next_heights, 1.0)
        crossings = polygon + share[:, np.newaxis] * (np.roll(polygon, -1, axis=0) - polygon)
        polygon = np.stack([polygon, crossings], axis=1)[np.column_stack([heights >= 0, crosses])]
    return polygon


def area_of(polygon: Matrix) -> float:
    x, y = polygon.T
    return float((x * np.roll(y, -1) - y * np.roll(x, -1)).sum() / 2)
