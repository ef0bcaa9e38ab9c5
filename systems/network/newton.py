"""Newton's method on the bus power balances, for LANES candidates at a time, in per unit.

The unknowns are each bus's angle and relative change of magnitude. Arrays with one row per bus hold the
lanes' real parts and then their imaginary parts. A lane stops changing once it is done, so no result
depends on the others in its batch.
"""

import math
from typing import NamedTuple

import numpy as np

from systems.arrays import ComplexMatrix, ComplexVector, Indices, Mask, Matrix, Vector
from systems.compiled import kernel, kernel_routine
from systems.network.block_lu import LANES, Elimination, factor, solve

_MOST_ITERATIONS = 25
_SLOWEST_CONTRACTION = 0.6  # with a shared Jacobian; a slower candidate is better off with its own


class Equations(NamedTuple):
    """The admittance matrix by rows, and which balances each bus must meet (1) or is free of (0)."""

    first: Indices
    columns: Indices
    admittances: ComplexVector
    blocks: Indices  # where each entry goes in the factors
    balances_p: Vector  # 0 at a slack bus
    balances_q: Vector  # 0 where the voltage is held
    elimination: Elimination


@kernel
def iterate(
    equations: Equations, start: ComplexVector, shared: Matrix, injections: ComplexMatrix, tolerance: float
) -> tuple[ComplexMatrix, ComplexVector, Mask]:
    """Voltages, the sum of all bus powers, and whether each candidate converged.

    With `shared` factors every step uses them; when that array is empty, every step has its own Jacobian.
    """
    count, buses = injections.shape
    results, net_power = np.empty((count, buses), np.complex128), np.zeros(count, np.complex128)
    converged = np.zeros(count, np.bool_)
    voltages, wanted = np.empty((buses, 2 * LANES)), np.empty((buses, 2 * LANES))
    powers, steps = np.empty((buses, 2 * LANES)), np.empty((buses, 2 * LANES))
    own = np.empty((0 if len(shared) else buses + 2 * len(equations.elimination.later), 4 * LANES))
    worst, previous, active = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    for offset in range(0, count, LANES):
        lanes = min(LANES, count - offset)
        for bus in range(buses):
            for lane in range(LANES):
                injection = injections[offset + min(lane, lanes - 1), bus]
                voltages[bus, lane], voltages[bus, LANES + lane] = start[bus].real, start[bus].imag
                wanted[bus, lane], wanted[bus, LANES + lane] = injection.real, injection.imag
        for lane in range(LANES):
            active[lane], previous[lane] = lane < lanes, np.inf
        for iteration in range(_MOST_ITERATIONS + 1):
            _mismatches(equations, voltages, wanted, powers, steps, worst)
            remaining = 0.0
            for lane in range(lanes):
                if active[lane] and worst[lane] <= tolerance:
                    active[lane], converged[offset + lane] = 0.0, True
                # The first steps of a distant candidate may well go uphill.
                allowed = _SLOWEST_CONTRACTION * previous[lane] if len(shared) and iteration > 2 else 1e8
                if not worst[lane] < allowed:
                    active[lane] = 0.0
                previous[lane] = worst[lane]
                remaining += active[lane]
            if remaining == 0.0 or iteration == _MOST_ITERATIONS:
                break
            if len(shared):
                solve(equations.elimination, shared, steps, True)
            else:
                _jacobian(equations, voltages, powers, own)
                factor(equations.elimination, own)
                solve(equations.elimination, own, steps, False)
            _advance(voltages, steps, active)
        for lane in range(lanes):
            for bus in range(buses):
                results[offset + lane, bus] = complex(voltages[bus, lane], voltages[bus, LANES + lane])
                # What was asked where it is fixed, so that the sum carries none of the leftover mismatch.
                p = wanted[bus, lane] if equations.balances_p[bus] else powers[bus, lane]
                q = wanted[bus, LANES + lane] if equations.balances_p[bus] else powers[bus, LANES + lane]
                net_power[offset + lane] += complex(p, q)
    return results, net_power, converged


@kernel
def factors_at(equations: Equations, point: ComplexVector) -> Matrix:
    """The factored Jacobian at these voltages, the same in every lane."""
    buses = len(point)
    voltages, powers, unused = np.empty((buses, 2 * LANES)), np.empty((buses, 2 * LANES)), np.zeros((buses, 2 * LANES))
    for bus in range(buses):
        for lane in range(LANES):
            voltages[bus, lane], voltages[bus, LANES + lane] = point[bus].real, point[bus].imag
    blocks = np.empty((buses + 2 * len(equations.elimination.later), 4 * LANES))
    _mismatches(equations, voltages, unused, powers, unused, np.empty(LANES))
    _jacobian(equations, voltages, powers, blocks)
    factor(equations.elimination, blocks)
    return blocks


@kernel_routine
def _mismatches(
    equations: Equations, voltages: Matrix, wanted: Matrix, powers: Matrix, steps: Matrix, worst: Vector
) -> None:
    for lane in range(LANES):
        worst[lane] = 0.0
    for bus in range(len(voltages)):
        power = powers[bus]
        for lane in range(2 * LANES):
            power[lane] = 0.0
        for entry in range(equations.first[bus], equations.first[bus + 1]):
            g, b = equations.admittances[entry].real, equations.admittances[entry].imag
            other = voltages[equations.columns[entry]]
            for lane in range(LANES):
                e, f = other[lane], other[LANES + lane]
                power[lane], power[LANES + lane] = power[lane] + g * e - b * f, power[LANES + lane] + g * f + b * e
        voltage, target, step = voltages[bus], wanted[bus], steps[bus]
        balances_p, balances_q = equations.balances_p[bus], equations.balances_q[bus]
        for lane in range(LANES):  # from the current to S = V conj(I)
            e, f, real, imaginary = voltage[lane], voltage[LANES + lane], power[lane], power[LANES + lane]
            power[lane], power[LANES + lane] = e * real + f * imaginary, f * real - e * imaginary
        for lane in range(LANES):
            p, q = (target[lane] - power[lane]) * balances_p, (target[LANES + lane] - power[LANES + lane]) * balances_q
            step[lane], step[LANES + lane] = p, q
            size = math.fabs(p) + math.fabs(q)
            worst[lane] = worst[lane] if size <= worst[lane] else (size if size < np.inf else np.inf)


@kernel_routine
def _jacobian(equations: Equations, voltages: Matrix, powers: Matrix, blocks: Matrix) -> None:
    """With T = V_i conj(Y_ij V_j): dS_i = (dm_j - j dangle_j) T, and (dm_i + j dangle_i) S_i besides."""
    for block in blocks:
        for lane in range(4 * LANES):
            block[lane] = 0.0
    for bus in range(len(voltages)):
        own, row_p, row_q = voltages[bus], equations.balances_p[bus], equations.balances_q[bus]
        for entry in range(equations.first[bus], equations.first[bus + 1]):
            g, b, column = (
                equations.admittances[entry].real,
                equations.admittances[entry].imag,
                equations.columns[entry],
            )
            other, block = voltages[column], blocks[equations.blocks[entry]]
            turns, swells = equations.balances_p[column], equations.balances_q[column]
            for lane in range(LANES):
                real, imaginary = g * other[lane] - b * other[LANES + lane], g * other[LANES + lane] + b * other[lane]
                p, q = (
                    own[lane] * real + own[LANES + lane] * imaginary,
                    own[LANES + lane] * real - own[lane] * imaginary,
                )
                block[lane], block[LANES + lane] = q * row_p * turns, p * row_p * swells
                block[2 * LANES + lane], block[3 * LANES + lane] = -p * row_q * turns, q * row_q * swells
        block, power = blocks[bus], powers[bus]
        for lane in range(LANES):  # a balance that need not be met becomes "this unknown is zero"
            p, q = power[lane], power[LANES + lane]
            block[lane] += 1.0 - row_p - q * row_p
            block[LANES + lane] += p * row_q
            block[2 * LANES + lane] += p * row_q
            block[3 * LANES + lane] += 1.0 - row_q + q * row_q


@kernel_routine
def _advance(voltages: Matrix, steps: Matrix, active: Vector) -> None:
    """Turn by (1 + j angle / 2) / (1 - j angle / 2), which keeps the magnitude and needs no sine."""
    for bus in range(len(voltages)):
        voltage, step = voltages[bus], steps[bus]
        for lane in range(LANES):
            angle, swell = (step[lane], step[LANES + lane]) if active[lane] else (0.0, 0.0)
            square = 0.25 * angle * angle
            scale = (1.0 + swell) / (1.0 + square)
            cosine, sine, e, f = (1.0 - square) * scale, angle * scale, voltage[lane], voltage[LANES + lane]
            voltage[lane], voltage[LANES + lane] = e * cosine - f * sine, e * sine + f * cosine
