"""The settings that shape a problem, as opposed to its search."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from systems.checking import split_names
from systems.errors import InputError

Names = Annotated[list[str], BeforeValidator(split_names), Field(min_length=1)]


def _ascending_pair(limits: list[float]) -> list[float]:
    if len(limits) != 2 or not 0 <= limits[0] < limits[1]:
        raise ValueError("it should be the least and the most voltage, such as 0.95,1.05")
    return limits


class ProblemOptions(BaseModel):
    """None leaves the choice to the system."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    demand: float | None = None
    losses: Literal["none", "b", "ac"] | None = None
    objectives: Names | None = None
    network: Annotated[str, BeforeValidator(str)] | None = None
    enforce: Annotated[list[Literal["voltage", "loading"]], BeforeValidator(split_names)] | None = None
    voltage_limits: Annotated[list[float], BeforeValidator(split_names), AfterValidator(_ascending_pair)] | None = None
    planning: dict[str, Any] | None = None

    def refuse(self, system: str, why: str, *names: str) -> None:
        """Options that would have no effect are errors."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{system} {why}, so the setting {name!r} does not apply.")
