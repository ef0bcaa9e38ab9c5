"""From a system and settings to the islands of a run. All bad input is refused here, before Ray starts."""

from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

from islands.island import Island
from islands.migration import MIGRANT_CHOICES, REPLACEMENTS
from islands.roster import Entry, make_roster
from islands.settings import Settings
from islands.study import is_study, read_study
from islands.topology import TOPOLOGIES, Topology
from systems.catalogue import System, load_system
from systems.checking import checked
from systems.errors import InputError, look_up
from systems.problem import BaseProblem

DEFAULT_EVALUATIONS = 300_000


@dataclass(frozen=True)
class Plan:
    problem: BaseProblem
    settings: Settings  # with the defaults filled in, so that they repeat the run
    islands: list[Island]
    topology: Topology
    evaluations_per_epoch: int  # on each island, so that islands of any size keep pace
    notices: list[str]


def make_plan(system: System, **given: Any) -> Plan:
    """A setting that is None counts as not given."""
    given = {name: value for name, value in given.items() if value is not None or name not in Settings.model_fields}
    if not is_study(system):
        return _plan(system, checked(Settings, given))
    study = Path(str(system)).expanduser()
    system, merged = read_study(study, given)
    settings = checked(Settings, merged)
    try:
        return _plan(system, settings)
    except InputError as error:
        raise InputError(f"{study}: {error}") from None


def _plan(system: System, settings: Settings) -> Plan:
    problem = load_system(system, settings)
    if settings.archive < len(problem.objectives):
        raise InputError(
            f"an archive of {settings.archive} cannot keep the extremes of {len(problem.objectives)} objectives."
        )
    roster = make_roster(problem, settings)
    count = settings.islands if isinstance(settings.islands, int) else len(roster)
    evaluations = settings.evaluations or (None if settings.seconds else DEFAULT_EVALUATIONS)
    if evaluations is not None and evaluations < count:
        raise InputError(f"{evaluations} evaluations cannot be shared between {count} islands.")
    migrates = count > 1 and settings.topology != "none"
    islands = [
        Island(
            index=index,
            label=entry.label,
            problem=problem,
            algorithm=entry.algorithm,
            parameters=entry.parameters,
            size=entry.size,
            operators=settings.operators,
            budget=evaluations and evaluations // count + (index < evaluations % count),
            seed=settings.seed,
            migrants=settings.migrants if migrates else 0,
            choose_migrants=look_up("migrant choice", settings.migrant_choice, MIGRANT_CHOICES),
            replace=look_up("replacement", settings.replacement, REPLACEMENTS),
        )
        for index, entry in zip(range(count), cycle(roster))
    ]
    notices = []
    if settings.algorithms and count < len(roster):
        left_out = ", ".join(entry.label for entry in roster[count:])
        notices.append(f"There are fewer islands than algorithms, so {left_out} will not run.")
    generations = settings.migrate_every or _default_epoch(islands[0], settings.population)
    facts = problem.facts()
    listed = isinstance(settings.islands, list)
    filled = {
        "demand": facts.get("demand_mw"),
        "losses": facts.get("losses"),
        "objectives": list(problem.objectives),
        "algorithms": None if listed else [entry.source for entry in roster[:count]],
        "islands": [_table_of(entry) for entry in roster] if listed else count,
        "evaluations": evaluations,
        "migrate_every": generations,
    }
    topology = look_up("topology", settings.topology, TOPOLOGIES)
    return Plan(
        problem, settings.model_copy(update=filled), islands, topology, generations * settings.population, notices
    )


def _table_of(entry: Entry) -> dict[str, Any]:
    parameters = entry.parameters.model_dump(mode="json", fallback=repr)
    return {"algorithm": entry.source, "label": entry.label, "population": entry.size, **parameters}


def _default_epoch(island: Island, population: int) -> int:
    """About 30 migrations in a run; without migration, epochs serve only to report progress."""
    if island.budget is None:
        return 100
    return min(max(island.budget // population // (30 if island.migrants else 5), 5), 500)
