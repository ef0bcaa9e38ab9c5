"""The functions behind `islands.run`, `compare`, `pool`, `resume` and `true_front`."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, overload

from islands.jobs.driver import Driver
from islands.jobs.job import Job
from islands.jobs.keeper import Keeper
from islands.jobs.run import Run
from islands.jobs.waiting import announced_if_long
from islands.pooling.inputs import Inputs
from islands.result import Result, Suite, as_result
from islands.results.folder import destination
from islands.storage.checkpoints import Checkpoints
from islands.storage.places import Place, open_store
from islands.study.settings import CompareSettings, Settings
from islands.study.setup import read_run
from systems.arrays import Matrix
from systems.benchmarks import BENCHMARKS
from systems.catalogue import System
from systems.errors import InputError, look_up
from systems.reading.checking import split_names
from systems.user.attempts import suspecting_crashes

_READING = "reading and checking the input"


def run(
    system: System,
    *,
    out: Place | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Result:
    """Evolve cooperating islands and return their pooled front.

    `system` is a bundled name, a folder, a unit table, a network file, a study file, `file.py:name`, a
    pandapowerNet, a pypsa.Network or a Problem.
    `settings` are the flags of `islands run`, with underscores: `run("ieee30", demand=350, migrate_every=20)`.
    `callback` gets a Result of the front so far after each epoch, and ends the run by returning True.
    With `out`, a folder or a URI, checkpoints and the result are saved there.

    Raises InputError for bad input, before any work starts; NothingFeasibleError when there is no front;
    IslandError when an island fails.
    """
    with announced_if_long(_READING, progress):
        job = Run(read_run(system, **settings))
    return _carry_out(job, out, overwrite, progress)


@overload
def compare(
    system: System,
    *,
    out: Place | None = ...,
    overwrite: bool = ...,
    progress: bool = ...,
    **settings: Any,
) -> Result: ...
@overload
def compare(
    system: list[Any] | tuple[Any, ...],
    *,
    out: Place | None = ...,
    overwrite: bool = ...,
    progress: bool = ...,
    **settings: Any,
) -> Suite: ...
def compare(
    system: System | Sequence[System],
    *,
    out: Place | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Result | Suite:
    """Run contenders in isolation over many seeds, pool their fronts, and measure and test each.

    The arguments are those of `run`, with the flags of `islands compare` as `settings`. One problem gives a Result.
    Several, in a list or in a study, give a Suite.
    """
    from islands.comparison.suite import read_suite
    from islands.jobs.compare import Comparison
    from islands.jobs.contest import Contest

    with announced_if_long(_READING, progress):
        contests = {name: Contest(setup) for name, setup in read_suite(system, dict(settings)).items()}
    return _carry_out(Comparison(contests), out, overwrite, progress)


def pool(
    inputs: Inputs, *, system: System | None = None, out: Place | None = None, overwrite: bool = False, **settings: Any
) -> Result:
    """Pool results and files of fronts into one front, and measure each against it.

    `inputs` are result folders, files and Results; or a mapping from labels to one or several of them, as runs.
    `system` is needed to audit outside dispatches when no input is a result. `settings` are the other flags.
    """
    from islands.jobs.pool import pool_fronts

    return as_result(pool_fronts(inputs, system, out, overwrite, **settings))


def resume(
    folder: Place,
    *,
    system: System | Sequence[System] | None = None,
    add_algorithms: str | Sequence[Any] = (),
    add_problems: System | Sequence[System] = (),
    retry_failed: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Result | Any:
    """Finish the run or comparison in a folder, or change its `evaluations`, `seconds`, `stall` or `runs`.

    A comparison may gain contenders and problems; with several problems, it gives a Suite. The settings for where it
    runs, such as `backend` and `cpus`, may change. Pass `system`, `network`, `algorithms` or `islands` again if they
    were Python objects, or have moved. With `retry_failed`, a run first evaluates its failed designs again.
    """
    from islands.comparison.suite import as_list
    from islands.jobs.extend import extended_comparison
    from islands.jobs.resume import naming_folder, resumed_run
    from islands.jobs.sameness import check_all_values

    store = open_store(folder)
    try:
        is_empty = not store.names()
    except OSError as error:
        raise OSError(f"{store}: cannot be read: {error}") from None
    if is_empty:
        raise InputError(f"{store}: no such folder, or it is empty.")
    given = {name: value for name, value in settings.items() if value is not None}
    contenders = split_names(add_algorithms or [])
    problems = as_list(add_problems)
    job: Job
    with store.claimed():
        checkpoints = Checkpoints(store)
        notices: list[str] = []
        tree = checkpoints.read_latest(notices.append)
        with naming_folder(store), announced_if_long(_READING, progress):
            if tree["command"] == "compare" or contenders or problems:
                if retry_failed:
                    raise InputError(
                        "it is a comparison, whose runs would no longer be alike if failures were retried."
                    )
                job, checks = extended_comparison(tree, system, given, contenders, problems)
                notices += checks
            else:
                job = resumed_run(tree, system, given, checkpoints.has_evaluations)
                if retry_failed or "retrying" in tree:
                    job.retry_failures(tree.get("retrying"))
            keeper = Keeper(job, store, checkpoints)
            notices += check_all_values(job, tree)
        for notice in notices:
            job.notify(notice)
        with suspecting_crashes(not tree.get("is_last", True)):
            return as_result(Driver(job, keeper, as_result).carry_out(progress))


def true_front(benchmark: str) -> Matrix:
    """A dense sample of a bundled benchmark's Pareto front, one row per point, sorted by f1."""
    return look_up("benchmark", benchmark, BENCHMARKS).true_front()


def _carry_out(job: Job, out: Place | None, overwrite: bool, progress: bool) -> Any:
    with destination(out, overwrite) as store:
        return as_result(Driver(job, Keeper(job, store) if store else None, as_result).carry_out(progress))


def _show_settings(function: Callable[..., Any], model: type[Settings]) -> None:
    """In its signature, so that `help` lists them and a notebook can complete them."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    fields = model.model_fields.items()
    settings = [inspect.Parameter(name, rest.KEYWORD_ONLY, default=field.default) for name, field in fields]
    vars(function)["__signature__"] = signature.replace(parameters=[*named, *settings])


_show_settings(run, Settings)
_show_settings(compare, CompareSettings)
