"""The one problem that pooled fronts must share."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from islands.kinds import kind_of
from islands.kinds.functions import OutsideFronts
from islands.pooling.inputs import Input
from islands.results.record import Record, Summary
from islands.study.paths import system_from, with_paths_from
from islands.study.provenance import working_folder
from islands.study.settings import Settings, as_stored
from islands.study.setup import Setup, read_setup
from systems.about import About, SystemFacts
from systems.catalogue import System
from systems.errors import InputError, unknown_name
from systems.options import ProblemOptions
from systems.problem import BaseProblem
from systems.user.code import vetting_code
from systems.user.pymoo_problem import is_pymoo_name

UNKNOWN_SYSTEM = cast(SystemFacts, {"name": "outside fronts", **asdict(About()), "kind": OutsideFronts.name})


@dataclass(frozen=True)
class SharedProblem:
    """What is known of the problem behind the pooled fronts."""

    system: SystemFacts
    objectives: list[str] | None  # None leaves them to the first file
    maximised: Sequence[str]
    setup: Setup | None  # with the problem, where that could be built
    network_json: str | None = None

    @cached_property
    def measures(self) -> dict[str, str]:
        """The measures of the columns, at first the system's own. Reading the files adds those that they state."""
        return kind_of(self.system).measures

    @property
    def problem(self) -> BaseProblem | None:
        return self.setup.problem if self.setup else None


def shared_problem(inputs: Sequence[Input], system: System | None, options: ProblemOptions) -> SharedProblem:
    """The problem that `system` names, or else that of the results. Raises InputError if any is of another."""
    results = [(given.name, given.content) for given in inputs if isinstance(given.content, Record)]
    results.sort(key=lambda pair: not kind_of(pair[1].summary["system"]).flags.is_known)  # those of no system say least
    if system is not None:
        first = "--system"
        objectives = options.objectives or (results[0][1].summary["objectives"] if results else None)
        shared = _from_system(system, options, objectives)
    else:
        options.refuse_all_but("pool", "has no --system", "base_mva", "per_unit", "planning")
        if not results:
            return SharedProblem(UNKNOWN_SYSTEM, options.objectives, (), None)
        first, result = results[0]
        shared = _from_result(first, result, options.objectives or result.summary["objectives"])

    for name, result in results:
        other = result.summary["system"]
        found = list(kind_of(shared.system).differences(other)) if kind_of(other).flags.is_known else []
        if (set(shared.maximised) ^ set(result.summary["maximised"])) & set(shared.objectives or ()):
            found.append("which objectives are maximised")
        if found:
            raise InputError(f"{first} and {name} are different problems. They differ in {'; and in '.join(found)}.")
        _check_objectives(name, result.summary, shared.objectives or [], exactly=not options.objectives)
    return shared


def _from_system(system: System, options: ProblemOptions, objectives: list[str] | None) -> SharedProblem:
    given = options.model_dump(include=set(ProblemOptions.model_fields), exclude_none=True)
    setup = _built(system, given | {"objectives": objectives})
    problem = setup.problem
    return SharedProblem(
        problem.description(),
        list(problem.objectives),
        problem.maximised,
        setup,
        kind_of(problem).findings.network_json,
    )


def _from_result(name: str, result: Record, objectives: list[str]) -> SharedProblem:
    summary = result.summary
    _check_objectives(name, summary, objectives, exactly=False)
    setup = _rebuilt(summary, objectives)
    return SharedProblem(summary["system"], objectives, summary["maximised"], setup, result.network_json)


def _check_objectives(name: str, summary: Summary, objectives: Sequence[str], exactly: bool) -> None:
    """Refuse a result that lacks one of the objectives or, if `exactly`, has others too."""
    stored = summary["objectives"]
    if exactly and set(stored) != set(objectives):
        raise InputError(
            f"{name} has the objectives {', '.join(stored)}, but the others have {', '.join(objectives)}. "
            "--objectives pools on those that they share."
        )
    for objective in objectives:
        if objective not in stored:
            raise InputError(f"{name}: {unknown_name('objective', objective, stored)}")


def _built(system: System, given: dict[str, Any]) -> Setup:
    """The problem alone, with no search set up on it."""
    return read_setup(
        system, given, Settings, lambda problem, settings: Setup(problem=problem, settings=settings, notices=[])
    )


def _rebuilt(summary: Summary, objectives: list[str]) -> Setup | None:
    """A result's problem, if its data is still there and unchanged. Users' code is never run unasked."""
    source = summary["source"]
    kind = kind_of(summary["system"])
    if not source["system"] or not (kind.flags.is_rebuilt_to_audit or is_pymoo_name(source["system"])):
        return None
    folder = working_folder(source)
    settings = as_stored(summary["settings"]) | {"objectives": objectives}
    stored = {name: value for name, value in settings.items() if name in ProblemOptions.model_fields}
    try:
        with vetting_code(_refuse_code):
            setup = _built(system_from(source["system"], folder), with_paths_from(stored, folder))
    except InputError:
        return None
    return None if any(kind.differences(setup.problem.description())) else setup


def _refuse_code(path: Path, _: bytes) -> None:
    raise InputError(f"{path} is code.")
