"""From a system and settings to the contenders of a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from islands.archipelago.coordinator import Archipelago
from islands.common.phrases import numbered
from islands.comparison.reference import given_reference
from islands.kinds import kind_of
from islands.study.defaults import POPULATION, classic_mix, is_starved, search_choices
from islands.study.roster import algorithm_tables, member_of
from islands.study.settings import CompareSettings, Settings
from islands.study.setup import RunSetup, Setup, problem_settings, read_setup, set_up_run
from operators.algorithms import ALGORITHMS, algorithm_named
from systems.arrays import Matrix
from systems.catalogue import System
from systems.errors import InputError, check_plain_name, unknown_name
from systems.problem import BaseProblem
from systems.reading.checking import checked, split_names
from systems.reading.session import current_reading
from systems.user.code import is_code_reference

ARCHIPELAGO = "archipelago"
DEFAULT_EVALUATIONS = 30_000
_RCGA_BUDGETS = 10  # its reference front gets as many evaluations as this many runs
_EPOCHS = 10  # of a lone algorithm; its progress is noted, and can be saved, between them
_MIGRATION_KEYS = ("budget", "topology", "migrate_every", "migrants", "migrant_choice", "replacement")
_ALONE = {"budget": "equal", "topology": "ring", "migrants": 5, "migrant_choice": "spread", "replacement": "compete"}
_MIX_KEYS = ("algorithms", "islands", "population", *_MIGRATION_KEYS)


@dataclass(frozen=True, kw_only=True)
class ComparisonSetup(Setup):
    settings: CompareSettings
    contenders: dict[str, Archipelago]  # by label, each for the first seed
    reference: Matrix | Archipelago | None  # a front, the islands that find one, or None for the pooled front


def read_comparison(system: System, /, is_in_suite: bool = False, **given: Any) -> ComparisonSetup:
    """In a suite, what suits only some problems is left out of the others, with a notice."""
    return read_setup(system, given, CompareSettings, partial(_set_up_contenders, is_in_suite=is_in_suite))


def with_contenders(settings: dict[str, Any], added: Sequence[Any]) -> dict[str, Any]:
    """The settings of a comparison as it was stored, with those contenders that it lacks."""
    tables = settings["islands"] if isinstance(settings["islands"], list) else None
    given = [each if isinstance(each, dict) else {"algorithm": each} for each in added]
    own = tables or [{"algorithm": each} for each in split_names(settings["algorithms"])]
    new = [table for table in given if not any(table.items() <= each.items() for each in own)]
    if any(each.get("algorithm") == ARCHIPELAGO for each in new) and all(
        each["algorithm"] != ARCHIPELAGO for each in own
    ):
        # What was filled in for lone algorithms would not give the default search.
        usual: dict[str, Any] = _ALONE | {"population": None if is_starved(settings.get("fitted_to")) else POPULATION}
        settings = {key: value for key, value in settings.items() if key not in usual or value != usual[key]}
    if tables or any(len(table) > 1 for table in new):
        return settings | {"algorithms": None, "islands": own + new}
    return settings | {"algorithms": [table.get("algorithm") for table in own + new]}


def _set_up_contenders(problem: BaseProblem, settings: CompareSettings, is_in_suite: bool) -> ComparisonSetup:
    if settings.callback or settings.stall:
        raise InputError("a comparison gives every run the same budget, so it takes no callback and no stall.")
    is_listed = isinstance(settings.islands, list)
    tables = algorithm_tables(settings, classic_mix(problem))
    if is_in_suite:
        tables = [table for table in tables if not _is_out_of_place(table, problem)] or tables
        if settings.reference == "true" and not kind_of(problem).has_true_front:
            current_reading().note("Its true front is not known, so the reference is the pooled one.")
            settings = settings.model_copy(update={"reference": "pooled"})
    evaluations = settings.evaluations or (None if settings.seconds else DEFAULT_EVALUATIONS)
    filled: dict[str, Any] = {
        "evaluations": evaluations,
        "fitted_to": evaluations or 0 if settings.fitted_to is None else settings.fitted_to,
        "archive": settings.archive or max(settings.population or POPULATION, len(problem.objectives)),
    }
    shared = {name: getattr(settings, name) for name in Settings.model_fields} | filled
    shared |= {"algorithms": None, "islands": None if is_listed else settings.islands}

    contenders: dict[str, RunSetup] = {}
    stored: list[Any] = []
    for position, table in enumerate(tables):
        try:
            label, run, kept = (_mix if table.get("algorithm") == ARCHIPELAGO else _alone)(problem, shared, table)
            if table.get("label") in contenders:
                raise InputError(f"the label {label!r} is taken.")
        except InputError as error:
            raise InputError(f"contender {position}: {error}" if is_listed else str(error)) from None
        label = numbered(label, contenders)
        contenders[label] = run
        stored.append(kept | {"label": label} if is_listed else kept["algorithm"])

    notices = [notice for run in contenders.values() for notice in run.notices]
    has_mix = any(table["algorithm"] == ARCHIPELAGO for table in tables)
    unused = [key for key in ("islands", *_MIGRATION_KEYS) if shared[key] not in (None, _ALONE.get(key))]
    if unused and not has_mix:
        notices.append(f"No contender is the {ARCHIPELAGO}, so these settings have no effect: {', '.join(unused)}.")
    if not has_mix:  # which has defaults of its own
        filled |= _ALONE | {key: shared[key] for key in _ALONE if shared[key] is not None}
        filled["population"] = next(iter(contenders.values())).settings.population
    filled |= problem_settings(problem, settings) | {"islands" if is_listed else "algorithms": stored}
    return ComparisonSetup(
        problem=problem,
        settings=settings.model_copy(update=filled),
        notices=notices,
        contenders={label: run.archipelago for label, run in contenders.items()},
        reference=_reference(problem, settings, shared),
    )


def _is_out_of_place(table: dict[str, Any], problem: BaseProblem) -> bool:
    """A structure-aware algorithm, on a problem without that structure."""
    name = table.get("algorithm")
    if not isinstance(name, str) or name not in ALGORITHMS:
        return False
    algorithm = algorithm_named(name).suited_to(problem)
    if reason := algorithm.structure_aware and algorithm.refusal(problem):
        current_reading().note(f"{name} is left out: {reason}.")
    return bool(reason)


def _alone(problem: BaseProblem, shared: dict[str, Any], table: dict[str, Any]) -> tuple[str, RunSetup, dict[str, Any]]:
    """The label, the run, and the table as a result stores it."""
    settings = checked(Settings, shared | {"islands": [table], "budget": "equal"})
    population = search_choices(problem, settings, 1)["population"]
    generations = max(settings.evaluations // population // _EPOCHS, 1) if settings.evaluations else 20
    if isinstance(name := table.get("algorithm"), str) and name not in ALGORITHMS and not is_code_reference(name):
        raise InputError(f"{unknown_name('algorithm', name, ALGORITHMS)} The cooperative mix is {ARCHIPELAGO!r}.")
    label = member_of(table, problem, population).label  # first, so that no error speaks of an island
    run = set_up_run(problem, settings.model_copy(update={"migrate_every": generations}))
    return label, run, run.settings.model_dump(mode="json")["islands"][0]


def _mix(problem: BaseProblem, shared: dict[str, Any], table: dict[str, Any]) -> tuple[str, RunSetup, dict[str, Any]]:
    own = {key: value for key, value in table.items() if key not in ("algorithm", "label")}
    if strangers := [key for key in own if key not in _MIX_KEYS]:
        raise InputError(unknown_name(f"{ARCHIPELAGO} setting", strangers[0], ["label", *_MIX_KEYS]))
    run = set_up_run(problem, checked(Settings, shared | own))
    kept = {"algorithm": ARCHIPELAGO, **run.settings.model_dump(mode="json", include=set(own))}
    return check_plain_name("label", str(table.get("label", ARCHIPELAGO))), run, kept


def _reference(problem: BaseProblem, settings: CompareSettings, shared: dict[str, Any]) -> Matrix | Archipelago | None:
    if settings.reference != "rcga":
        return given_reference(
            settings.reference, problem.objectives, problem.signs, problem, kind_of(problem).measures
        )
    budget = {key: shared[key] and _RCGA_BUDGETS * shared[key] for key in ("evaluations", "seconds")}
    return _alone(problem, shared | budget | {"archive": None, "fitted_to": None}, {"algorithm": "rcga"})[1].archipelago
