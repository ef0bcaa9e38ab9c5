"""Everything that a user can set. Each setting is declared once, with the marks of `systems.reading.flags`.

Those of the problem are in `systems.options`, and those of where it runs in `islands.execution.ray.placement`.
"""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from islands.execution.ray.placement import Placement
from systems.options import Names, ProblemOptions
from systems.reading import sizes
from systems.reading.checking import split_names
from systems.reading.flags import Flag, Group, NamesPath, OnResume

SEARCH, MIGRATION, MEASURING = Group.SEARCH, Group.MIGRATION, Group.MEASURING
NAMED_REFERENCES = ("pooled", "true", "rcga")  # anything else is a file
Algorithms = Annotated[list[Any], BeforeValidator(split_names), Field(min_length=1)]  # names, classes, toolboxes


class Settings(Placement, ProblemOptions):
    """Those of `islands run`. None leaves the choice to `islands.study.defaults`."""

    algorithms: Annotated[
        Algorithms | None,
        Flag(
            SEARCH,
            "A,B",
            "Dealt to the islands in turn: names from `islands list`, or file.py:name. They get equal shares.",
            default="a mix that fits the problem",
            see="running.md#the-default-search",
            is_offered=True,
            when_comparing="The contenders; archipelago is the cooperative mix.",
        ),
        OnResume(is_flag=False),
    ] = None
    islands: Annotated[
        Annotated[int, Field(ge=1)] | Annotated[list[dict[str, Any]], Field(min_length=1)] | None,
        Flag(MIGRATION, "N", "How many there are; they may exceed the cores.", default="one per algorithm"),
        OnResume(is_flag=False),
    ] = None
    population: Annotated[
        int | None,
        Field(ge=4),
        Flag(SEARCH, "N", "On each island; at least 4.", default="up to 100, to fit the evaluations", is_offered=True),
    ] = None
    operators: Annotated[
        Literal["compiled", "deap"], Flag(SEARCH, "compiled|deap", "Whose SBX and polynomial mutation.")
    ] = "compiled"

    evaluations: Annotated[
        int | None,
        Field(ge=1),
        Flag(
            SEARCH,
            "N",
            "The total over all islands, which is never exceeded.",
            default="300000; fewer for dispatch",
            see="running.md#the-budget",
            is_offered=True,
            when_comparing="For each run. Default: 30000.",
        ),
        OnResume(),
    ] = None
    seconds: Annotated[
        float | None,
        Field(gt=0),
        Flag(
            SEARCH, "S", "Stop a run after this much search time, counted from its start.", see="running.md#the-budget"
        ),
        OnResume(),
    ] = None
    budget: Annotated[
        Literal["adaptive", "equal"] | None,
        Flag(
            MIGRATION,
            "adaptive|equal",
            "How the islands share the evaluations.",
            default="adaptive; equal if you list the algorithms",
            see="running.md#the-budget",
            is_offered=True,
        ),
    ] = None
    parallel: Annotated[
        Annotated[int, Field(ge=1, le=sizes.PARALLEL)] | Literal["auto"] | None,
        Flag(
            SEARCH,
            "N|auto",
            "How many evaluations to keep under way; auto is one for each CPU within reach.",
            default="one generation on each island",
            see="dear-simulators.md#keeping-many-workers-busy",
        ),
    ] = None
    order: Annotated[
        Literal["asked", "arrival"],
        Flag(
            SEARCH,
            "asked|arrival",
            "arrival lets islands go on with whatever has come back; the seed alone then does not fix the front.",
            see="dear-simulators.md#when-some-evaluations-take-far-longer",
            when_comparing=None,
        ),
    ] = "asked"
    lead: Annotated[
        float | None,
        Field(ge=0, le=1),
        Flag(
            MIGRATION,
            "SHARE",
            "For how much of an adaptive run a surrogate island gets most evaluations. It then sleeps.",
            default="less, the larger the budget",
            see="dear-simulators.md#the-surrogate-island",
        ),
    ] = None
    fitted_to: int | None = Field(default=None, ge=0)  # evaluations that the defaults fit, once extended; 0 for none
    seed: Annotated[int, Field(ge=0), Flag(SEARCH, "N", "One seed gives one front.", is_offered=True)] = 0
    start: Annotated[
        Any,  # once read, rows of plain values
        Flag(
            SEARCH, "FILE|DIR", "Known designs: a table, or an earlier result.", see="running.md#starting-and-stopping"
        ),
        NamesPath(when=lambda start: isinstance(start, str) and "://" not in start),
    ] = None
    trust_start: Annotated[
        bool,
        Flag(
            SEARCH,
            "",
            "Take the objectives and constraints that rows of --start carry, and do not evaluate them again.",
            see="own-problem.md#values-that-you-already-have",
        ),
    ] = False
    start_values: list[Any] | None = None  # what those rows carry, once it is read
    stall: Annotated[
        int | None,
        Field(ge=1),
        Flag(
            SEARCH,
            "N",
            "Stop after so many epochs without gain.",
            see="running.md#starting-and-stopping",
            when_comparing=None,
        ),
        OnResume(),
    ] = None
    callback: Annotated[Callable[[Any], object] | None, Field(exclude=True), OnResume(is_flag=False)] = None

    topology: Annotated[
        str | None,
        Flag(
            MIGRATION,
            "NAME",
            "Who sends to whom: archive, ring, full, star, random or none.",
            default="archive; ring if you list the algorithms",
            see="running.md#migration",
            is_offered=True,
        ),
    ] = None
    migrate_every: Annotated[
        int | None,
        Field(ge=1),
        Flag(MIGRATION, "G", "Generations per epoch.", default="a 60th of the run", see="running.md#migration"),
    ] = None
    migrants: Annotated[
        int | None,
        Field(ge=0),
        Flag(
            MIGRATION,
            "K",
            "Copies that an island gets from the archive, or from each neighbour.",
            default="5, or what suits the default mix",
            is_offered=True,
        ),
    ] = None
    migrant_choice: Annotated[
        str | None,
        Flag(
            MIGRATION,
            "NAME",
            "Which are sent: spread, ends or random.",
            default="ends from the archive, else spread",
            see="running.md#migration",
        ),
    ] = None
    replacement: Annotated[
        str, Flag(MIGRATION, "NAME", "Who makes room for them: compete, worst or random.", see="running.md#migration")
    ] = "compete"
    archive: Annotated[
        int | None,
        Field(ge=1, le=sizes.ARCHIVE),
        Flag(
            SEARCH,
            "N",
            "Most points on the front. The extremes always stay.",
            default="1000",
            is_offered=True,
            when_comparing="Most points on each run's front. Default: the population.",
        ),
    ] = None


class Measuring(ProblemOptions):
    """What comparing and pooling share."""

    reference: Annotated[
        str,
        BeforeValidator(str),
        Flag(
            MEASURING,
            "NAME|FILE",
            "What each front is measured against: pooled, true, rcga, a file or a result folder.",
            see="comparing.md#compare",
        ),
        NamesPath(when=lambda reference: reference not in NAMED_REFERENCES),
    ] = "pooled"
    raw: Annotated[bool, Flag(MEASURING, "", "Measure distances in the objectives' own units, as papers do.")] = False
    baseline: Annotated[
        str | None,
        Flag(MEASURING, "NAME", "The contender that the main table tests the others against.", default="the first"),
        OnResume(),
    ] = None


class CompareSettings(Measuring, Settings):
    """Those of `islands compare`. Budgets and the archive are those of one run of one contender."""

    runs: Annotated[
        int,
        Field(ge=1, le=sizes.RUNS),
        Flag(SEARCH, "N", "Of each contender in a comparison, with seeds from --seed.", is_offered=True),
        OnResume(),
    ] = 25
    front: Annotated[
        Literal["archive", "population"],
        Flag(SEARCH, "archive|population", "What counts as a run's front.", see="comparing.md#compare"),
    ] = "archive"


class PoolSettings(Measuring):
    """Those of `islands pool`."""

    maximise: Annotated[Names | None, Flag(MEASURING, "A,B", "Objectives to maximise, where there is no system.")] = (
        None
    )
    archive: Annotated[
        int | None, Field(ge=1, le=sizes.ARCHIVE), Flag(MEASURING, "N", "Cut each front to this many points first.")
    ] = None
    tolerance: Annotated[float, Field(ge=0), Flag(MEASURING, "MW", "By how much a dispatch may miss a rule.")] = 0.2


def as_stored(settings: dict[str, Any]) -> dict[str, Any]:
    """Stored settings, with what the first release left unsaid."""
    return {"revision": 1, **settings}
