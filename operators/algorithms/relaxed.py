"""Push and pull (Fan and others, 2019): ignore the constraints, then tolerate less and less of a violation.

Equalities leave too thin a region for that alone, so children are also moved onto them.
"""

from dataclasses import replace

import numpy as np
from deap.base import Toolbox

from operators.algorithms.differential import DifferentialEvolution, DifferentialParameters
from operators.algorithms.genetic import Chance
from operators.population import Population
from operators.variation.equalities import Corrector
from operators.variation.selection import binary_tournament
from systems.arrays import Matrix


class RelaxedParameters(DifferentialParameters):
    ignoring_until: Chance = 0.4  # shares of the run
    tolerating_until: Chance = 0.8


class Relaxed(DifferentialEvolution):
    summary = "Relaxes the constraints to cross infeasible regions, and moves its offspring onto equalities"
    overlaps = True
    shelter = 0.8
    parameters: RelaxedParameters = RelaxedParameters()

    @classmethod
    def needs_shelter(cls, parameters: RelaxedParameters, population: Population, progress: float) -> bool:
        """Not if it has ignored the constraints and is feasible all the same, as nothing is then to be pulled back."""
        return progress < parameters.ignoring_until or not population.feasible.all()

    def equip(self, toolbox: Toolbox) -> None:
        super().equip(toolbox)
        toolbox.register("select", binary_tournament, rng=self.rng)
        toolbox.register("mate", self.crossover(rate=0.9, eta=15))

    def ask(self) -> Matrix:
        crossed = self.brood // 4
        children = self.breed_by_differences(self.brood) if not crossed else self._of_both_kinds(crossed)
        return Corrector(self.problem, self.memory).correct(self.rng.permutation(children), self.asked)

    def tell(self, offspring: Population) -> None:
        if self.residuals is not None:
            Corrector(self.problem, self.memory).learn(offspring.variables, self.residuals, self.answered)
        super().tell(offspring)

    def settle(self, pool: Population) -> None:
        is_tolerated = (pool.violation <= self._tolerance(pool)) & np.isfinite(pool.objectives[:, 0])
        eased = replace(pool, violation=np.where(is_tolerated, 0.0, pool.violation))
        self.population = pool.take(self.toolbox.survive(eased, self.size))

    def _of_both_kinds(self, crossed: int) -> Matrix:
        return np.concatenate([self.breed(crossed), self.breed_by_differences(self.brood - crossed)])

    def _tolerance(self, pool: Population) -> float:
        """The violation that counts as none: any at first, then one that shrinks from the median to zero."""
        has_equalities = self.problem.constraints.has_equalities
        start = 0.0 if has_equalities else self.parameters.ignoring_until
        end = self.parameters.tolerating_until
        if self.progress >= end:
            return 0.0
        if self.progress < start:
            return np.inf
        if "tolerance" not in self.memory:
            violations = (self.population or pool).violation
            violations = violations[(violations > 0) & (violations < np.inf)]
            self.memory["tolerance"] = float(np.median(violations)) if len(violations) else 0.0
        power = 20 if has_equalities else 2  # corrected children soon make a tolerance needless
        return self.memory["tolerance"] * ((end - self.progress) / (end - start)) ** power
