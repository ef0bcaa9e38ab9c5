"""Resume a comparison, on one problem or several, with more contenders or more problems."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from islands.common.phrases import counted, numbered
from islands.comparison.contenders import read_comparison
from islands.comparison.suite import as_list, check_baseline, naming, problem_name
from islands.jobs.compare import Comparison
from islands.jobs.contest import Contest
from islands.jobs.job import Checkpoint, SuiteCheckpoint
from islands.jobs.resume import settings_now, work_from
from islands.kinds import kind_of
from islands.study.settings import NAMED_REFERENCES
from systems.catalogue import System
from systems.errors import InputError
from systems.options import ProblemOptions


def extended_comparison(
    checkpoint: Checkpoint | SuiteCheckpoint,
    systems: System | Sequence[System] | None,
    given: dict[str, Any],
    new_contenders: Sequence[Any],
    new_problems: Sequence[System],
) -> tuple[Comparison, list[str]]:
    """The job, and any notices. `systems` are the stored problems again, in their order."""
    if checkpoint["command"] != Contest.command:
        raise InputError("it is a single run, and only a comparison can gain contenders or problems.")
    suite = cast(SuiteCheckpoint, checkpoint) if "problems" in checkpoint else _as_suite(checkpoint)
    stored = suite["problems"]
    is_suite = len(stored) + len(new_problems) > 1
    given_again: Sequence[System | None] = [None] * len(stored) if systems is None else as_list(systems)
    if len(given_again) != len(stored):
        raise InputError(
            f"it has {counted(len(stored), 'problem')}, so name as many systems, in order: {', '.join(stored)}."
        )
    contests: dict[str, Contest] = {}
    notices: list[str] = []
    for (name, part), system in zip(stored.items(), given_again, strict=True):
        with naming(name if is_suite else None):
            contests[name] = cast(Contest, work_from(part, system, given, added=new_contenders, is_in_suite=is_suite))

    settings = _for_a_new_problem(list(stored.values()), given, new_contenders)
    for system in new_problems:
        with naming(system if isinstance(system, str | Path) else None):
            setup = read_comparison(system, is_in_suite=True, **settings)
        name = problem_name(system, setup)
        if name in contests and not any(kind_of(contests[name].setup.problem).differences(setup.problem.description())):
            notices.append(f"{name} is among the problems already.")
        else:
            contests[numbered(name, contests)] = Contest(setup)
    check_baseline([contest.setup for contest in contests.values()])
    comparison = Comparison(contests, suite["seconds"])
    comparison.notices += suite["notices"]
    return comparison, notices


def _as_suite(checkpoint: Any) -> SuiteCheckpoint:
    problems = {checkpoint["system"]["name"]: checkpoint}
    return {"command": "compare", "problems": problems, "seconds": checkpoint["work"]["seconds"], "notices": []}


def _for_a_new_problem(stored: list[Checkpoint], given: dict[str, Any], added: Sequence[Any]) -> dict[str, Any]:
    """The contenders, budget and seeds of the others, but nothing that describes one of their problems."""
    settings = settings_now(max(stored, key=lambda part: len(part["setup"])), given, added)
    references = [part["settings"]["reference"] for part in stored]
    settings["reference"] = next((name for name in references if name in NAMED_REFERENCES and name != "pooled"), None)
    of_one_problem = (*ProblemOptions.model_fields, "start", "trust_start", "start_values")
    return {key: value for key, value in settings.items() if key not in of_one_problem}
