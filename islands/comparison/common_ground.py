"""The one problem that pooled fronts must share."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from islands.anchoring import anchored, anchored_system
from islands.comparison.inputs import Input
from islands.plan import Planned, planned
from islands.results.result import Result
from islands.settings import Settings, as_stored
from islands.source import Source, differences
from systems.about import About
from systems.catalogue import System
from systems.errors import InputError, unknown_name
from systems.options import NETWORK_SETTINGS, ProblemOptions
from systems.problem import BaseProblem
from systems.user_code import is_code_reference

_UNKNOWN_SYSTEM = {"name": "outside fronts", **asdict(About()), "kind": "unknown"}


@dataclass(frozen=True)
class Ground:
    system: dict[str, Any]
    objectives: list[str] | None  # None leaves them to the first file
    maximised: Sequence[str]
    plan: Planned | None  # with the problem, where that could be built
    network_json: str | None = None

    @property
    def problem(self) -> BaseProblem | None:
        return self.plan.problem if self.plan else None


def common_ground(inputs: Sequence[Input], system: System | None, options: ProblemOptions) -> Ground:
    results = [(each.name, each.content) for each in inputs if isinstance(each.content, Result)]
    results.sort(key=lambda each: each[1].summary["system"]["kind"] == "unknown")  # those say least about the problem
    given = options.model_dump(include=set(ProblemOptions.model_fields), exclude_none=True)
    if system is not None:
        given["objectives"] = options.objectives or (results[0][1].summary["objectives"] if results else None)
        plan = _built(system, given)
        problem = plan.problem
        first = "--system"
        ground = Ground(problem.description(), list(problem.objectives), problem.maximised, plan, problem.network_json)
    else:
        options.refuse("pool", "has no --system", "demand", "losses", "network", "emissions", *NETWORK_SETTINGS)
        if not results:
            return Ground(_UNKNOWN_SYSTEM, options.objectives, (), None)
        first, result = results[0]
        summary, objectives = result.summary, options.objectives or result.summary["objectives"]
        _check_objectives(first, summary, objectives, exactly=False)
        ground = Ground(
            summary["system"], objectives, summary["maximised"], _rebuilt(summary, objectives), result.network_json
        )

    for name, result in results:
        own = result.summary["system"]
        found = [] if own["kind"] == "unknown" else list(differences(ground.system, own))
        if (set(ground.maximised) ^ set(result.summary["maximised"])) & set(ground.objectives or ()):
            found.append("which objectives are maximised")
        if found:
            raise InputError(f"{first} and {name} are different problems. They differ in {'; and in '.join(found)}.")
        _check_objectives(name, result.summary, ground.objectives or [], exactly=not options.objectives)
    return ground


def _check_objectives(name: str, summary: dict[str, Any], objectives: Sequence[str], exactly: bool) -> None:
    own = summary["objectives"]
    if exactly and set(own) != set(objectives):
        raise InputError(
            f"{name} has the objectives {', '.join(own)}, but the others have {', '.join(objectives)}. "
            "--objectives pools on those that they share."
        )
    if missing := [each for each in objectives if each not in own]:
        raise InputError(f"{name}: {unknown_name('objective', missing[0], own)}")


def _built(system: System, given: dict[str, Any]) -> Planned:
    return planned(system, given, Settings, lambda problem, own: Planned(problem=problem, settings=own, notices=[]))


def _rebuilt(summary: dict[str, Any], objectives: list[str]) -> Planned | None:
    """A result's problem, if its data is still there and unchanged. Users' code is never run unasked."""
    source = Source(**summary["source"])
    if summary["system"]["kind"] not in ("dispatch", "benchmark"):
        return None
    if not source.system or is_code_reference(source.system):
        return None
    stored = {
        name: value for name, value in as_stored(summary["settings"]).items() if name in ProblemOptions.model_fields
    }
    try:
        plan = _built(
            anchored_system(source.system, source.folder), anchored(stored, source.folder) | {"objectives": objectives}
        )
    except InputError:
        return None
    return None if any(differences(summary["system"], plan.problem.description())) else plan
