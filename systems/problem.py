"""What an algorithm may know about a problem."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from systems.arrays import Matrix, Vector


@dataclass(frozen=True)
class About:
    """Words that travel with a system's numbers."""

    title: str = ""
    credit: str = ""
    stand_in: str = ""  # which data are stand-ins; empty when none are
    measures: Mapping[str, str] = field(default_factory=dict)  # objective -> unit, such as $/h


class BaseProblem(ABC):
    """Objectives to minimise over a box. Every method takes a whole population, one row each."""

    name: str
    about: About
    objectives: tuple[str, ...]
    lower: Vector
    upper: Vector
    rounding = 0.0  # the relative change in an objective that is noise, not progress

    @abstractmethod
    def evaluate(self, variables: Matrix) -> tuple[Matrix, Vector]:
        """Objective values, and each row's constraint violation: zero when it is feasible."""

    def repair(self, variables: Matrix) -> Matrix:
        """Rows moved towards feasibility. The argument is left unchanged."""
        return variables

    def columns(self, variables: Matrix) -> dict[str, Any]:
        """The named columns that describe these rows in a result."""
        return {f"x{index + 1}": column for index, column in enumerate(variables.T)}

    def facts(self) -> dict[str, Any]:
        """Plain values that identify this instance in a result's summary."""
        return {}

    def description(self) -> dict[str, Any]:
        return {"name": self.name, **asdict(self.about), **self.facts()}

    def explain_violation(self, variables: Vector) -> str:
        """Why one row is infeasible, in the problem's own terms."""
        return "it breaks the constraints"
