"""Differential evolution with Cr = 1, from the parent and with near partners (Li and Zhang, 2009).

Its steps follow the population's own directions, so it does not mind how the variables are turned.
"""

from operators.algorithms.differential import DifferentialEvolution
from operators.population import Population
from operators.variation.equalities import Corrector
from systems.arrays import Matrix


class DeHigh(DifferentialEvolution):
    summary = "Differential evolution that moves all variables at once, for those that depend on each other"
    overlaps = True

    def ask(self) -> Matrix:
        children = super().ask()
        if not self.memory:  # no residuals have been seen
            return children
        return Corrector(self.problem, self.memory).correct(children, self.asked)

    def tell(self, offspring: Population) -> None:
        # Equalities that only the evaluations reveal have no `relaxed` island to see to them.
        if self.residuals is not None and not self.problem.constraints.has_equalities:
            Corrector(self.problem, self.memory).learn(offspring.variables, self.residuals, self.answered)
        super().tell(offspring)
