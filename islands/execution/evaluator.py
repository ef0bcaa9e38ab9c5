"""The worker that evaluates chunks of rows for all islands. It loads no algorithm, so its process stays small."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from islands.execution.timing import MOST_SECONDS_UNSAVED
from systems.arrays import Matrix
from systems.errors import InputError
from systems.outcomes import RowOutcome
from systems.problem import BaseProblem
from systems.user.attempts import SimulationError, users_traceback


class Evaluated(NamedTuple):
    rows: list[RowOutcome]  # as far as it came
    error: BaseException | None = None  # for the island whose rows they are to raise


@dataclass(frozen=True)
class Evaluator:
    problem: BaseProblem

    def __str__(self) -> str:
        return self.problem.name

    def step(self, variables: Matrix, *, pulse: Callable[[], None]) -> Evaluated:
        rows: list[RowOutcome] = []
        deadline = time.monotonic() + (math.inf if self.problem.traits.is_vectorised else MOST_SECONDS_UNSAVED)
        try:
            for row in self.problem.row_outcomes(variables):
                rows.append(row)
                pulse()
                if time.monotonic() > deadline:  # its rows are slower than those by which it was sized
                    break
        except (InputError, SimulationError, KeyboardInterrupt) as error:
            return Evaluated(rows, error)
        except (Exception, SystemExit) as error:
            return Evaluated(rows, SimulationError(users_traceback(error)))
        return Evaluated(rows)
