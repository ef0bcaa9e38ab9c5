"""Everything that a user can set for a run."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from operators.algorithm import OperatorSet
from systems.options import ProblemOptions
from systems.reading import sizes
from systems.reading.checking import split_names

Algorithms = Annotated[list[Any], BeforeValidator(split_names), Field(min_length=1)]  # names, classes, toolboxes


class Settings(ProblemOptions):
    """The flags of `islands run`. None leaves the choice to `islands.study.defaults`."""

    algorithms: Algorithms | None = None
    islands: Annotated[int, Field(ge=1)] | Annotated[list[dict[str, Any]], Field(min_length=1)] | None = None
    population: int | None = Field(default=None, ge=4)
    operators: OperatorSet = "compiled"

    evaluations: int | None = Field(default=None, ge=1)
    seconds: float | None = Field(default=None, gt=0)
    budget: Literal["adaptive", "equal"] | None = None
    fitted_to: int | None = Field(default=None, ge=0)  # evaluations that the defaults fit, once extended; 0 for none
    seed: int = Field(default=0, ge=0)
    start: Any = None  # known designs; once read, rows of plain values
    stall: int | None = Field(default=None, ge=1)
    callback: Callable[[Any], object] | None = Field(default=None, exclude=True)

    topology: str | None = None
    migrate_every: int | None = Field(default=None, ge=1)
    migrants: int = Field(default=5, ge=0)
    migrant_choice: str | None = None
    replacement: str = "compete"
    archive: int | None = Field(default=None, ge=1, le=sizes.ARCHIVE)

    backend: Literal["auto", "ray", "inline"] = "auto"
    address: str | None = Field(default=None, min_length=1)
    patience: float = Field(default=30, gt=0)  # seconds of silence after which an island may be hung
    cpus: int | None = Field(default=None, ge=1)
    cpus_per_evaluation: float | None = Field(default=None, ge=0.01)
    gpus_per_evaluation: float | None = Field(default=None, ge=0)


class CompareSettings(Settings):
    """The flags of `islands compare`. Budgets and the archive are those of one run of one contender."""

    runs: int = Field(default=25, ge=1, le=sizes.RUNS)
    front: Literal["archive", "population"] = "archive"
    reference: Annotated[str, BeforeValidator(str)] = "pooled"
    raw: bool = False
    baseline: str | None = None


def as_stored(settings: dict[str, Any]) -> dict[str, Any]:
    """Stored settings, with what the first release left unsaid."""
    return {"revision": 1, **settings}


NAMED_REFERENCES = ("pooled", "true", "rcga")  # anything else is a file
