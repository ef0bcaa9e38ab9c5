"""From a system and settings to the contenders of a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from islands.archipelago.coordinator import Archipelago
from islands.common.phrases import numbered
from islands.comparison.reference import given_reference
from islands.kinds import kind_of
from islands.study.defaults import MIGRANTS, POPULATION, is_starved, search_choices
from islands.study.mix import classic_mix
from islands.study.roster import listed_tables, member_of
from islands.study.settings import CompareSettings, Settings
from islands.study.setup import RunSetup, Setup, problem_settings, read_setup, set_up_run
from operators.algorithms import ALGORITHMS, algorithm_for, algorithm_named
from systems.arrays import Matrix
from systems.catalogue import System
from systems.errors import InputError, check_plain_name, unknown_name
from systems.problem import BaseProblem
from systems.reading.checking import checked, split_names
from systems.reading.flags import Flag, Group, marked
from systems.reading.session import current_reading
from systems.user.code import is_code_reference

ARCHIPELAGO = "archipelago"
DEFAULT_EVALUATIONS = 30_000
_RCGA_BUDGETS = 10  # its reference front gets as many evaluations as this many runs
_EPOCHS = 10  # of a lone algorithm; its progress is noted, and can be saved, between them
_MIGRATION_KEYS = [name for name, flag in marked(Settings, Flag).items() if flag.group is Group.MIGRATION]
_ALONE = {
    "budget": "equal",
    "topology": "ring",
    "migrants": MIGRANTS,
    "migrant_choice": "spread",
    "replacement": "compete",
}
_MIX_KEYS = ("algorithms", "population", *_MIGRATION_KEYS)


@dataclass(frozen=True, kw_only=True)
class ComparisonSetup(Setup):
    settings: CompareSettings
    contenders: dict[str, Archipelago]  # by label, each for the first seed
    reference: Matrix | Archipelago | None  # a front, the islands that find one, or None for the pooled front


class _Contender(NamedTuple):
    label: str
    run: RunSetup
    stored_table: dict[str, Any]  # its settings, as a result stores them


def read_comparison(system: System, /, is_in_suite: bool = False, **given: Any) -> ComparisonSetup:
    """Check the settings of a comparison on one problem, and set up its contenders.

    In a suite, what suits only some problems is left out of the others, with a notice.
    """
    return read_setup(system, given, CompareSettings, partial(_set_up_contenders, is_in_suite=is_in_suite))


def with_contenders(settings: dict[str, Any], added: Sequence[Any]) -> dict[str, Any]:
    """The settings of a comparison as it was stored, with those contenders that it lacks."""
    tables = settings["islands"] if isinstance(settings["islands"], list) else None
    present = tables or [{"algorithm": name} for name in split_names(settings["algorithms"])]
    wanted = [contender if isinstance(contender, dict) else {"algorithm": contender} for contender in added]
    new = [table for table in wanted if not any(table.items() <= other.items() for other in present)]
    if _has_mix(new) and not _has_mix(present):
        settings = _without_lone_defaults(settings)
    if tables or any(len(table) > 1 for table in new):
        return settings | {"algorithms": None, "islands": present + new}
    return settings | {"algorithms": [table.get("algorithm") for table in present + new]}


def _has_mix(tables: Sequence[dict[str, Any]]) -> bool:
    return any(table.get("algorithm") == ARCHIPELAGO for table in tables)


def _without_lone_defaults(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings without what was filled in for lone algorithms, which would not give the default search."""
    usual: dict[str, Any] = _ALONE | {"population": None if is_starved(settings.get("fitted_to")) else POPULATION}
    return {key: value for key, value in settings.items() if key not in usual or value != usual[key]}


def _set_up_contenders(problem: BaseProblem, settings: CompareSettings, is_in_suite: bool) -> ComparisonSetup:
    if settings.callback or settings.stall:
        raise InputError(
            "a comparison gives every run the same budget, so the settings 'callback' and 'stall' do not apply."
        )
    if settings.order == "arrival":
        raise InputError("a comparison's runs must be repeatable from their seeds, so --order arrival does not apply.")
    tables = listed_tables(settings) or [{"algorithm": name} for name in classic_mix(problem)]
    if is_in_suite:
        tables = [table for table in tables if not _is_out_of_place(table, problem)] or tables
        settings = _with_a_possible_reference(settings, problem)

    are_tables_given = isinstance(settings.islands, list)  # otherwise there are names, and `islands` is a number
    filled = _equal_terms(problem, settings)
    shared = {name: getattr(settings, name) for name in Settings.model_fields} | filled
    shared |= {"algorithms": None, "islands": None if are_tables_given else settings.islands}
    contenders = _labelled_contenders(problem, shared, tables, are_tables_given)

    notices = [notice for contender in contenders.values() for notice in contender.run.notices]
    if not _has_mix(tables):  # which has defaults of its own
        notices += _notices_of_idle_settings(shared)
        filled |= _ALONE | {key: shared[key] for key in _ALONE if shared[key] is not None}
        filled["population"] = next(iter(contenders.values())).run.settings.population
    filled |= problem_settings(problem, settings)
    if are_tables_given:
        filled["islands"] = [contender.stored_table | {"label": label} for label, contender in contenders.items()]
    else:
        filled["algorithms"] = [contender.stored_table["algorithm"] for contender in contenders.values()]

    return ComparisonSetup(
        problem=problem,
        settings=settings.model_copy(update=filled),
        notices=notices,
        contenders={label: contender.run.archipelago for label, contender in contenders.items()},
        reference=_reference(problem, settings, shared),
    )


def _with_a_possible_reference(settings: CompareSettings, problem: BaseProblem) -> CompareSettings:
    if settings.reference == "true" and not kind_of(problem).flags.has_true_front:
        current_reading().note("Its true front is not known, so the reference is the pooled one.")
        return settings.model_copy(update={"reference": "pooled"})
    return settings


def _equal_terms(problem: BaseProblem, settings: CompareSettings) -> dict[str, Any]:
    """The budget and the size of the front, filled in once so that they are the same for every contender."""
    evaluations = settings.evaluations or (None if settings.seconds else DEFAULT_EVALUATIONS)
    return {
        "evaluations": evaluations,
        "fitted_to": (evaluations or 0) if settings.fitted_to is None else settings.fitted_to,
        "archive": settings.archive or max(settings.population or POPULATION, len(problem.objectives)),
    }


def _labelled_contenders(
    problem: BaseProblem, shared: dict[str, Any], tables: Sequence[dict[str, Any]], are_tables_given: bool
) -> dict[str, _Contender]:
    """A contender for each table, by a label that no other has."""
    contenders: dict[str, _Contender] = {}
    for position, table in enumerate(tables):
        set_up = _mixed_contender if table.get("algorithm") == ARCHIPELAGO else _lone_contender
        try:
            contender = set_up(problem, shared, table)
            if table.get("label") in contenders:
                raise InputError(f"the label {contender.label!r} is taken.")
        except InputError as error:
            raise InputError(f"contender {position}: {error}" if are_tables_given else str(error)) from None
        contenders[numbered(contender.label, contenders)] = contender
    return contenders


def _notices_of_idle_settings(shared: dict[str, Any]) -> list[str]:
    """A notice of any settings that only the cooperative mix would use, for a comparison without it."""
    unused = [key for key in _MIGRATION_KEYS if shared[key] not in (None, _ALONE.get(key))]
    if not unused:
        return []
    return [f"No contender is the {ARCHIPELAGO}, so these settings have no effect: {', '.join(unused)}."]


def _is_out_of_place(table: dict[str, Any], problem: BaseProblem) -> bool:
    """Whether a table names a structure-aware algorithm, and the problem lacks that structure. If so, it is noted."""
    name = table.get("algorithm")
    if not isinstance(name, str) or name not in ALGORITHMS:
        return False
    algorithm = algorithm_for(algorithm_named(name), problem)
    reason = algorithm.refusal(problem) if algorithm.structure_aware else None
    if reason:
        current_reading().note(f"{name} is left out: {reason}.")
    return bool(reason)


def _lone_contender(problem: BaseProblem, shared: dict[str, Any], table: dict[str, Any]) -> _Contender:
    """One algorithm on one island."""
    settings = checked(Settings, shared | {"islands": [table], "budget": "equal"})
    population = search_choices(problem, settings, 1)["population"]
    generations = max(settings.evaluations // population // _EPOCHS, 1) if settings.evaluations else 20
    name = table.get("algorithm")
    if isinstance(name, str) and name not in ALGORITHMS and not is_code_reference(name):
        raise InputError(
            f"{unknown_name('algorithm', name, ALGORITHMS)} The default search of `islands run` is called "
            f"{ARCHIPELAGO!r}."
        )
    label = member_of(table, problem, population).label  # first, so that no error speaks of an island
    run = set_up_run(problem, settings.model_copy(update={"migrate_every": generations}))
    return _Contender(label, run, run.settings.model_dump(mode="json")["islands"][0])


def _mixed_contender(problem: BaseProblem, shared: dict[str, Any], table: dict[str, Any]) -> _Contender:
    """The cooperative mix, with any settings that its table gives."""
    overrides = {key: value for key, value in table.items() if key not in ("algorithm", "label")}
    for key in overrides:
        if key not in _MIX_KEYS:
            raise InputError(unknown_name(f"{ARCHIPELAGO} setting", key, ["label", *_MIX_KEYS]))
    run = set_up_run(problem, checked(Settings, shared | overrides))
    stored_table = {"algorithm": ARCHIPELAGO, **run.settings.model_dump(mode="json", include=set(overrides))}
    return _Contender(check_plain_name("label", str(table.get("label", ARCHIPELAGO))), run, stored_table)


def _reference(problem: BaseProblem, settings: CompareSettings, shared: dict[str, Any]) -> Matrix | Archipelago | None:
    if settings.reference != "rcga":
        measures = kind_of(problem).measures
        return given_reference(settings.reference, problem.objectives, problem.signs, problem, measures)
    budget = {key: _RCGA_BUDGETS * shared[key] for key in ("evaluations", "seconds") if shared[key]}
    rcga = _lone_contender(problem, shared | budget | {"archive": None, "fitted_to": None}, {"algorithm": "rcga"})
    return rcga.run.archipelago
