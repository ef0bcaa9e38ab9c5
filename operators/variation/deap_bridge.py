"""Lift DEAP's per-individual operators into whole-population slots."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from systems.arrays import Matrix, Vector


def global_generators() -> tuple[Any, Any]:
    """The objects behind the functions of `random` and of `numpy.random`."""
    return random.random.__self__, np.random.mtrand._rand  # type: ignore[attr-defined]


def global_generator(index: int) -> Any:
    """One of `global_generators`. A pickle refers to it through this function, so that it is not copied."""
    return global_generators()[index]


@contextmanager
def seeded_globals(rng: np.random.Generator) -> Iterator[None]:
    """Seed the global generators, which DEAP draws from, out of the island's; and put them back afterwards."""
    python_state = random.getstate()
    numpy_state = np.random.get_state()  # noqa: NPY002
    random.seed(int(rng.integers(2**63)))
    np.random.seed(int(rng.integers(2**32)))  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def mate_pairs(mate: Callable[[Any, Any], Any], parents: Matrix, rate: float) -> Matrix:
    """Apply a DEAP crossover to rows 0 and 1, 2 and 3, and so on, each pair with chance `rate`."""
    children = parents.tolist()
    for row in range(0, len(children) - 1, 2):
        if random.random() < rate:
            children[row], children[row + 1] = mate(children[row], children[row + 1])
    return np.array(children, dtype=float)


def mutate_rows(mutate: Callable[[Any], Any], variables: Matrix) -> Matrix:
    """Apply a DEAP mutation to every row."""
    return np.array([mutate(row)[0] for row in variables.tolist()], dtype=float)


def simulated_binary_crossover(
    parents: Matrix, *, rate: float, eta: float, lower: Vector, upper: Vector, rng: np.random.Generator
) -> Matrix:
    from deap.tools import cxSimulatedBinaryBounded

    free = lower < upper
    mate = partial(cxSimulatedBinaryBounded, eta=eta, low=lower[free].tolist(), up=upper[free].tolist())
    children = parents.copy()
    with seeded_globals(rng):
        children[:, free] = mate_pairs(mate, parents[:, free], rate)
    return children


def polynomial_mutation(
    variables: Matrix, *, rate: float, eta: float, lower: Vector, upper: Vector, rng: np.random.Generator
) -> Matrix:
    from deap.tools import mutPolynomialBounded

    free = lower < upper  # DEAP divides by the width of the bounds
    mutate = partial(mutPolynomialBounded, eta=eta, low=lower[free].tolist(), up=upper[free].tolist(), indpb=rate)
    mutants = variables.copy()
    with seeded_globals(rng):
        mutants[:, free] = mutate_rows(mutate, variables[:, free])
    return mutants
