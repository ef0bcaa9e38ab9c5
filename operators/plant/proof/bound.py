"""What a proof gives, whatever the problem."""

from collections.abc import Callable
from typing import NotRequired

from typing_extensions import TypedDict

from systems.arrays import Matrix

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
    prices: NotRequired[Prices]


Prover = Callable[[Matrix, Matrix], Proof]  # of a front's variables and objectives


def no_proof(reason: str) -> Prover:
    return lambda *_: Proof(bound=None, no_proof=reason)
