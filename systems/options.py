"""The settings that shape a problem, as opposed to its search."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer

from systems.caps import Cap
from systems.errors import InputError
from systems.reading.checking import split_names
from systems.reading.net_in_memory import NetInMemory, is_net
from systems.reading.session import FileOptions
from systems.revisions import REVISION, Rules, rules_of

Names = Annotated[list[str], BeforeValidator(split_names), Field(min_length=1)]
Limit = Literal["voltage", "loading", "reactive", "angle", "all"]
NETWORK_SETTINGS = ("enforce", "controls", "voltage_limits")  # those that need a power flow


def _network(given: Any) -> str | NetInMemory | None:
    return NetInMemory(given) if is_net(given) else given if isinstance(given, NetInMemory | None) else str(given)


def _limits(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _ascending_pair(limits: list[float]) -> list[float]:
    if len(limits) != 2 or not 0 <= limits[0] < limits[1]:
        raise ValueError("it should be the least and the most voltage, such as 0.95,1.05")
    return limits


class ProblemOptions(FileOptions):
    """None leaves the choice to the system."""

    demand: float | None = None
    reserve: float | str | None = None  # in MW, or a percentage of the demand
    losses: Literal["none", "b", "ac"] | None = None
    objectives: Names | None = None
    limit: Annotated[list[str], BeforeValidator(_limits)] | None = None
    network: Annotated[Any, BeforeValidator(_network), PlainSerializer(str, when_used="json-unless-none")] = None
    enforce: Annotated[list[Limit], BeforeValidator(split_names)] | None = None
    controls: Annotated[list[Literal["voltage"]], BeforeValidator(split_names)] | None = None
    voltage_limits: Annotated[list[float], BeforeValidator(split_names), AfterValidator(_ascending_pair)] | None = None
    emissions: Annotated[str, BeforeValidator(str)] | None = None
    base_mva: float | None = Field(default=None, gt=0)
    per_unit: Annotated[list[Literal["limits", "curves", "losses"]], BeforeValidator(split_names)] | None = None
    planning: dict[str, Any] | None = None
    revision: int = Field(default=REVISION, ge=1, le=REVISION)

    @property
    def caps(self) -> list[Cap]:
        return list(dict.fromkeys(map(Cap.read, self.limit or ())))

    @property
    def rules(self) -> Rules:
        return rules_of(self.revision)

    @property
    def has_ac_losses(self) -> bool:
        return self.losses == "ac" or (self.losses is None and bool(self.network))

    def base_mva_of(self, part: str) -> float:
        """The MW in one unit of power, in this part of the data."""
        if self.per_unit and self.base_mva is None:
            raise InputError("per_unit needs base_mva, the base in MVA.")
        return self.base_mva if self.base_mva and (self.per_unit is None or part in self.per_unit) else 1.0

    def refuse(self, system: str, why: str, *names: str) -> None:
        """Options that would have no effect are errors."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{system} {why}, so the setting {name!r} does not apply.")
