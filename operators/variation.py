"""Whole-population variation. SBX and polynomial mutation are DEAP's, draw for draw, but compiled."""

import numpy as np

from operators.draws import Stream, below, new_stream, uniform
from systems.arrays import Matrix, Vector
from systems.compiled import kernel, kernel_part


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
def _cross_pairs(
    parents: Matrix, rate: float, eta: float, lower: Vector, upper: Vector, stream: Stream
) -> Matrix:
    children = parents.copy()
    for row in range(0, len(parents) - 1, 2):
        if uniform(stream) >= rate:
            continue
        for gene in range(len(lower)):
            first, second = parents[row, gene], parents[row + 1, gene]
            if lower[gene] == upper[gene] or uniform(stream) > 0.5 or abs(first - second) <= 1e-14:
                continue
            low, high = min(first, second), max(first, second)
            gap, draw = high - low, uniform(stream)
            low_reach = _reach(1.0 + 2.0 * (low - lower[gene]) / gap, eta, draw)
            high_reach = _reach(1.0 + 2.0 * (upper[gene] - high) / gap, eta, draw)
            low_spread = low_reach ** (1.0 / (eta + 1.0))
            high_spread = low_spread if high_reach == low_reach else high_reach ** (1.0 / (eta + 1.0))
            swap = int(uniform(stream) <= 0.5)
            children[row + swap, gene] = max(0.5 * (low + high - low_spread * gap), lower[gene])
            children[row + 1 - swap, gene] = min(0.5 * (low + high + high_spread * gap), upper[gene])
    return children


@kernel_part
def _reach(beta: float, eta: float, draw: float) -> float:
    """Deb's spread factor to the power eta + 1, where beta is the largest spread inside the bound."""
    exponent = int(eta) + 1
    if exponent != eta + 1.0:
        alpha = 2.0 - beta ** -(eta + 1.0)
    else:  # repeated squaring is several times faster than pow
        power = 1.0
        while exponent:
            power *= beta if exponent & 1 else 1.0
            beta *= beta
            exponent >>= 1
        alpha = 2.0 - 1.0 / power
    scaled = draw * alpha
    return scaled if scaled <= 1.0 else 1.0 / (2.0 - scaled)


@kernel
def _mutate(
    variables: Matrix, rate: float, eta: float, lower: Vector, upper: Vector, stream: Stream
) -> Matrix:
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
