"""Rebuild a job from its checkpoint, and refuse if it would not be the same job."""

import hashlib
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from islands.comparison.contenders import read_comparison, with_contenders
from islands.execution.ray.placement import Placement
from islands.execution.timing import SLOW_ROW_SECONDS
from islands.jobs.compare import Comparison
from islands.jobs.job import Checkpoint, ProblemJob
from islands.jobs.run import Run
from islands.kinds import kind_of
from islands.study.paths import system_from, with_paths_from
from islands.study.provenance import Source, changed_files, working_folder
from islands.study.settings import as_stored
from islands.study.setup import read_run
from operators.population import Population
from systems.catalogue import System
from systems.errors import InputError, unknown_name
from systems.kernels.warm_up import compile_kernels
from systems.problem import BaseProblem
from systems.reading.net_in_memory import IN_MEMORY
from systems.reading.text import read_bytes
from systems.revisions import REVISION
from systems.user.code import is_code_reference, vetting_code

_CHANGEABLE = (
    "evaluations",
    "seconds",
    "runs",
    "baseline",
    "stall",
    "callback",
    *Placement._fields,
    "algorithms",
    "islands",
    "network",
)
_PROBES = 5
_IF_MENDED = " If you have only mended it, and its values are as before, name it with --system to go on."
_ON_TRUST = (
    "The kept evaluations were not simulated again, so a change in the simulator or its data would go unnoticed."
)


class _ChangedCodeError(InputError):
    pass


def job_from(
    checkpoint: Checkpoint,
    system: System | None,
    given: dict[str, Any],
    has_evaluations: bool = False,
    added: Sequence[Any] = (),
    is_in_suite: bool = False,
) -> ProblemJob:
    """Where evaluations were kept, a system that is given again may have been mended. `added` are contenders."""
    source, stored = checkpoint["source"], as_stored(checkpoint["settings"])
    for name in given:
        if name in ("runs", "baseline") and "runs" not in stored:
            wanted = "more runs" if name == "runs" else "a baseline"
            raise InputError(f"it is a cooperative run, and only a comparison can have {wanted}.")
        if name not in _CHANGEABLE:
            raise InputError(unknown_name("setting to resume with", name, _CHANGEABLE))
    is_given, announced = system is not None, set[Path]()
    if system is None:
        if source["system"] is None:
            raise InputError("its problem was a Python object. Pass it again: islands.resume(folder, system=problem).")
        system = system_from(source["system"], working_folder(source))
    if (stored | given)["network"] == IN_MEMORY:
        raise InputError("its network was a Python object. Pass it again: islands.resume(folder, network=net).")
    settings = settings_now(checkpoint, given, added)
    is_run = checkpoint["command"] == Run.command
    if given.keys().isdisjoint(("algorithms", "islands")) and not is_given:  # before any one of them runs
        for path in (working_folder(source) / name for name in source["files"] if name.endswith(".py")):
            if path.is_file():
                _refuse_changed_code(source, path, read_bytes(path), has_evaluations)

    named = [str(each.get("algorithm") if isinstance(each, dict) else each) for each in added]
    new_files = {Path(name.rpartition(":")[0]).expanduser().resolve() for name in named if is_code_reference(name)}
    new_files -= {(working_folder(source) / name).resolve() for name in source["files"]}

    def vet(path: Path, code: bytes) -> None:
        if (is_given and has_evaluations) or path.resolve() in new_files:
            return
        _refuse_changed_code(source, path, code, has_evaluations)
        if path not in announced:
            announced.add(path)
            logging.getLogger("islands").warning(
                f"Running {path}, unchanged since the checkpoint, and what it imports."
            )

    try:
        with vetting_code(vet):
            job: ProblemJob = (
                Run(read_run(system, **settings))
                if is_run
                else Comparison(read_comparison(system, is_in_suite, **settings))
            )
    except _ChangedCodeError:
        raise
    except InputError as error:
        hint = "\nIf the system has moved, or an algorithm was a Python object, pass it again."
        raise InputError(f"{error}{hint * (not added)}") from None

    _refuse_changes(job, checkpoint, source, may_have_more=bool(added))
    job.setup.problem.name = checkpoint["system"]["name"] if source["system"] else job.setup.problem.name
    job.restore(checkpoint["work"])
    job.notices = checkpoint["notices"]
    _check_budgets(job, stored)
    reference = settings.get("reference")
    if reference and any(Path(name).is_relative_to(reference) for name in changed_files(source, job.setup.source)):
        job.notices.append(f"The reference {reference} has changed. Every run is measured against the new one.")
    return job


def settings_now(checkpoint: Checkpoint, given: dict[str, Any], added: Sequence[Any]) -> dict[str, Any]:
    """The cluster of that time may be gone, so its address is not kept."""
    stored = with_paths_from(as_stored(checkpoint["settings"]), working_folder(checkpoint["source"]))
    settings = stored | {"address": None} | ({"backend": "ray"} if "address" in given else {}) | given
    return with_contenders(settings, added) if added else settings


def _refuse_changed_code(source: Source, path: Path, code: bytes, has_evaluations: bool) -> None:
    """Data that was only saved anew is the same data. Of code, that cannot be told."""
    if hashlib.sha256(code).hexdigest() not in source["files"].values():
        raise _ChangedCodeError(
            f"the input has changed since the checkpoint: {path}, which was not run. Put it back as it was, or start "
            f"a new run.{_IF_MENDED * has_evaluations}"
        )


def _check_budgets(job: ProblemJob, stored: dict[str, Any]) -> None:
    """A budget may shrink, say after a slip of the finger, but not below what is spent."""
    for name, least in job.least_budgets().items():
        now, before = getattr(job.setup.settings, name), stored[name]
        if now == before:
            continue
        if now < min(least, before or least):
            raise InputError(f"{name} must be at least {min(least, before or least):,} to cover the work so far.")
        if job.fraction_done() >= 1 and now > max(least, before or 0):
            other = "evaluations" if name == "seconds" else "seconds"
            raise InputError(f"the work has spent its {other}, so more {name} would change nothing. Raise both.")


def _refuse_changes(job: ProblemJob, checkpoint: Checkpoint, source: Source, may_have_more: bool) -> None:
    then, files = checkpoint["system"], changed_files(source, job.setup.source)
    found = list(kind_of(then).differences({**job.setup.problem.description(), "name": then["name"]}))
    is_earlier = as_stored(checkpoint["settings"])["revision"] < REVISION
    if found and is_earlier and source["system"] and not files and not kind_of(then).is_user_code:
        raise InputError(
            "its files are unchanged, but the release that began it misread them, so its solutions are "
            "wrong. Start a new run."
        )
    if found:
        raise InputError(
            f"the input has changed since the checkpoint: {'; '.join([*files, *found])}. "
            "Put it back as it was, or start a new run."
        )
    now = job.algorithms()
    if ({label: now.get(label) for label in checkpoint["setup"]} if may_have_more else now) != checkpoint["setup"]:
        raise InputError("the algorithms, or their parameters, are not those of the checkpoint.")


def check_values(job: ProblemJob, source: Source, kept_row_seconds: float) -> list[str]:
    """A user's functions may draw on modules and data that we never see, so ask them about known points.

    That is not paid for with a slow simulator, unless its file has changed. Returns any notices.
    """
    problem, is_changed = (
        job.setup.problem,
        any(name.endswith(".py") for name in changed_files(source, job.setup.source)),
    )
    if not kind_of(problem).is_user_code or problem.traits.is_noisy:
        return []
    if len(known := job.sample()) and (is_changed or kept_row_seconds < SLOW_ROW_SECONDS):
        _refuse_other_values(problem, known)
        return [
            f"The code of {problem.name} has changed, but gives the same values where it was asked again."
        ] * is_changed
    return [_ON_TRUST] * (kept_row_seconds > 0)


def _refuse_other_values(problem: BaseProblem, known: Population) -> None:
    compile_kernels()
    known = known.take(np.unique(np.linspace(0, len(known) - 1, _PROBES).astype(np.int64)))
    try:
        values, violation = problem.evaluate(known.variables)
        if np.allclose(values, known.objectives, rtol=1e-6, atol=1e-12) and not (violation > 1e-6).any():
            return
        is_noisy = not np.array_equal(values, problem.evaluate(known.variables)[0], equal_nan=True)
    except Exception as error:
        raise InputError(f"{problem.name} fails on points that it had evaluated: {error!r}") from None
    if not is_noisy:
        raise InputError(
            f"the input has changed since the checkpoint: {problem.name} gives other values for the same points, "
            "so a module or data that it uses is different. Put it back as it was, or start a new run."
        )
