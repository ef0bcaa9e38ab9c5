"""Everything that a user can set for a run, checked."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from operators.algorithm import OperatorSet
from systems.errors import InputError, unknown_name

Model = TypeVar("Model", bound=BaseModel)


def _split_names(names: Any) -> Any:
    if isinstance(names, str):
        return [name.strip() for name in names.split(",")]
    return names if isinstance(names, Iterable) else [names]


Names = Annotated[list[str], BeforeValidator(_split_names), Field(min_length=1)]
Algorithms = Annotated[list[Any], BeforeValidator(_split_names), Field(min_length=1)]  # names, classes, toolboxes


class Settings(BaseModel):
    """The flags of `islands run`. None leaves the choice to the system or to `islands.plan`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    demand: float | None = None
    losses: Literal["none", "b"] | None = None
    objectives: Names | None = None

    algorithms: Algorithms | None = None
    islands: Annotated[int, Field(ge=1)] | Annotated[list[dict[str, Any]], Field(min_length=1)] | None = None
    population: int = Field(default=100, ge=4)
    operators: OperatorSet = "compiled"

    evaluations: int | None = Field(default=None, ge=1)
    seconds: float | None = Field(default=None, gt=0)
    seed: int = Field(default=0, ge=0)

    topology: str = "ring"
    migrate_every: int | None = Field(default=None, ge=1)
    migrants: int = Field(default=5, ge=0)
    migrant_choice: str = "spread"
    replacement: str = "compete"
    archive: int = Field(default=1000, ge=1)

    backend: Literal["ray", "inline"] = "ray"


def checked(model: type[Model], values: Mapping[str, Any], kind: str = "setting") -> Model:
    """The model built from a user's values, or an InputError about the first one that is wrong."""
    try:
        return model.model_validate(dict(values))
    except ValidationError as failure:
        errors = failure.errors()
    # A setting that may be a number or a list fails as both; the complaint about the type says least.
    error = min(errors, key=lambda each: (each["loc"][:1] != errors[0]["loc"][:1], each["type"].endswith("_type")))
    name = str(error["loc"][0]) if error["loc"] else "the settings"
    if error["type"] == "extra_forbidden":
        raise InputError(unknown_name(kind, name, model.model_fields))
    if error["type"] == "literal_error":
        choices = error["ctx"]["expected"].split("'")[1::2]
        raise InputError(unknown_name(name, str(error["input"]), choices))
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    raise InputError(f"{name} cannot be {error['input']!r}: {cause}.")
