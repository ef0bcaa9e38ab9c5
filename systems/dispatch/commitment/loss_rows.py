"""Kron's losses as linear rows that the true loss always keeps.

With B = sum of lambda v v' over its eigenvectors, P' B P is a sum of squares, each of one number v . P. Each square is
cut into chords, and one more column covers the most by which the chords can miss.
"""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from systems.arrays import Indices
from systems.dispatch.fleet import Fleet
from systems.dispatch.losses import KronLosses
from systems.programme import ProgrammeBuilder, Term, scaled

_CHORDS = 12
_MOST_SQUARES = 20  # the others, which are the smallest, only widen the error


def add_losses(
    builder: ProgrammeBuilder, fleet: Fleet, losses: KronLosses, outputs: Sequence[list[Term]], on: Sequence[Indices]
) -> Indices:
    """The columns of the loss by period, for the output and the status of each unit but the stores."""
    count = len(outputs)
    b_per_mw = losses.b_per_mw[:count, :count]
    zeros = np.zeros(len(fleet.periods.hours))
    low_mw, high_mw = fleet.box_mw[:, :count]
    ends_mw = np.array([np.minimum(low_mw, 0), np.maximum(high_mw, 0)])
    totals = [builder.columns(zeros + least_mw, most_mw) for least_mw, most_mw in ends_mw.T]
    for columns, terms in zip(totals, outputs, strict=True):
        builder.rows([(columns, -1), *terms], 0, 0)

    with threadpool_limits(1):  # or the last digits could depend on the machine
        factors, directions = np.linalg.eigh(b_per_mw)
    reaches_mw = ends_mw[..., np.newaxis] * directions
    spans_mw = np.array([reaches_mw.min(axis=0).sum(axis=0), reaches_mw.max(axis=0).sum(axis=0)])
    sizes_mw = factors * np.square(spans_mw).max(axis=0)
    order = np.argsort(-np.abs(sizes_mw), kind="stable")
    errors_mw = sizes_mw[order[_MOST_SQUARES:]].tolist()
    squares: list[Term] = []
    constant_mw = losses.b00_mw
    for square in order[:_MOST_SQUARES]:
        nodes_mw = np.linspace(spans_mw[0, square], spans_mw[1, square], _CHORDS + 1)
        width_mw = nodes_mw[1] - nodes_mw[0]
        chords = [builder.columns(zeros, width_mw) for _ in range(_CHORDS)]
        along = [*zip(totals, directions[:, square], strict=True), *((columns, -1.0) for columns in chords)]
        builder.rows(along, nodes_mw[0], nodes_mw[0])
        squares += zip(chords, factors[square] * (nodes_mw[1:] + nodes_mw[:-1]), strict=True)
        constant_mw += factors[square] * nodes_mw[0] ** 2
        errors_mw.append(-factors[square] * width_mw**2 / 4)

    error = builder.columns(zeros + np.minimum(errors_mw, 0).sum(), np.maximum(errors_mw, 0).sum())
    loss = builder.columns(zeros - np.inf, np.inf)
    quadratic = [(loss, 1.0), *zip(totals, -losses.b0[:count], strict=True)]
    builder.rows([*quadratic, *scaled(squares, -1), (error, -1)], constant_mw, constant_mw)

    # Chords that fill out of order overstate the loss, which would hide a surplus. So it is also kept under the sum of
    # (row sum of |B|) P^2, with each P^2 under its chord.
    weights = np.abs(b_per_mw).sum(axis=1)
    ceiling = [
        *zip(totals, weights * (low_mw + high_mw), strict=True),
        *zip(on, -weights * low_mw * high_mw, strict=True),
    ]
    builder.rows([*quadratic, *scaled(ceiling, -1)], most=losses.b00_mw)
    return loss
