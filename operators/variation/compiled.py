"""Whole-population variation. SBX and polynomial mutation are DEAP's, draw for draw, but compiled."""

import numpy as np

from operators.variation.draws import Stream, below, look_ahead, new_stream, uniform
from systems.arrays import Indices, Matrix, Vector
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
    free = (lower != upper).nonzero()[0]
    return _mutate(variables, float(rate), float(eta), lower, upper, free, new_stream(rng))


def differential_trials(
    targets: Matrix, *, scale: float, rate: float, lower: Vector, upper: Vector, rng: np.random.Generator
) -> Matrix:
    """DE/rand/1/bin: one trial per row, from three other rows, clipped to the bounds."""
    return _differential_trials(targets, float(scale), float(rate), lower, upper, new_stream(rng))


@kernel
def _cross_pairs(parents: Matrix, rate: float, eta: float, lower: Vector, upper: Vector, stream: Stream) -> Matrix:
    # In passes, so that the first has no branch to mispredict, and those with the powers run on vector instructions.
    # Indices are unsigned, or each would be checked for counting from the end.
    children = parents.copy()
    values = children.reshape(-1)  # a gene's partner in the pair is `gene_count` further on
    gene_count = np.uint64(len(lower))
    one = np.uint64(1)
    # A pair takes one draw, and each of its genes up to three: whether it is crossed, its spread, and a swap.
    ahead = np.empty(len(parents) // 2 * (3 * len(lower) + 1) + 1)
    look_ahead(stream, ahead)

    # List the genes to cross. Each gene is written down, and the next overwrites it unless it counts.
    places = np.empty((parents.size // 2 + 1, 3), np.uint64)  # in `values`, among the genes, and in `ahead`
    count = drawn = np.uint64(0)
    for pair in range(len(parents) // 2):
        start = np.uint64(2 * pair) * gene_count
        drawn += one
        for gene in range(gene_count if ahead[drawn - one] < rate else np.uint64(0)):
            if lower[gene] != upper[gene]:
                index = start + gene
                differs = abs(values[index] - values[index + gene_count]) > 1e-14
                is_crossed = np.uint64((ahead[drawn] <= 0.5) & differs)
                places[count, 0] = index
                places[count, 1] = gene
                places[count, 2] = drawn + one
                count += is_crossed
                drawn += one + is_crossed + is_crossed

    # Gather them, and work out the lower and the higher child of each.
    middles = np.empty(count)
    half_gaps = np.empty(count)
    draws = np.empty(count)
    lows, highs = np.empty(count), np.empty(count)
    for change in range(count):
        index = places[change, 0]
        gene = places[change, 1]
        first, second = values[index], values[index + gene_count]
        middles[change] = 0.5 * (first + second)
        half_gaps[change] = 0.5 * abs(first - second)
        lows[change] = lower[gene]
        highs[change] = upper[gene]
        draws[change] = ahead[places[change, 2]]
    for side, bounds in ((-1.0, lows), (1.0, highs)):
        _spread_towards(bounds, side, middles, half_gaps, draws, eta)

    # Hand the two values to the two children, swapped half the time.
    for change in range(count):
        index = places[change, 0]
        gene = places[change, 1]
        swap = gene_count * np.uint64(ahead[places[change, 2] + one] <= 0.5)
        low, high = max(lows[change], lower[gene]), min(highs[change], upper[gene])
        values[index + swap] = low
        values[index + gene_count - swap] = high
    return children


@kernel_part
def _spread_towards(bounds: Vector, side: float, middles: Vector, half_gaps: Vector, draws: Vector, eta: float) -> None:
    """Replace each bound with the child on its side of the parents' middle."""
    # One function to a loop: a processor overlaps the turns of a short loop, but waits for those of a long one.
    for change in range(len(bounds)):
        beta = side * (bounds[change] - middles[change]) / half_gaps[change]  # the widest spread that fits
        bounds[change] = -(eta + 1.0) * log(max(beta, 1.0))
    for change in range(len(bounds)):
        bounds[change] = draws[change] * (2.0 - exp(bounds[change]))
    root = 1.0 / (eta + 1.0)
    for change in range(len(bounds)):
        scaled = bounds[change]
        bounds[change] = log(min(scaled, 2.0 - scaled)) * (root if scaled <= 1.0 else -root)
    for change in range(len(bounds)):
        bounds[change] = middles[change] + side * exp(bounds[change]) * half_gaps[change]


@kernel
def _mutate(
    variables: Matrix, rate: float, eta: float, lower: Vector, upper: Vector, free: Indices, stream: Stream
) -> Matrix:
    mutants = variables.copy()
    count = len(mutants) * len(free)
    changes = 0
    # Each gene takes one draw, and one more if it changes. At first there are enough for one change in eight.
    ahead = np.empty(2 * count)
    look_ahead(stream, ahead[: count + count // 8])
    for place in range(count):
        if ahead[np.uint64(place + changes)] <= rate:
            if changes == count // 8:  # seldom, at the usual rate
                look_ahead(stream, ahead)
            changes += 1
            row = place // len(free)
            gene = free[place % len(free)]
            value = mutants[row, gene]
            draw = ahead[place + changes]
            width = upper[gene] - lower[gene]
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
