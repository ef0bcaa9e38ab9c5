"""CMA-ES (Hansen and Ostermeier, 2001) by `deap.cma`, in descents that each aim at another part of the front.

A descent moves one cloud of samples to the mean of its better half. So it follows the broad shape of a rugged
landscape, where a population would settle in the first dips. Each descent starts from scratch, never from a migrant.
A quarter of each generation is bred as in NSGA-II, to fill the front between the ends of the descents.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from operators.algorithms.genetic import GeneticParameters
from operators.algorithms.nsga2 import Nsga2
from operators.population import Population
from operators.variation.discrete import inherit_categories
from systems.arrays import Indices, Matrix, Vector
from systems.problem import BaseProblem

_STRATEGY = ("centroid", "sigma", "pc", "ps", "C", "diagD", "B", "BD", "update_count")  # DEAP's names
_MOST_VARIABLES = 200
_MOST_ELONGATION = 1e6  # of the cloud, beyond which rounding spoils its covariance
_GOLDEN = (5**0.5 - 1) / 2  # whose multiples spread evenly over 0..1, however few they are


class DescentParameters(GeneticParameters):
    step: float = Field(default=0.25, gt=0, le=1)  # the first sigma, as a share of each variable's range
    last_step: float = Field(default=0.003, gt=0, le=1)  # likewise, at which a descent ends


@dataclass(frozen=True)
class _Ranked:
    """Samples, best first, in place of DEAP's list of individuals, which is slow to build and to sort."""

    places: Matrix

    def sort(self, **_: Any) -> None:
        pass

    def __getitem__(self, best: slice) -> Matrix:
        return self.places[best]


class CmaEs(Nsga2):
    summary = "DEAP's CMA-ES with restarts, for many local optima and variables that interact"
    explores = True
    most_population = 1_000
    parameters: DescentParameters = DescentParameters()
    _strategy: Any = None  # DEAP's object, whose state `memory` holds

    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        if len(problem.lower) > _MOST_VARIABLES:
            return f"its matrices allow at most {_MOST_VARIABLES} variables"
        return None

    def ask(self) -> Matrix:
        problem, memory = self.problem, self.memory
        if not memory or self._is_descent_over():
            self._begin_descent()
        draws = self.rng.standard_normal((self._sample_count, len(problem.lower)))
        # The symmetric root of the covariance does not depend on which eigenvectors a machine's LAPACK chooses.
        root = memory["BD"] @ memory["B"].T
        memory["places"] = memory["centroid"] + memory["sigma"] * draws @ root  # around the unit box
        samples = problem.lower + memory["places"].clip(0, 1) * (problem.upper - problem.lower)
        if len(problem.space.categories.positions):  # which have no covariance
            donors = self.population.variables[self.toolbox.select(self.population, len(samples))]
            inherit_categories(samples, problem.space.categories, self.rng, donors)
        return np.concatenate([samples, self.breed(self.size - len(samples))])

    def tell(self, offspring: Population) -> None:
        super().tell(offspring)
        if not self.memory or len(offspring) < self._sample_count:  # the first generation, or the last
            return
        strategy = self._strategy = self._strategy or self._new_strategy(self.memory["centroid"])
        vars(strategy).update({name: self.memory[name] for name in _STRATEGY})
        strategy.update(_Ranked(self.memory["places"][self._best_first(offspring)]))
        self._remember(strategy)

    @property
    def _sample_count(self) -> int:
        return self.size - self.size // 4

    def _best_first(self, offspring: Population) -> Indices:
        """The samples by violation, and then by their weighted ranks in the objectives, which need no scale."""
        places, count = self.memory["places"], self._sample_count
        ranks = offspring.objectives[:count].argsort(axis=0, kind="stable").argsort(axis=0) / count
        outside = np.square(places - places.clip(0, 1)).mean(axis=1) / self.memory["sigma"] ** 2
        return np.lexsort((ranks @ self.memory["weights"] + outside, offspring.violation[:count]))

    def _is_descent_over(self) -> bool:
        """When its cloud has shrunk, burst or flattened, or after 10 generations a variable and 100 more."""
        widths = self.memory["sigma"] * self.memory["diagD"]  # in ascending order
        is_sound = widths[-1] < min(10.0, _MOST_ELONGATION * widths[0])
        is_wide = widths[len(widths) // 2] > self.parameters.last_step
        return not (is_sound and is_wide) or self.memory["update_count"] > 100 + 10 * len(widths)

    def _begin_descent(self) -> None:
        number = self.memory.get("descents", 0)
        cuts = (0.7 + number * _GOLDEN) * np.arange(1, len(self.problem.objectives)) % 1
        strategy = self._new_strategy(self.rng.uniform(0.3, 0.7, len(self.problem.lower)))
        self._remember(strategy)
        self.memory |= {"descents": number + 1, "weights": np.diff(np.sort(cuts), prepend=0.0, append=1.0)}

    def _remember(self, strategy: Any) -> None:
        self.memory |= {name: getattr(strategy, name) for name in _STRATEGY}
        # In the layout that a checkpoint gives back, or products would round differently after a resume.
        self.memory |= {name: np.ascontiguousarray(self.memory[name]) for name in ("B", "BD", "C")}

    def _new_strategy(self, centre: Vector) -> Any:
        from deap.cma import Strategy  # late, as it imports all of deap.tools

        return Strategy(centre, self.parameters.step, lambda_=self._sample_count)
