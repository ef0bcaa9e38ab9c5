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
            "The islands' algorithms, assigned in turn: names from `islands list`, or file.py:name.",
            default="a mix that fits the problem",
            see="reference/algorithms.md#the-default-search",
            is_offered=True,
            when_comparing=(
                "The algorithms to compare. The name archipelago stands for the default search of `islands run`."
            ),
        ),
        OnResume(is_flag=False),
    ] = None
    islands: Annotated[
        Annotated[int, Field(ge=1)] | Annotated[list[dict[str, Any]], Field(min_length=1)] | None,
        Flag(
            MIGRATION,
            "N",
            "The number of islands, each an algorithm with its own population. There may be more than CPUs.",
            default="one per algorithm",
        ),
        OnResume(is_flag=False),
    ] = None
    population: Annotated[
        int | None,
        Field(ge=4),
        Flag(
            SEARCH,
            "N",
            "The number of designs on each island; at least 4.",
            default="up to 100, to fit the evaluations",
            is_offered=True,
        ),
    ] = None
    operators: Annotated[
        Literal["compiled", "deap"],
        Flag(SEARCH, "compiled|deap", "Use our compiled SBX crossover and polynomial mutation, or DEAP's own."),
    ] = "compiled"

    evaluations: Annotated[
        int | None,
        Field(ge=1),
        Flag(
            SEARCH,
            "N",
            "The budget: the most designs to evaluate, over all islands.",
            default="300000; fewer for dispatch",
            see="reference/algorithms.md#the-budget",
            is_offered=True,
            when_comparing="The most designs to evaluate in each run. Default: 30000.",
        ),
        OnResume(),
    ] = None
    seconds: Annotated[
        float | None,
        Field(gt=0),
        Flag(
            SEARCH,
            "S",
            "Stop a run after this many seconds of search, counted from its start.",
            see="reference/algorithms.md#the-budget",
        ),
        OnResume(),
    ] = None
    budget: Annotated[
        Literal["adaptive", "equal"] | None,
        Flag(
            MIGRATION,
            "adaptive|equal",
            "adaptive gives more evaluations to the islands that improve the front most. equal gives each the same.",
            default="adaptive; equal if you list the algorithms",
            see="reference/algorithms.md#the-budget",
            is_offered=True,
        ),
    ] = None
    parallel: Annotated[
        Annotated[int, Field(ge=1, le=sizes.PARALLEL)] | Literal["auto"] | None,
        Flag(
            SEARCH,
            "N|auto",
            "How many evaluations of a slow simulator to run at once. auto is one for each available CPU.",
            default="one generation on each island",
            see="how-to/slow-simulators.md#keep-many-workers-busy",
        ),
    ] = None
    order: Annotated[
        Literal["asked", "arrival"],
        Flag(
            SEARCH,
            "asked|arrival",
            "The order in which islands use their evaluations. With arrival they do not wait for slow ones, "
            "but the same seed may then give another front.",
            see="how-to/slow-simulators.md#do-not-wait-for-the-slowest-evaluations",
            when_comparing=None,
        ),
    ] = "asked"
    lead: Annotated[
        float | None,
        Field(ge=0, le=1),
        Flag(
            MIGRATION,
            "SHARE",
            "The first part of an adaptive run, from 0 to 1, in which the surrogate island gets most evaluations. "
            "It gets none afterwards.",
            default="smaller as the budget grows",
            see="how-to/slow-simulators.md#let-a-surrogate-choose-the-designs",
        ),
    ] = None
    fitted_to: int | None = Field(default=None, ge=0)  # evaluations that the defaults fit, once extended; 0 for none
    seed: Annotated[
        int,
        Field(ge=0),
        Flag(SEARCH, "N", "Fixes all random choices, so that the same seed gives the same front.", is_offered=True),
    ] = 0
    start: Annotated[
        Any,  # once read, rows of plain values
        Flag(
            SEARCH,
            "FILE|DIR",
            "Start from designs that you know: a table of them, or an earlier result.",
            see="how-to/resume.md#start-from-known-designs",
        ),
        NamesPath(when=lambda start: isinstance(start, str) and "://" not in start),
    ] = None
    trust_start: Annotated[
        bool,
        Flag(
            SEARCH,
            "",
            "Use the objectives and constraints that the rows of --start hold, without evaluating them again.",
            see="how-to/slow-simulators.md#reuse-values-that-you-already-have",
        ),
    ] = False
    start_values: list[Any] | None = None  # what those rows carry, once it is read
    stall: Annotated[
        int | None,
        Field(ge=1),
        Flag(
            SEARCH,
            "N",
            "Stop when the front has hardly improved for this many epochs (see --migrate-every).",
            see="how-to/resume.md#stop-early",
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
            "Who sends migrants to whom: archive (from the front of all islands), ring, full, star, random or none.",
            default="archive; ring if you list the algorithms",
            see="reference/algorithms.md#migration",
            is_offered=True,
        ),
    ] = None
    migrate_every: Annotated[
        int | None,
        Field(ge=1),
        Flag(
            MIGRATION,
            "G",
            "The generations in an epoch. Islands exchange migrants after each epoch.",
            default="a 60th of the run",
            see="reference/algorithms.md#migration",
        ),
    ] = None
    migrants: Annotated[
        int | None,
        Field(ge=0),
        Flag(
            MIGRATION,
            "K",
            "How many good designs an island receives in each epoch, from the archive or from each neighbour.",
            default="5, or what suits the default mix",
            is_offered=True,
        ),
    ] = None
    migrant_choice: Annotated[
        str | None,
        Flag(
            MIGRATION,
            "NAME",
            "Which designs migrate: spread (far apart), ends (the best in each objective, and others) or random.",
            default="ends with the topology archive; otherwise spread",
            see="reference/algorithms.md#migration",
        ),
    ] = None
    replacement: Annotated[
        str,
        Flag(
            MIGRATION,
            "NAME",
            "Which designs make room for migrants: compete (the island's algorithm decides), worst or random.",
            see="reference/algorithms.md#migration",
        ),
    ] = "compete"
    archive: Annotated[
        int | None,
        Field(ge=1, le=sizes.ARCHIVE),
        Flag(
            SEARCH,
            "N",
            "The most points to keep on the front. The best in each objective always stays.",
            default="1000",
            is_offered=True,
            when_comparing="The most points on each run's front. Default: the population.",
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
            "The front that each run is measured against: pooled (from all runs), true (of a benchmark), "
            "rcga (from a long weighted-sum run), a file or a result folder.",
            see="how-to/compare.md#choose-what-to-measure-against",
        ),
        NamesPath(when=lambda reference: reference not in NAMED_REFERENCES),
    ] = "pooled"
    raw: Annotated[
        bool, Flag(MEASURING, "", "Measure distances without scaling the objectives, as many papers do.")
    ] = False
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
        Flag(
            SEARCH,
            "N",
            "How often each contender runs in a comparison. The seeds count up from --seed.",
            is_offered=True,
        ),
        OnResume(),
    ] = 25
    front: Annotated[
        Literal["archive", "population"],
        Flag(
            SEARCH,
            "archive|population",
            "A run's front: the best designs that it ever evaluated (archive), or its last population.",
            see="how-to/compare.md#compare-algorithms-on-one-problem",
        ),
    ] = "archive"


class PoolSettings(Measuring):
    """Those of `islands pool`."""

    maximise: Annotated[
        Names | None, Flag(MEASURING, "A,B", "The objectives to maximise, for fronts that come without a system.")
    ] = None
    archive: Annotated[
        int | None,
        Field(ge=1, le=sizes.ARCHIVE),
        Flag(MEASURING, "N", "Thin each front to this many points first, so that a dense front has no advantage."),
    ] = None
    tolerance: Annotated[
        float, Field(ge=0), Flag(MEASURING, "MW", "The largest breach that still counts as feasible.")
    ] = 0.2


def as_stored(settings: dict[str, Any]) -> dict[str, Any]:
    """Stored settings, with what the first release left unsaid."""
    return {"revision": 1, **settings}
