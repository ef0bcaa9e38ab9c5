"""Whole-population variation. SBX and polynomial mutation are DEAP's, draw for draw, but compiled."""

import numpy as np

from operators.variation.draws import Stream, below, new_stream, uniform
from systems.arrays import Matrix, Vector
from systems.kernels.compiled import kernel, kernel_part
from systems.kernels.elementary import exp, log


def simulated_binary_crossover(
    parents: Matrix, *, rate: float, eta: float, lower: Vector, upper: Vector, rng: np.random.Generator
) -> Matrix:
    """Cross rows 0 and 1, 2 and 3, and so on, each pair with chance `rate`."""
    return _cross_pairs(parents, float(rate), float(eta), lower, upper, new_stream(rng))


def polynomial_mutation(
    variables: Matrix, *, rate: float, eta: float, lower: Vector, upper: Vector, rng: np.random.Generator
) -> Matrix:
    """Change each variable with chance `rate`; one with equal bounds stays."""
    return _mutate(variables, float(rate), float(eta), lower, upper, new_stream(rng))


def differential_trials(
    targets: Matrix, *, scale: float, rate: float, lower: Vector, upper: Vector, rng: np.random.Generator
) -> Matrix:
    """DE/rand/1/bin: one trial per row, from three other rows, clipped to the bounds."""
    return _differential_trials(targets, float(scale), float(rate), lower, upper, new_stream(rng))


@kernel
def _cross_pairs(parents: Matrix, rate: float, eta: float, lower: Vector, upper: Vector, stream: Stream) -> Matrix:
    # Three passes, so that the middle one, which has the powers, runs on vector instructions.
    children = parents.copy()
    places = np.empty((parents.size // 2, 3), np.int64)
    middles, half_gaps, draws = np.empty(len(places)), np.empty(len(places)), np.empty(len(places))
    lows, highs = np.empty(len(places)), np.empty(len(places))
    count = 0
    for row in range(0, len(parents) - 1, 2):
        if uniform(stream) >= rate:
            continue
        for gene in range(len(lower)):
            first, second = parents[row, gene], parents[row + 1, gene]
            if lower[gene] == upper[gene] or uniform(stream) > 0.5 or abs(first - second) <= 1e-14:
                continue
            middles[count], half_gaps[count] = 0.5 * (first + second), 0.5 * abs(first - second)
            lows[count], highs[count], draws[count] = lower[gene], upper[gene], uniform(stream)
            swap = int(uniform(stream) <= 0.5)
            places[count, 0], places[count, 1], places[count, 2] = row + swap, row + 1 - swap, gene
            count += 1
    for side, values in ((-1.0, lows[:count]), (1.0, highs[:count])):
        _spread_towards(values, side, middles, half_gaps, draws, eta)
    for change in range(count):
        gene = places[change, 2]
        children[places[change, 0], gene] = max(lows[change], lower[gene])
        children[places[change, 1], gene] = min(highs[change], upper[gene])
    return children


@kernel_part
def _spread_towards(bounds: Vector, side: float, middles: Vector, half_gaps: Vector, draws: Vector, eta: float) -> None:
    """Replace each bound with the child on its side of the parents' middle."""
    for change in range(len(bounds)):
        beta = side * (bounds[change] - middles[change]) / half_gaps[change]  # the widest spread that fits
        bounds[change] = exp(-(eta + 1.0) * log(max(beta, 1.0)))
    root = 1.0 / (eta + 1.0)
    for change in range(len(bounds)):
        scaled = draws[change] * (2.0 - bounds[change])
        spread = exp(log(min(scaled, 2.0 - scaled)) * (root if scaled <= 1.0 else -root))
        bounds[change] = middles[change] + side * spread * half_gaps[change]


@kernel
def _mutate(variables: Matrix, rate: float, eta: float, lower: Vector, upper: Vector, stream: Stream) -> Matrix:
    mutants = variables.copy()
    for row in range(len(mutants)):
        for gene in range(len(lower)):
            width = upper[gene] - lower[gene]
            if width == 0.0 or uniform(stream) > rate:
                continue
            value, draw = mutants[row, gene], uniform(stream)
            if draw < 0.5:
                blocked = (1.0 - (value - lower[gene]) / width) ** (eta + 1.0)
                step = (2.0 * draw + (1.0 - 2.0 * draw) * blocked) ** (1.0 / (eta + 1.0)) - 1.0
            else:
                blocked = (1.0 - (upper[gene] - value) / width) ** (eta + 1.0)
                step = 1.0 - (2.0 * (1.0 - draw) + (2.0 * draw - 1.0) * blocked) ** (1.0 / (eta + 1.0))
            mutants[row, gene] = min(max(value + step * width, lower[gene]), upper[gene])
    return mutants


@kernel
def _differential_trials(
    targets: Matrix, scale: float, rate: float, lower: Vector, upper: Vector, stream: Stream
) -> Matrix:
    trials = targets.copy()
    count = len(targets)
    for row in range(count):
        base = plus = minus = row
        while count >= 4 and base == row:
            base = below(stream, count)
        while count >= 4 and plus in (row, base):
            plus = below(stream, count)
        while count >= 4 and minus in (row, base, plus):
            minus = below(stream, count)
        forced = below(stream, len(lower))
        for gene in range(len(lower)):
            mutant = targets[base, gene] + scale * (targets[plus, gene] - targets[minus, gene])
            if uniform(stream) <= rate or gene == forced:
                trials[row, gene] = min(max(mutant, lower[gene]), upper[gene])
    return trials
