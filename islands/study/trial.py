"""Try an algorithm on made-up values, so that one which breaks permutations is refused before any are paid for."""

from contextlib import suppress

import numpy as np

from islands.archipelago.candidates import has_true_permutations
from operators.algorithm import Algorithm, Habitat, Parameters
from operators.population import Population

_GENERATIONS = 3


def keeps_permutations(kind: type[Algorithm], parameters: Parameters, habitat: Habitat) -> bool:
    with suppress(Exception):  # the run itself shows any other fault, with its traceback
        algorithm = kind(habitat, parameters)
        for generation in range(_GENERATIONS):
            candidates = np.array(algorithm.ask() if generation else algorithm.start(), float, order="C")
            if not has_true_permutations(habitat.problem.space, candidates):
                return False
            count = len(candidates)
            objectives = habitat.rng.random((count, len(habitat.problem.objectives)))
            algorithm.tell(Population(candidates, objectives, np.zeros(count), np.zeros((count, 2), np.int64)))
    return True
