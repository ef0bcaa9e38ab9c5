"""From a system and settings to the islands of a run. All bad input is refused here, before Ray starts."""

from dataclasses import dataclass
from pathlib import Path

from islands.island import Island
from islands.migration import MIGRANT_CHOICES, REPLACEMENTS
from islands.settings import Settings
from islands.topology import TOPOLOGIES, Topology
from operators.algorithms import algorithm_named
from systems.catalogue import load_system
from systems.errors import InputError, look_up
from systems.problem import BaseProblem

DEFAULT_ALGORITHMS = ["lagrange", "nsga2", "nsga2-dcd", "mnsga2", "mode-rdc"]
DEFAULT_EVALUATIONS = 300_000


@dataclass(frozen=True)
class Plan:
    problem: BaseProblem
    settings: Settings  # with the defaults filled in, so that they repeat the run
    islands: list[Island]
    topology: Topology
    generations_per_epoch: int
    notices: list[str]


def make_plan(system: str | Path, settings: Settings) -> Plan:
    problem = load_system(system, settings.demand, settings.losses, settings.objectives)
    if settings.archive < len(problem.objectives):
        raise InputError(
            f"an archive of {settings.archive} cannot keep the extremes of {len(problem.objectives)} objectives."
        )
    names = settings.algorithms or [name for name in DEFAULT_ALGORITHMS if not algorithm_named(name).refusal(problem)]
    algorithms = [algorithm_named(name) for name in names]
    for name, algorithm in zip(names, algorithms, strict=True):
        if reason := algorithm.refusal(problem):
            raise InputError(f"{name} cannot run on {problem.name}: {reason}.")
    count = settings.islands or len(names)
    evaluations = settings.evaluations or (None if settings.seconds else DEFAULT_EVALUATIONS)
    if evaluations is not None and evaluations < count:
        raise InputError(f"{evaluations} evaluations cannot be shared between {count} islands.")
    islands = [
        Island(
            index=index,
            label=names[index % len(names)],
            problem=problem,
            algorithm=algorithms[index % len(names)],
            parameters=algorithms[index % len(names)].parameters,
            size=settings.population,
            operators=settings.operators,
            budget=evaluations and evaluations // count + (index < evaluations % count),
            seed=settings.seed,
            migrants=settings.migrants,
            choose_migrants=look_up("migrant choice", settings.migrant_choice, MIGRANT_CHOICES),
            replace=look_up("replacement", settings.replacement, REPLACEMENTS),
        )
        for index in range(count)
    ]
    notices = []
    if settings.algorithms and count < len(names):
        notices.append(f"There are fewer islands than algorithms, so {', '.join(names[count:])} will not run.")
    generations = settings.migrate_every or _default_epoch(islands[0])
    facts = problem.facts()
    filled = {
        "demand": facts.get("demand_mw"),
        "losses": facts.get("losses"),
        "objectives": list(problem.objectives),
        "algorithms": names[:count],
        "islands": count,
        "evaluations": evaluations,
        "migrate_every": generations,
    }
    topology = look_up("topology", settings.topology, TOPOLOGIES)
    return Plan(problem, settings.model_copy(update=filled), islands, topology, generations, notices)


def _default_epoch(island: Island) -> int:
    """About 30 migrations in a run, but epochs long enough to dwarf Ray's round trip where they can be."""
    if island.budget is None:
        return 100
    return min(max(island.budget // island.size // 30, 5), 500)
