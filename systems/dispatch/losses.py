"""Kron's loss formula: loss = P' B P + B0' P + B00, in MW."""

import math
from typing import NamedTuple

import numpy as np

from systems.arrays import Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part


class KronLosses(NamedTuple):
    """The coefficients of the formula. B is symmetric. Without losses it is empty, and costs nothing quadratic."""

    b_per_mw: Matrix
    b0: Vector
    b00_mw: float


class IndefiniteLossesError(Exception):
    """B is not positive semidefinite."""


def no_losses(unit_count: int) -> KronLosses:
    return KronLosses(np.zeros((0, 0)), np.zeros(unit_count), 0.0)


def loss_in_numpy_mw(losses: KronLosses, outputs_mw: Vector) -> float:
    """The loss of one dispatch. It uses no kernel, so that bad input is refused without waiting for the compiler."""
    b_per_mw, b0, b00_mw = losses
    return float(outputs_mw @ b_per_mw @ outputs_mw + b0 @ outputs_mw + b00_mw) if b_per_mw.size else 0.0


def losses_by_period_mw(losses: KronLosses, schedule_mw: Matrix) -> Vector:
    """The loss in each period of a schedule."""
    b_per_mw, b0, b00_mw = losses
    if not b_per_mw.size:
        return np.zeros(schedule_mw.shape[1])
    return (schedule_mw * (b_per_mw @ schedule_mw)).sum(axis=0) + b0 @ schedule_mw + b00_mw


def incremental_losses(losses: KronLosses, schedule_mw: Matrix) -> Matrix:
    """By unit and period, what one more MW adds to the loss."""
    b_per_mw, b0, _ = losses
    return 2 * b_per_mw @ schedule_mw + b0[:, np.newaxis] if b_per_mw.size else np.zeros(schedule_mw.shape)


def largest_incremental_losses(losses: KronLosses, lower_mw: Vector, upper_mw: Vector) -> Vector:
    """For each unit, the most that one more MW from it can add to the loss, anywhere in the box."""
    if not losses.b_per_mw.size:
        return losses.b0
    return losses.b0 + 2.0 * np.maximum(losses.b_per_mw * lower_mw, losses.b_per_mw * upper_mw).sum(axis=1)


def diagonal_bounds(losses: KronLosses) -> Matrix:
    """Two rows, e and d, with diag(e) <= B <= diag(d) as quadratic forms; both are multiples of B's diagonal."""
    b_per_mw = losses.b_per_mw
    if not b_per_mw.any():
        return np.zeros((2, len(losses.b0)))
    diagonal = np.abs(b_per_mw.diagonal())
    diagonal = np.where(diagonal > 0, diagonal, diagonal.max() or 1.0)
    least, most = np.linalg.eigvalsh(b_per_mw / np.sqrt(np.outer(diagonal, diagonal)))[[0, -1]]
    if least < -1e-9:
        raise IndefiniteLossesError("the B matrix is not positive semidefinite, so the loss is not convex")
    # Rounded outwards, which covers the solver's error and hides its last digits, as they vary with threads.
    return np.outer([math.floor(least * 1e6 - 0.5) / 1e6, math.ceil(most * 1e6 + 0.5) / 1e6], diagonal)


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
    """The loss of each dispatch."""
    result = np.zeros(len(outputs_mw))
    if len(losses.b_per_mw):
        slopes = np.empty(outputs_mw.shape[1])
        for row in range(len(outputs_mw)):
            result[row] = loss_and_slopes(losses, outputs_mw[row], slopes)
    return result
