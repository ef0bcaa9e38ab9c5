"""Differential evolution with Cr = 1, from the parent and with near partners (Li and Zhang, 2009).

Its steps follow the population's own directions, so it does not mind how the variables are turned.
"""

from operators.algorithms.differential import DifferentialEvolution


class DeHigh(DifferentialEvolution):
    summary = "Differential evolution that moves all variables at once, for those that depend on each other"
