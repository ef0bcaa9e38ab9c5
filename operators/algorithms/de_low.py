"""DE/rand/1/bin with Cr = 0.1 (Storn and Price, 1997), which searches along the axes."""

from operators.algorithms.differential import DifferentialEvolution, DifferentialParameters


class DeLow(DifferentialEvolution):
    summary = "Differential evolution that moves few variables at a time, for those that act alone"
    steps_from_parent = False
    parameters = DifferentialParameters(crossover_rate=0.1, full_steps=0.0, neighbour_mating=0.0)
