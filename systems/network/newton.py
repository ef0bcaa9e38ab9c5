"""Newton's method on the bus power balances, for LANES candidates at a time, in per unit.

The unknowns are each bus's angle and relative change of magnitude. Arrays with one row per bus hold the
lanes' real parts and then their imaginary parts. A lane stops changing once it is done, so no result
depends on the others in its batch.
"""

import math
from typing import NamedTuple

import numpy as np

from systems.arrays import ComplexMatrix, ComplexVector, Indices, Mask, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part, kernel_routine, kernel_with_arrays
from systems.network.block_lu import LANES, Elimination, factor, solve

_MOST_CHORD_STEPS = 25
_SLOWEST_CONTRACTION = 0.6  # with a shared Jacobian; a slower candidate is better off with its own
_MOST_NEWTON_STEPS = 40
_MOST_TURN_RAD, _MOST_SWELL = 0.7, 0.2  # in one Newton step, so that it does not leap to another solution
_LEAST_DAMPING = 0.005  # a step that must be cut further comes from a Jacobian that is all but singular
_MOST_STEPS_ASTRAY = 3  # beyond a nose
_NEAR_ENOUGH = 1e-2  # the last step while the slack is shared


class Equations(NamedTuple):
    """The admittance matrix by rows, and which balances each bus must meet (1) or is free of (0)."""

    first: Indices
    columns: Indices
    admittances: ComplexVector
    blocks: Indices  # where each entry goes in the factors
    balances_p: Vector  # 0 at a slack bus
    balances_q: Vector  # 0 where the voltage is held
    elimination: Elimination


class Demands(NamedTuple):
    """What each candidate asks of the network."""

    injections_mva: ComplexMatrix
    base_mva: float
    held: Indices  # the buses whose voltage is held
    set_points: Matrix  # by candidate and held bus; without rows, they stay as they start


class _Lanes(NamedTuple):
    """Working space for the candidates at hand."""

    voltages: Matrix
    wanted: Matrix  # P and Q, but for a held bus P and its set point
    powers: Matrix
    steps: Matrix  # the mismatches, and then the change that removes them
    worst: Vector  # mismatch
    active: Vector  # the share of its step that a lane takes


Solutions = tuple[ComplexMatrix, ComplexMatrix, Mask]  # voltages, what the held buses supply in MVA, and convergence


@kernel
def chord_steps(
    equations: Equations, start: ComplexVector, shared: Matrix, demands: Demands, tolerance: float
) -> Solutions:
    """Solve each candidate from `start`, with the `shared` factors in every step.

    Such steps converge only on their own side of any nose.
    """
    count, buses = demands.injections_mva.shape
    solved_pu = np.empty((count, buses), np.complex128)
    supplied_mva = np.empty((count, len(demands.held)), np.complex128)
    converged = np.zeros(count, np.bool_)
    work = _new_lanes(buses)
    previous = np.empty(LANES)  # each lane's worst mismatch one step ago
    for offset in range(0, count, LANES):
        lanes = _load(demands, offset, work)
        _fill_all_lanes(work.voltages, start)
        for iteration in range(_MOST_CHORD_STEPS + 1):
            _mismatches(equations, demands, work)
            remaining = 0.0
            for lane in range(lanes):
                if work.active[lane] and work.worst[lane] <= tolerance:
                    work.active[lane] = 0.0
                    converged[offset + lane] = True
                # The first steps of a distant candidate may well go uphill.
                if not work.worst[lane] < (_SLOWEST_CONTRACTION * previous[lane] if iteration > 2 else 1e8):
                    work.active[lane] = 0.0
                previous[lane] = work.worst[lane]
                remaining += work.active[lane]
            if remaining == 0.0 or iteration == _MOST_CHORD_STEPS:
                break
            solve(equations.elimination, shared, work.steps, True)
            _advance(work.voltages, work.steps, work.active)
        _unload(equations, demands, offset, work, solved_pu, supplied_mva)
    return solved_pu, supplied_mva, converged


@kernel
def newton_steps(
    equations: Equations, starts: ComplexMatrix, demands: Demands, shares: Vector, negatives: int, tolerance: float
) -> Solutions:
    """Solve each candidate from its start, with a Jacobian of its own in every step.

    A solution counts only if its Jacobian has so many `negatives` among its pivots.
    With `shares`, the buses take up the imbalance in those proportions, and the solution is a rough one.
    """
    count, buses = demands.injections_mva.shape
    solved_pu = np.empty((count, buses), np.complex128)
    supplied_mva = np.empty((count, len(demands.held)), np.complex128)
    converged = np.zeros(count, np.bool_)
    work = _new_lanes(buses)
    blocks = np.empty((buses + 2 * len(equations.elimination.later), 4 * LANES))
    found = np.empty(LANES)  # negative pivots
    astray = np.empty(LANES)  # steps taken with another number of them
    sizes = np.empty(LANES)  # of the last step
    responses = np.empty((buses, 2 * LANES))  # these two are working space for sharing the slack
    sums = np.empty((2, LANES))
    for offset in range(0, count, LANES):
        lanes = _load(demands, offset, work)
        for lane in range(LANES):
            found[lane] = negatives
            astray[lane] = 0
            sizes[lane] = np.inf
            for bus in range(buses):
                start = starts[offset + min(lane, lanes - 1), bus]
                work.voltages[bus, lane], work.voltages[bus, LANES + lane] = start.real, start.imag
        for iteration in range(_MOST_NEWTON_STEPS + 1):
            _mismatches(equations, demands, work)
            remaining = 0.0
            for lane in range(lanes):
                is_done = sizes[lane] <= _NEAR_ENOUGH if len(shares) else work.worst[lane] <= tolerance
                if work.active[lane] and is_done:
                    work.active[lane] = 0.0
                    converged[offset + lane] = found[lane] == negatives
                remaining += work.active[lane]
            if remaining == 0.0 or iteration == _MOST_NEWTON_STEPS:
                break

            _jacobian(equations, work.voltages, work.powers, blocks)
            factor(equations.elimination, blocks)
            _count_negative_pivots(blocks, buses, found)
            solve(equations.elimination, blocks, work.steps, False)
            if len(shares):
                for bus in range(buses):
                    for lane in range(LANES):
                        responses[bus, lane], responses[bus, LANES + lane] = shares[bus] * equations.balances_p[bus], 0
                solve(equations.elimination, blocks, responses, False)
                _share_the_slack(equations, shares, responses, sums, work)

            _measure(work.steps, sizes)
            for lane in range(lanes):
                astray[lane] += found[lane] != negatives
                goes_on = work.active[lane] and astray[lane] <= _MOST_STEPS_ASTRAY and sizes[lane] * _LEAST_DAMPING < 1
                work.active[lane] = 1.0 / max(sizes[lane], 1.0) if goes_on else 0.0
            _advance(work.voltages, work.steps, work.active)
        _unload(equations, demands, offset, work, solved_pu, supplied_mva)
    return solved_pu, supplied_mva, converged


@kernel
def factors_at(equations: Equations, point: ComplexVector) -> tuple[Matrix, int]:
    """The factored Jacobian at these voltages, the same in every lane, and how many of its pivots are negative."""
    buses = len(point)
    voltages = np.empty((buses, 2 * LANES))
    powers = np.empty((buses, 2 * LANES))
    found = np.empty(LANES)
    _fill_all_lanes(voltages, point)
    for bus in range(buses):
        _power(equations, voltages, bus, powers[bus])
    blocks = np.empty((buses + 2 * len(equations.elimination.later), 4 * LANES))
    _jacobian(equations, voltages, powers, blocks)
    factor(equations.elimination, blocks)
    _count_negative_pivots(blocks, buses, found)
    return blocks, int(found[0])


@kernel_with_arrays
def _new_lanes(buses: int) -> _Lanes:
    by_bus = (buses, 2 * LANES)
    return _Lanes(
        np.empty(by_bus), np.empty(by_bus), np.empty(by_bus), np.empty(by_bus), np.empty(LANES), np.empty(LANES)
    )


@kernel_part
def _fill_all_lanes(voltages: Matrix, point: ComplexVector) -> None:
    for bus in range(len(voltages)):
        for lane in range(LANES):
            voltages[bus, lane], voltages[bus, LANES + lane] = point[bus].real, point[bus].imag


@kernel_routine
def _load(demands: Demands, offset: int, work: _Lanes) -> int:
    """Put the next candidates in the lanes, and count them. The last also fills the lanes that are left."""
    lanes = min(LANES, len(demands.injections_mva) - offset)
    per_mva = 1.0 / demands.base_mva
    for lane in range(LANES):
        work.active[lane] = lane < lanes
        row = offset + min(lane, lanes - 1)
        for bus in range(len(work.wanted)):
            injection = demands.injections_mva[row, bus]
            work.wanted[bus, lane], work.wanted[bus, LANES + lane] = injection.real * per_mva, injection.imag * per_mva
        for place in range(demands.set_points.shape[1]):
            work.wanted[demands.held[place], LANES + lane] = demands.set_points[row, place]
    return lanes


@kernel_routine
def _unload(
    equations: Equations, demands: Demands, offset: int, work: _Lanes, voltages: ComplexMatrix, supplied: ComplexMatrix
) -> None:
    """Copy the lanes' results to their candidates' rows of `voltages` and `supplied`."""
    for lane in range(min(LANES, len(voltages) - offset)):
        for bus in range(len(work.voltages)):
            voltages[offset + lane, bus] = complex(work.voltages[bus, lane], work.voltages[bus, LANES + lane])
        for place, bus in enumerate(demands.held):
            given = demands.injections_mva[offset + lane, bus]
            p_mw = 0.0 if equations.balances_p[bus] else work.powers[bus, lane] * demands.base_mva - given.real
            q_mvar = work.powers[bus, LANES + lane] * demands.base_mva - given.imag
            supplied[offset + lane, place] = complex(p_mw, q_mvar)


@kernel_part
def _power(equations: Equations, voltages: Matrix, bus: int, power: Vector) -> None:
    """Fill `power` with S = V conj(I) at one bus. It holds the current I on the way; Y = g + jb and V = e + jf."""
    for lane in range(2 * LANES):
        power[lane] = 0.0
    for entry in range(equations.first[bus], equations.first[bus + 1]):
        g, b = equations.admittances[entry].real, equations.admittances[entry].imag
        other = voltages[equations.columns[entry]]
        for lane in range(LANES):
            e, f = other[lane], other[LANES + lane]
            power[lane], power[LANES + lane] = power[lane] + g * e - b * f, power[LANES + lane] + g * f + b * e
    voltage = voltages[bus]
    for lane in range(LANES):
        e, f = voltage[lane], voltage[LANES + lane]
        real, imaginary = power[lane], power[LANES + lane]
        power[lane], power[LANES + lane] = e * real + f * imaginary, f * real - e * imaginary


@kernel_routine
def _mismatches(equations: Equations, demands: Demands, work: _Lanes) -> None:
    """Work out each bus's power, its mismatch into `work.steps`, and each lane's worst mismatch."""
    worst = work.worst
    for lane in range(LANES):
        worst[lane] = 0.0
    for bus in range(len(work.voltages)):
        voltage = work.voltages[bus]
        target = work.wanted[bus]
        power = work.powers[bus]
        step = work.steps[bus]
        _power(equations, work.voltages, bus, power)
        balances_p, balances_q = equations.balances_p[bus], equations.balances_q[bus]
        for lane in range(LANES):
            p = (target[lane] - power[lane]) * balances_p
            q = (target[LANES + lane] - power[LANES + lane]) * balances_q
            step[lane], step[LANES + lane] = p, q
            worst[lane] = _larger(worst[lane], math.fabs(p) + math.fabs(q))
        if len(demands.set_points) and not balances_q:
            for lane in range(LANES):
                swell = target[LANES + lane] / math.sqrt(voltage[lane] ** 2 + voltage[LANES + lane] ** 2) - 1.0
                step[LANES + lane] = swell
                worst[lane] = _larger(worst[lane], math.fabs(swell))


@kernel_part
def _larger(largest: float, size: float) -> float:
    """The larger of the two, where a size of NaN counts as infinite."""
    return largest if size <= largest else (size if size < np.inf else np.inf)


@kernel_routine
def _jacobian(equations: Equations, voltages: Matrix, powers: Matrix, blocks: Matrix) -> None:
    """Fill `blocks` with the Jacobian of the powers, by angle and relative magnitude m.

    With T = V_i conj(Y_ij V_j): dS_i = (dm_j - j dangle_j) T, and (dm_i + j dangle_i) S_i besides.
    """
    for block in blocks:
        for lane in range(4 * LANES):
            block[lane] = 0.0
    for bus in range(len(voltages)):
        voltage = voltages[bus]
        row_p, row_q = equations.balances_p[bus], equations.balances_q[bus]
        for entry in range(equations.first[bus], equations.first[bus + 1]):
            g, b = equations.admittances[entry].real, equations.admittances[entry].imag
            column = equations.columns[entry]
            other = voltages[column]
            block = blocks[equations.blocks[entry]]
            turns = equations.balances_p[column]  # the angle of a slack bus is fixed
            for lane in range(LANES):
                real, imaginary = g * other[lane] - b * other[LANES + lane], g * other[LANES + lane] + b * other[lane]
                p = voltage[lane] * real + voltage[LANES + lane] * imaginary
                q = voltage[LANES + lane] * real - voltage[lane] * imaginary
                block[lane], block[LANES + lane] = q * row_p * turns, p * row_p
                block[2 * LANES + lane], block[3 * LANES + lane] = -p * row_q * turns, q * row_q
        block = blocks[bus]
        power = powers[bus]
        for lane in range(LANES):  # a balance that need not be met becomes "this unknown is as given"
            p, q = power[lane], power[LANES + lane]
            block[lane] += 1.0 - row_p - q * row_p
            block[LANES + lane] += p * row_p
            block[2 * LANES + lane] += p * row_q
            block[3 * LANES + lane] += 1.0 - row_q + q * row_q


@kernel_routine
def _count_negative_pivots(blocks: Matrix, buses: int, counts: Vector) -> None:
    """Count, in each lane, the pivot blocks' eigenvalues on or near the negative axis. A resistor's are imaginary."""
    for lane in range(LANES):
        counts[lane] = 0.0
    for bus in range(buses):
        pivot = blocks[bus]
        for lane in range(LANES):
            trace = pivot[lane] + pivot[3 * LANES + lane]
            determinant = pivot[lane] * pivot[3 * LANES + lane] - pivot[LANES + lane] * pivot[2 * LANES + lane]
            counts[lane] += 1.0 if determinant < 0.0 else 2.0 * (trace < 0.0 and trace * trace > determinant)


@kernel_routine
def _share_the_slack(equations: Equations, shares: Vector, responses: Matrix, sums: Matrix, work: _Lanes) -> None:
    """Add so much of the `responses` to the shares that the slack buses, too, supply only their own share."""
    excess, relief = sums[0], sums[1]  # at the slack buses: after the step, and for each unit that is shared
    for lane in range(LANES):
        excess[lane] = relief[lane] = 0.0
    for bus in range(len(shares)):
        if equations.balances_p[bus]:
            continue
        for lane in range(LANES):
            excess[lane] += work.powers[bus, lane] * (1.0 + work.steps[bus, LANES + lane]) - work.wanted[bus, lane]
            relief[lane] += shares[bus]
            here = complex(work.voltages[bus, lane], work.voltages[bus, LANES + lane])
            for entry in range(equations.first[bus], equations.first[bus + 1]):
                other = equations.columns[entry]
                there = complex(work.voltages[other, lane], work.voltages[other, LANES + lane])
                term = here * (equations.admittances[entry] * there).conjugate()  # T, as in the Jacobian
                excess[lane] += term.imag * work.steps[other, lane] + term.real * work.steps[other, LANES + lane]
                relief[lane] -= term.imag * responses[other, lane] + term.real * responses[other, LANES + lane]
    for bus in range(len(shares)):
        for lane in range(2 * LANES):
            work.steps[bus, lane] += excess[lane % LANES] / relief[lane % LANES] * responses[bus, lane]


@kernel_routine
def _measure(steps: Matrix, sizes: Vector) -> None:
    """Fill `sizes` with each lane's step, as a multiple of the longest that may be taken."""
    for lane in range(LANES):
        sizes[lane] = 0.0
    for step in steps:
        for lane in range(LANES):
            size = math.fabs(step[lane]) * (1 / _MOST_TURN_RAD) + math.fabs(step[LANES + lane]) * (1 / _MOST_SWELL)
            sizes[lane] = _larger(sizes[lane], size)


@kernel_routine
def _advance(voltages: Matrix, steps: Matrix, active: Vector) -> None:
    """Move each lane's voltages by its `active` share of its step.

    They turn by (1 + j angle / 2) / (1 - j angle / 2), which keeps the magnitude and needs no sine.
    """
    for bus in range(len(voltages)):
        voltage = voltages[bus]
        step = steps[bus]
        for lane in range(LANES):
            share = active[lane]
            angle, swell = (share * step[lane], share * step[LANES + lane]) if share else (0.0, 0.0)
            square = 0.25 * angle * angle
            scale = (1.0 + swell) / (1.0 + square)
            cosine, sine = (1.0 - square) * scale, angle * scale
            e, f = voltage[lane], voltage[LANES + lane]
            voltage[lane], voltage[LANES + lane] = e * cosine - f * sine, e * sine + f * cosine
