"""Rebuild a job from its checkpoint, and refuse if it would not be the same job."""

from typing import Any

import numpy as np

from islands.comparison.contenders import make_lineup
from islands.comparison.job import Comparison
from islands.cooperation import Cooperation
from islands.job import Job
from islands.plan import make_plan
from islands.source import Source, differences
from islands.study import anchored, anchored_system
from systems.catalogue import System
from systems.errors import InputError, unknown_name
from systems.warm_up import compile_kernels

_BUDGETS = ("evaluations", "seconds", "runs")
_CHANGEABLE = (*_BUDGETS, "backend", "address", "patience", "algorithms", "islands")
_PROBES = 5


def job_from(tree: dict[str, Any], system: System | None, given: dict[str, Any]) -> Job:
    source, stored = Source(**tree["source"]), tree["settings"]
    given = {name: value for name, value in given.items() if value is not None}
    for name, value in given.items():
        if name not in _CHANGEABLE or name not in stored:
            raise InputError(unknown_name("setting to resume with", name, [*filter(stored.__contains__, _CHANGEABLE)]))
        if name in _BUDGETS and isinstance(value, int | float) and value < (stored[name] or 0):
            raise InputError(f"{name} can only grow: it was {stored[name]:,}, and {value:,} is less.")
    if system is None:
        if source.system is None:
            raise InputError("its problem was a Python object. Pass it again: islands.resume(folder, system=problem).")
        system = anchored_system(source.system, source.folder)
    # The cluster of that time may be gone, so its address is not kept.
    settings = anchored(stored, source.folder) | {"address": None} | ({"backend": "ray"} if "address" in given else {})
    settings |= given
    is_run = tree["command"] == Cooperation.command
    try:
        job = Cooperation(make_plan(system, **settings)) if is_run else Comparison(make_lineup(system, **settings))
    except InputError as error:
        raise InputError(
            f"{error}\nIf the system has moved, or an algorithm was a Python object, pass it again."
        ) from None

    _refuse_changes(job, tree, source)
    job.plan.problem.name = tree["system"]["name"] if source.system else job.plan.problem.name
    job.restore(tree["work"])
    job.notices = tree["notices"]
    _refuse_other_values(job)
    return job


def _refuse_changes(job: Job, tree: dict[str, Any], source: Source) -> None:
    files = source.changed_files(job.plan.source)
    found = list(differences(tree["system"], job.plan.problem.description() | {"name": tree["system"]["name"]}))
    # Data that was only saved anew is the same data. Of code, that cannot be told.
    if found or (files := [name for name in files if name.endswith(".py")]):
        raise InputError(
            f"the input has changed since the checkpoint: {'; '.join([*files, *found])}. "
            "Put it back as it was, or start a new run."
        )
    if job.setup() != tree["setup"]:
        raise InputError("the algorithms, or their parameters, are not those of the checkpoint.")


def _refuse_other_values(job: Job) -> None:
    """A user's functions may draw on modules and data that we never see, so ask them about known points."""
    problem, known = job.plan.problem, job.sample()
    if problem.facts()["kind"] != "functions" or not len(known):
        return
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
