"""Kron's loss formula: loss = P' B P + B0' P + B00, in MW."""

from typing import NamedTuple

import numpy as np

from systems.arrays import Matrix, Vector
from systems.compiled import kernel, kernel_part


class KronLosses(NamedTuple):
    """B is symmetric. Without losses it is empty, so that a lossless system costs nothing quadratic."""

    b_per_mw: Matrix
    b0: Vector
    b00_mw: float


def no_losses(unit_count: int) -> KronLosses:
    return KronLosses(np.zeros((0, 0)), np.zeros(unit_count), 0.0)


def largest_incremental_losses(losses: KronLosses, lower_mw: Vector, upper_mw: Vector) -> Vector:
    """For each unit, the most that one more MW from it can add to the loss, anywhere in the box."""
    if not losses.b_per_mw.size:
        return losses.b0
    return losses.b0 + 2.0 * np.maximum(losses.b_per_mw * lower_mw, losses.b_per_mw * upper_mw).sum(axis=1)


@kernel_part
def loss_and_slopes(losses: KronLosses, outputs_mw: Vector, slopes: Vector) -> float:
    """The loss of one dispatch in MW. Fills `slopes` with the incremental losses 2 B P + B0."""
    b_per_mw = losses.b_per_mw
    for unit in range(len(outputs_mw)):
        slopes[unit] = losses.b0[unit]
    if len(b_per_mw) == 0:
        return 0.0
    for other in range(len(outputs_mw)):
        twice_mw = 2.0 * outputs_mw[other]
        for unit in range(len(outputs_mw)):
            slopes[unit] += b_per_mw[other, unit] * twice_mw
    loss_mw = losses.b00_mw
    for unit in range(len(outputs_mw)):
        loss_mw += 0.5 * (slopes[unit] + losses.b0[unit]) * outputs_mw[unit]
    return loss_mw


@kernel
def losses_mw(losses: KronLosses, outputs_mw: Matrix) -> Vector:
    result = np.zeros(len(outputs_mw))
    if len(losses.b_per_mw):
        slopes = np.empty(outputs_mw.shape[1])
        for row in range(len(outputs_mw)):
            result[row] = loss_and_slopes(losses, outputs_mw[row], slopes)
    return result
