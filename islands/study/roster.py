"""Which algorithm runs on each island, under which label and with which parameters."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from deap.base import Toolbox
from pydantic import BaseModel, Field

from islands.kinds import kind_of
from islands.study.settings import Settings
from islands.study.slots import SLOTS, read_slots
from islands.study.trial import keeps_permutations
from operators.algorithm import Algorithm, Habitat, Parameters
from operators.algorithms import algorithm_for, algorithm_named
from systems.errors import InputError, check_plain_name, unknown_name
from systems.problem import BaseProblem
from systems.reading.checking import checked
from systems.reading.sizes import check_limit
from systems.user.code import is_code_reference, load_object

if TYPE_CHECKING:
    from operators.variation.deap_slots import DeapOperator


@dataclass(frozen=True)
class Member:
    label: str
    source: str  # the algorithm as the user named it
    algorithm: type[Algorithm]
    parameters: Parameters
    size: int
    shelter: float
    restarts: bool
    slots: tuple["DeapOperator", ...]


class _Table(BaseModel):
    """The keys of an island's table that are not its algorithm's parameters."""

    algorithm: Any
    label: str | None = None
    population: int | None = Field(default=None, ge=4)


class _Role(BaseModel):
    """And those that an algorithm's own parameter of the same name takes from the island."""

    shelter: float = Field(ge=0, le=1)
    restarts: bool


def listed_tables(settings: Settings) -> list[dict[str, Any]]:
    """The tables in `islands`, or else one for each of `algorithms`. There are none if the user lists neither."""
    if not isinstance(settings.islands, list):
        return [{"algorithm": algorithm} for algorithm in settings.algorithms or ()]
    if settings.algorithms:
        raise InputError("give either algorithms or a list of islands, not both.")
    return settings.islands


def make_roster(problem: BaseProblem, tables: list[dict[str, Any]], default_size: int, is_listed: bool) -> list[Member]:
    roster: list[Member] = []
    setups: dict[str, tuple[Any, ...]] = {}
    for position, table in enumerate(tables):
        try:
            member = member_of(table, problem, default_size)
            setup = table["algorithm"], member.parameters, member.size, member.shelter, member.restarts, member.slots
            label = member.label
            copies = 1
            # Credit goes by label, so islands that differ must not share one.
            while setups.setdefault(label, setup) != setup:
                if table.get("label"):
                    raise InputError(f"the label {label!r} is taken by an island with other settings.")
                copies += 1
                label = f"{member.label} ({copies})"
        except InputError as error:
            raise InputError(f"island {position}: {error}" if is_listed else str(error)) from None
        roster.append(replace(member, label=label))
    return roster


def member_of(table: dict[str, Any], problem: BaseProblem, default_size: int) -> Member:
    if table.get("algorithm") is None:
        raise InputError('it needs an algorithm, as in algorithm = "nsga2".')
    head = checked(_Table, table)
    algorithm, source, name = _resolve(head.algorithm)
    algorithm = algorithm_for(algorithm, problem)
    label = check_plain_name("label", name if head.label is None else head.label)
    if reason := algorithm.refusal(problem) or kind_of(problem).search.refusal(algorithm):
        raise InputError(f"{label} cannot run on {problem.name}: {reason}.")
    parameters, role, slots = _settings_in(table, name, algorithm, problem)
    if problem.space.permutations:
        trial = Habitat(problem, 24, np.random.default_rng(0), slots=slots)
        if not keeps_permutations(algorithm, parameters, trial):
            raise InputError(
                f"{label} cannot run on {problem.name}: its operators do not keep a permutation. Those of nsga2 and "
                "the other genetic algorithms do."
            )
    size = head.population or default_size
    check_limit(label, size, algorithm.most_population, "solutions in its population")
    return Member(label, source, algorithm, parameters, size, role.shelter, role.restarts, slots)


def _settings_in(
    table: dict[str, Any], name: str, algorithm: type[Algorithm], problem: BaseProblem
) -> tuple[Parameters, _Role, tuple["DeapOperator", ...]]:
    """The algorithm's parameters, the island's role and its operators, as a table gives them."""
    model = type(algorithm.parameters)
    known = [*_Table.model_fields, *model.model_fields, *_Role.model_fields, *SLOTS]
    for key in table:
        if key not in known:
            raise InputError(unknown_name(f"{name} setting", key, known))
    given = {key: value for key, value in table.items() if key not in _Table.model_fields}
    for_algorithm = {key: value for key, value in given.items() if key in model.model_fields}
    for_island = {key: value for key, value in given.items() if key not in model.model_fields}

    usual = {"shelter": algorithm.shelter, "restarts": algorithm.restarts}
    role = checked(_Role, {key: for_island.get(key, value) for key, value in usual.items()})
    parameters = checked(model, dict(algorithm.parameters) | for_algorithm)
    named = {key: for_island[key] for key in SLOTS if key in for_island}
    return parameters, role, read_slots(named, name, algorithm, parameters, problem)


def _resolve(given: Any) -> tuple[type[Algorithm], str, str]:
    """The class, how the user named it, and its default label."""
    if isinstance(given, str):
        if not is_code_reference(given):
            return algorithm_named(given), given, given
        found = load_object(given)
        return _as_class(found, given), given, given.rpartition(":")[2].lstrip("_")
    algorithm = _as_class(given, "the algorithm")
    return algorithm, algorithm.__name__, algorithm.__name__.lstrip("_")


def _as_class(given: Any, what: str) -> type[Algorithm]:
    if isinstance(given, Toolbox):
        from operators.algorithms.deap_toolbox import DeapToolbox

        return DeapToolbox.around(given)
    if isinstance(given, type) and issubclass(given, Algorithm):
        return given
    raise InputError(f"{what} should be a name, a DEAP toolbox or a subclass of islands.Algorithm, not {given!r:.60}.")
