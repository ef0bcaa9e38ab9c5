"""From a system and settings to the contenders of a comparison."""

from dataclasses import dataclass
from typing import Any

from islands.comparison.reference import given_reference
from islands.plan import Plan, Planned, plan_for, planned, problem_settings
from islands.roster import algorithm_tables
from islands.settings import CompareSettings, Settings
from islands.words import numbered
from systems.arrays import Matrix
from systems.catalogue import System
from systems.checking import checked
from systems.errors import InputError, check_plain_name, unknown_name
from systems.problem import BaseProblem

ARCHIPELAGO = "archipelago"
DEFAULT_EVALUATIONS = 30_000
_RCGA_BUDGETS = 10  # its reference front gets as many evaluations as this many runs
_EPOCHS = 10  # of a lone algorithm; its progress is noted, and can be saved, between them
_MIX_KEYS = (
    "algorithms",
    "islands",
    "population",
    "topology",
    "migrate_every",
    "migrants",
    "migrant_choice",
    "replacement",
)


@dataclass(frozen=True, kw_only=True)
class Lineup(Planned):
    settings: CompareSettings
    contenders: dict[str, Plan]  # by label, each for the first seed
    reference: Matrix | Plan | None  # a front, the plan of a run that finds one, or None for the pooled front


def make_lineup(system: System, **given: Any) -> Lineup:
    return planned(system, given, CompareSettings, _lineup)


def _lineup(problem: BaseProblem, settings: CompareSettings) -> Lineup:
    tables, is_listed = algorithm_tables(problem, settings), isinstance(settings.islands, list)
    filled: dict[str, Any] = {
        "evaluations": settings.evaluations or (None if settings.seconds else DEFAULT_EVALUATIONS),
        "archive": settings.archive or max(settings.population, len(problem.objectives)),
    }
    shared = {name: getattr(settings, name) for name in Settings.model_fields} | filled
    shared |= {"algorithms": None, "islands": None if is_listed else settings.islands}

    contenders: dict[str, Plan] = {}
    stored: list[Any] = []
    for position, table in enumerate(tables):
        try:
            label, plan, kept = (_mix if table.get("algorithm") == ARCHIPELAGO else _alone)(problem, shared, table)
            if table.get("label") in contenders:
                raise InputError(f"the label {label!r} is taken.")
        except InputError as error:
            raise InputError(f"contender {position}: {error}" if is_listed else str(error)) from None
        label = numbered(label, contenders)
        contenders[label] = plan
        stored.append(kept | {"label": label} if is_listed else kept["algorithm"])

    notices = [notice for plan in contenders.values() for notice in plan.notices]
    has_mix = any(table["algorithm"] == ARCHIPELAGO for table in tables)
    unused = [key for key in _MIX_KEYS[1:] if key != "population" and shared[key] != Settings.model_fields[key].default]
    if unused and not has_mix:
        notices.append(f"No contender is the {ARCHIPELAGO}, so these settings have no effect: {', '.join(unused)}.")
    filled |= problem_settings(problem, settings) | {"islands" if is_listed else "algorithms": stored}
    return Lineup(
        problem=problem,
        settings=settings.model_copy(update=filled),
        notices=notices,
        contenders=contenders,
        reference=_reference(problem, settings, shared),
    )


def _alone(problem: BaseProblem, shared: dict[str, Any], table: dict[str, Any]) -> tuple[str, Plan, dict[str, Any]]:
    """The label, the plan, and the table as a result stores it."""
    generations = max(shared["evaluations"] // shared["population"] // _EPOCHS, 1) if shared["evaluations"] else 20
    try:
        plan = plan_for(problem, checked(Settings, shared | {"islands": [table], "migrate_every": generations}))
    except InputError as error:
        message = str(error).removeprefix("island 0: ")
        is_unknown = message.startswith("unknown algorithm")
        raise InputError(f"{message} The cooperative mix is {ARCHIPELAGO!r}." if is_unknown else message) from None
    return plan.islands[0].label, plan, plan.settings.model_dump(mode="json")["islands"][0]


def _mix(problem: BaseProblem, shared: dict[str, Any], table: dict[str, Any]) -> tuple[str, Plan, dict[str, Any]]:
    own = {key: value for key, value in table.items() if key not in ("algorithm", "label")}
    if strangers := [key for key in own if key not in _MIX_KEYS]:
        raise InputError(unknown_name(f"{ARCHIPELAGO} setting", strangers[0], ["label", *_MIX_KEYS]))
    plan = plan_for(problem, checked(Settings, shared | own))
    kept = {"algorithm": ARCHIPELAGO, **plan.settings.model_dump(mode="json", include=set(own))}
    return check_plain_name("label", str(table.get("label", ARCHIPELAGO))), plan, kept


def _reference(problem: BaseProblem, settings: CompareSettings, shared: dict[str, Any]) -> Matrix | Plan | None:
    if settings.reference != "rcga":
        return given_reference(settings.reference, problem.objectives, problem.signs, problem)
    budget = {key: shared[key] and _RCGA_BUDGETS * shared[key] for key in ("evaluations", "seconds")}
    return _alone(problem, shared | budget | {"archive": None}, {"algorithm": "rcga"})[1]
