"""The worker that evaluates chunks of rows for all islands."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass

from islands.errors import IslandError
from systems.arrays import Matrix
from systems.errors import InputError
from systems.problem import BaseProblem, Outcomes


@dataclass(frozen=True)
class Evaluator:
    problem: BaseProblem

    def __str__(self) -> str:
        return self.problem.name

    def step(self, variables: Matrix, *, pulse: Callable[[], None]) -> Outcomes | InputError | IslandError:
        """An error is returned, for the island whose rows they are to raise."""
        try:
            outcomes = self.problem.outcomes(variables)
        except InputError as error:
            return error
        except (Exception, SystemExit):
            return IslandError(traceback.format_exc())
        pulse()
        return outcomes
