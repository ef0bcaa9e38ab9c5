"""The settings that shape a problem, as opposed to its search."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer

from systems.caps import Cap
from systems.errors import InputError
from systems.reading.checking import split_names, split_pairs
from systems.reading.flags import Flag, Group, NamesPath, OnResume
from systems.reading.net_in_memory import NetInMemory, is_net
from systems.reading.session import FileOptions
from systems.revisions import REVISION, Rules, rules_of

PROBLEM = Group.PROBLEM
Names = Annotated[list[str], BeforeValidator(split_names), Field(min_length=1)]
Limit = Literal["voltage", "loading", "reactive", "angle", "all"]
NETWORK_SETTINGS = ("enforce", "controls", "voltage_limits")  # those that need a power flow
TABLE_SETTINGS = ("days", "areas", "tables", "edit", "measures")  # those that need a table of units
TableName = Literal[
    "demand", "reserve", "availability", "minimum", "storage", "curves", "offers", "fuels", "fuel_prices"
]


def _texts(given: Any) -> list[str]:
    return [str(name) for name in split_names(given)]


def _files_by_table(given: Any) -> Any:
    """From a mapping, or from a text such as demand=a.csv,demand=b.csv,storage=none."""
    if isinstance(given, str):
        pairs = [pair for part in split_names(given) for pair in split_pairs(part).items()]
        given = {name: [file for other, file in pairs if other == name] for name, _ in pairs}
    if not isinstance(given, dict):
        return given
    listed = {name: files if isinstance(files, list | tuple) else [files] for name, files in given.items()}
    return {name: [str(file) for file in files] or ["none"] for name, files in listed.items()}


def _network(given: Any) -> str | NetInMemory | None:
    return NetInMemory(given) if is_net(given) else given if isinstance(given, NetInMemory | None) else str(given)


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _ascending_pair(limits: list[float]) -> list[float]:
    if len(limits) != 2 or not 0 <= limits[0] < limits[1]:
        raise ValueError("it should be the least and the most voltage, such as 0.95,1.05")
    return limits


class ProblemOptions(FileOptions):
    """None leaves the choice to the system."""

    demand: Annotated[
        float | None,
        Flag(PROBLEM, "MW", "Dispatch one hour with this demand.", default="the system's own demand or schedule"),
    ] = None
    days: Annotated[
        Annotated[str, BeforeValidator(str)] | None,
        Flag(
            PROBLEM,
            "FIRST..LAST",
            "Run only these days of the demand, such as 2020-07-06..2020-07-08.",
            see="how-to/describe-a-fleet.md#run-some-days-of-a-year",
        ),
    ] = None
    reserve: Annotated[
        float | str | None,
        Flag(
            PROBLEM,
            "MW|N%",
            "The spinning reserve to hold in each period of a schedule, in MW or as a share of the demand.",
            see="how-to/schedules.md#hold-a-spinning-reserve",
        ),
    ] = None
    commitment: Annotated[
        Literal["choose", "fixed"] | None,
        Flag(
            PROBLEM,
            "choose|fixed",
            "choose lets the search start and stop units. fixed keeps them all running.",
            default="choose if the units have data on starts, stops or least times on and off",
            see="how-to/schedules.md#let-units-start-and-stop",
        ),
    ] = None
    losses: Annotated[
        Literal["none", "b", "ac"] | None,
        Flag(
            PROBLEM,
            "none|b|ac",
            "How transmission losses are found: not at all, from B coefficients, or by an AC power flow.",
            default="ac with --network; otherwise b if there are B coefficients",
        ),
    ] = None
    objectives: Annotated[
        Names | None,
        Flag(
            PROBLEM,
            "A,B",
            "What to optimise, such as cost,co2, or cost alone. A run with losses also offers loss.",
            default="all; for dispatch, cost and every pollutant",
        ),
    ] = None
    limit: Annotated[
        Annotated[list[str], BeforeValidator(_as_list)] | None,
        Flag(
            PROBLEM,
            "'A<=X'",
            "A constraint on a pollutant, an objective or a variable, such as 'co2<=1150' or 'p_G1>=50'. "
            "May be repeated.",
            see="how-to/choose-a-plan.md#search-under-a-limit",
            repeats=True,
        ),
    ] = None
    network: Annotated[
        Any,
        BeforeValidator(_network),
        PlainSerializer(str, when_used="json-unless-none"),
        Flag(
            PROBLEM,
            "FILE|NAME",
            "The network for AC losses: a pandapower JSON file, a MATPOWER file, or the name of a pandapower case.",
            see="how-to/networks.md#put-your-own-units-on-a-network",
        ),
        NamesPath(when=lambda network: Path(str(network)).suffix),
        OnResume(is_flag=False),
    ] = None
    enforce: Annotated[
        Annotated[list[Limit], BeforeValidator(split_names)] | None,
        Flag(
            PROBLEM,
            "LIMITS",
            "The network's limits that every point must keep: any of voltage, loading, reactive and angle, or all.",
            see="how-to/networks.md#keep-the-networks-limits",
        ),
    ] = None
    controls: Annotated[
        Annotated[list[Literal["voltage"]], BeforeValidator(split_names)] | None,
        Flag(
            PROBLEM,
            "voltage",
            "Let the search choose the generators' voltage set points too.",
            see="how-to/networks.md#keep-the-networks-limits",
        ),
    ] = None
    voltage_limits: Annotated[
        Annotated[list[float], BeforeValidator(split_names), AfterValidator(_ascending_pair)] | None,
        Flag(PROBLEM, "LOW,HIGH", "The least and the most voltage at every bus, in pu.", default="the network's own"),
    ] = None
    emissions: Annotated[
        Annotated[str, BeforeValidator(str)] | None,
        Flag(
            PROBLEM,
            "FILE",
            "A table of emission curves for a network or a PGLib-UC case, or of CO2 factors for PyPSA's carriers.",
            see="how-to/networks.md#run-a-networks-own-generators",
        ),
        NamesPath(),
    ] = None
    tables: Annotated[
        Annotated[dict[TableName, list[str]], BeforeValidator(_files_by_table)] | None,
        Flag(
            Group.FILES,
            "TABLE=FILE,...",
            "The file that holds each table, as in demand=load.csv. storage=none leaves that table out.",
            see="how-to/describe-a-fleet.md#say-where-the-tables-are",
        ),
    ] = None
    areas: Annotated[
        Annotated[list[str], BeforeValidator(_texts), Field(min_length=1)] | None,
        Flag(
            Group.FILES,
            "A,B|all",
            "If the load is given by area, the areas to add up as the demand.",
            see="how-to/describe-a-fleet.md#add-up-several-areas",
        ),
    ] = None
    edit: Annotated[
        Annotated[list[str], BeforeValidator(_as_list)] | None,
        Flag(
            Group.FILES,
            "'ROWS: CHANGE'",
            "Change some units without changing their file, as in 'Fuel=Coal: must_run=1'. May be repeated.",
            see="how-to/describe-a-fleet.md#change-units-without-changing-the-file",
            repeats=True,
        ),
    ] = None
    measures: Annotated[
        Annotated[dict[str, str], BeforeValidator(split_pairs)] | None,
        Flag(
            Group.FILES,
            "A=MEASURE,...",
            "The units of measure of the results, such as cost=EUR,co2=t.",
            see="how-to/describe-a-fleet.md#choose-the-units-of-measure",
        ),
    ] = None
    base_mva: Annotated[
        float | None,
        Field(gt=0),
        Flag(
            Group.FILES,
            "MVA",
            "Read the data as per-unit values on this base.",
            see="how-to/describe-a-fleet.md#read-a-table-that-you-already-have",
        ),
    ] = None
    per_unit: Annotated[
        Annotated[list[Literal["limits", "curves", "losses"]], BeforeValidator(split_names)] | None,
        Flag(Group.FILES, "PARTS", "With --base-mva, the parts that are per unit: any of limits, curves and losses."),
    ] = None
    planning: dict[str, Any] | None = None
    revision: int = Field(default=REVISION, ge=1, le=REVISION)

    @property
    def caps(self) -> list[Cap]:
        return list(dict.fromkeys(map(Cap.read, self.limit or ())))

    @property
    def revision_rules(self) -> Rules:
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

    def refuse_all_but(self, system: str, why: str, *accepted: str) -> None:
        """The same for every option that is not named, or common to all problems. So a new one is never ignored."""
        common = ("objectives", "revision", *FileOptions.model_fields)
        self.refuse(system, why, *(name for name in ProblemOptions.model_fields if name not in (*common, *accepted)))
