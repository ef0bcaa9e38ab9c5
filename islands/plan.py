"""From a system and settings to the islands of a run. All bad input is refused here, before Ray starts."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import cycle, islice
from typing import Any, TypeVar

from islands.island import Island
from islands.migration import MIGRANT_CHOICES, REPLACEMENTS
from islands.roster import Member, make_roster
from islands.settings import Settings
from islands.source import Source
from islands.study import read_study, study_file
from islands.topology import TOPOLOGIES, Topology
from systems import limits
from systems.catalogue import System, load_system
from systems.checking import checked
from systems.errors import InputError, look_up
from systems.problem import BaseProblem
from systems.reading.session import reading

DEFAULT_ARCHIVE = 1_000
Model = TypeVar("Model", bound=Settings)
Made = TypeVar("Made", bound="Planned")


@dataclass(frozen=True, kw_only=True)
class Planned:
    problem: BaseProblem
    settings: Settings  # with the defaults filled in, so that they repeat the work
    notices: list[str]
    source: Source = field(default_factory=lambda: Source(None))


@dataclass(frozen=True, kw_only=True)
class Plan(Planned):
    islands: list[Island]
    topology: Topology
    evaluations_per_epoch: int  # on each island, so that islands of any size keep pace

    def with_seed(self, seed: int) -> "Plan":
        islands = [replace(island, seed=seed) for island in self.islands]
        return replace(self, islands=islands, settings=self.settings.model_copy(update={"seed": seed}))

    def description(self) -> list[dict[str, Any]]:
        return [
            {
                "algorithm": island.label,
                "structure_aware": island.algorithm.structure_aware,
                "population": island.size,
                "parameters": island.parameters.model_dump(mode="json", fallback=repr),
            }
            for island in self.islands
        ]


def make_plan(system: System, **given: Any) -> Plan:
    return planned(system, given, Settings, plan_for)


def planned(
    system: System, given: dict[str, Any], model: type[Model], build: Callable[[BaseProblem, Model], Made]
) -> Made:
    """Read the study and the system, and build on them. A setting that is None counts as not given."""
    given = {name: value for name, value in given.items() if value is not None or name not in model.model_fields}
    if study := study_file(system):
        system, given = read_study(study, given, model)
    settings = checked(model, given)
    try:
        if settings.address and settings.backend == "inline":
            raise InputError("an address is that of a Ray cluster, so it does not go with the inline backend.")
        with reading(settings) as files:
            made = build(load_system(system, settings), settings)
    except InputError as error:
        raise InputError(f"{study}: {error}" if study else str(error)) from None
    return replace(made, source=Source.of(system, files.digests), notices=files.notices + made.notices)


def plan_for(problem: BaseProblem, settings: Settings) -> Plan:
    archive = settings.archive or DEFAULT_ARCHIVE
    if archive < len(problem.objectives):
        raise InputError(f"an archive of {archive} cannot keep the extremes of {len(problem.objectives)} objectives.")
    roster = make_roster(problem, settings)
    count = settings.islands if isinstance(settings.islands, int) else len(roster)
    limits.check_limit("islands", count, limits.ISLANDS, "islands")
    numbers = len(problem.lower) * sum(member.size for member in islice(cycle(roster), count))
    limits.check_limit("islands x population x variables", numbers, limits.NUMBERS_IN_POPULATIONS, "numbers")
    evaluations = settings.evaluations or (None if settings.seconds else problem.default_evaluations)
    if evaluations is not None and evaluations < count:
        raise InputError(f"{evaluations} evaluations cannot be shared between {count} islands.")
    migrates = count > 1 and settings.topology != "none"
    islands = [
        Island(
            index=index,
            label=member.label,
            problem=problem,
            algorithm=member.algorithm,
            parameters=member.parameters,
            size=member.size,
            operators=settings.operators,
            budget=evaluations and evaluations // count + (index < evaluations % count),
            seed=settings.seed,
            migrants=settings.migrants if migrates else 0,
            choose_migrants=look_up("migrant choice", settings.migrant_choice, MIGRANT_CHOICES),
            replace=look_up("replacement", settings.replacement, REPLACEMENTS),
        )
        for index, member in zip(range(count), cycle(roster))
    ]
    notices = []
    if settings.algorithms and count < len(roster):
        left_out = ", ".join(member.label for member in roster[count:])
        notices.append(f"There are fewer islands than algorithms, so {left_out} will not run.")
    generations = settings.migrate_every or _default_epoch(islands[0], settings.population)
    listed = isinstance(settings.islands, list)
    filled = {
        **problem_settings(problem, settings),
        "archive": archive,
        "algorithms": None if listed else [member.source for member in roster[:count]],
        "islands": [_table_of(member) for member in roster] if listed else count,
        "evaluations": evaluations,
        "migrate_every": generations,
    }
    return Plan(
        problem=problem,
        settings=settings.model_copy(update=filled),
        notices=notices,
        islands=islands,
        topology=look_up("topology", settings.topology, TOPOLOGIES),
        evaluations_per_epoch=generations * settings.population,
    )


def problem_settings(problem: BaseProblem, settings: Settings) -> dict[str, Any]:
    """The settings that the system chose."""
    facts = problem.facts()
    demand_mw = facts.get("demand_mw") if settings.demand is None else settings.demand
    return {"demand": demand_mw, "losses": facts.get("losses"), "objectives": list(problem.objectives)}


def _table_of(member: Member) -> dict[str, Any]:
    parameters = member.parameters.model_dump(mode="json", fallback=repr)
    return {"algorithm": member.source, "label": member.label, "population": member.size, **parameters}


def _default_epoch(island: Island, population: int) -> int:
    """About 30 migrations in a run; without migration, epochs serve only to report progress."""
    if island.budget is None:
        return 100
    return min(max(island.budget // population // (30 if island.migrants else 5), 5), 500)
