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
    """Search for the front of a system: the best trade-offs between its objectives.

    Several algorithms, called islands, search side by side. The result holds the best designs of them all.

    Args:
        system: What to optimise: a name from `islands list`, the path of a fleet, a network or a study file,
            `"file.py:name"`, or a `Problem`. A pandapower or PyPSA network and a pymoo problem may be given as objects.
        out: A folder or a URI, in which the result, its report and checkpoints are saved. Without it, nothing is saved.
        overwrite: Whether to replace a result or a checkpoint that is already in `out`.
        progress: Whether to show the pace and the time left, on standard error.
        settings: Any flag of `islands run`, spelt with underscores, such as `migrate_every=20`. See
            docs/reference/settings.md. A `callback` is a function that gets a `Result` of the front so far after each
            epoch. It ends the run by returning True.

    Returns:
        A `Result`.

    Raises:
        InputError: A file, a name or a setting is wrong.
        NothingFeasibleError: No design that was tried keeps the constraints.
        IslandError: An island, or a function of yours, raised an exception or died.

    >>> result = islands.run("ieee30", demand=350, evaluations=1000)
    >>> result.summary["objectives"]
    ['cost', 'emission']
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
    """Compare algorithms: run each one alone with many seeds, measure its fronts, and test the differences.

    Each algorithm, called a contender, gets the same budget and the same seeds. See docs/how-to/compare.md.

    Args:
        system: Anything that `run` takes, or a list of such systems.
        out: A folder or a URI, in which the result, its report and checkpoints are saved. Without it, nothing is saved.
        overwrite: Whether to replace a result or a checkpoint that is already in `out`.
        progress: Whether to show the pace and the time left, on standard error.
        settings: Any flag of `islands compare`, spelt with underscores. See docs/reference/settings.md.

    Returns:
        A `Result` for one problem. Several problems, in a list or in a study file, give a `Suite`.

    Raises:
        InputError: A file, a name or a setting is wrong.
        NothingFeasibleError: No run found a design that keeps the constraints.
        IslandError: A contender, or a function of yours, raised an exception or died.

    >>> result = islands.compare("zdt1", algorithms=["nsga2", "moead"], runs=2, evaluations=200)
    >>> result.metrics["algorithm"].to_pylist()  # a row for each run
    ['nsga2', 'moead', 'nsga2', 'moead']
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
    """Merge earlier results and other tools' fronts into one front, and measure each of them against it.

    No search is run. See docs/how-to/compare.md.

    Args:
        inputs: A list of result folders, files of fronts and `Result` objects. It may also be a dict from a label to
            one or several of them, which then count as the runs of one contender.
        system: The system on which the points are checked and recomputed. By default it is that of the results among
            the inputs.
        out: A folder or a URI, in which the result and its report are saved.
        overwrite: Whether to replace a result that is already in `out`.
        settings: Any other flag of `islands pool`, spelt with underscores. See docs/reference/settings.md.

    Returns:
        A `Result`, with the `metrics` and the `fronts` of the inputs.

    Raises:
        InputError: An input cannot be read, or the inputs are of different problems.

    >>> first = islands.run("zdt1", algorithms="nsga2", evaluations=200)
    >>> second = islands.run("zdt1", algorithms="moead", evaluations=200)
    >>> pooled = islands.pool({"first": first, "second": second})
    >>> list(pooled.summary["contribution"])
    ['first', 'second']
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
    """Finish or extend the run or the comparison that was saved in a folder. See docs/how-to/resume.md.

    Args:
        folder: The folder or the URI that was given as `out`.
        system: The system again, if it was a Python object or its file has moved. For several problems, give a list in
            their order, with None for each that need not be passed again.
        add_algorithms: Contenders to add to a comparison.
        add_problems: Systems to add to a comparison.
        retry_failed: Whether a run first evaluates its failed designs again.
        progress: Whether to show the pace and the time left, on standard error.
        settings: A new `evaluations`, `seconds`, `stall` or `runs`, or a new place to run, such as `backend` or `cpus`.
            Pass `network`, `algorithms` or `islands` again if they were Python objects or have moved.

    Returns:
        A `Result`, or a `Suite` for a comparison on several problems. The folder is brought up to date too.

    Raises:
        InputError: The folder has no checkpoint, a setting may not change, or a file that the work needs has changed.
        NothingFeasibleError: No design that was tried keeps the constraints.
        IslandError: An island, or a function of yours, raised an exception or died.

    >>> short = islands.run("zdt1", evaluations=200, out="result")
    >>> islands.resume("result", evaluations=400).summary["evaluations"]
    400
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
                        "--retry-failed is only for a run. In a comparison, it would give some runs more evaluations "
                        "than others."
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
    """A dense sample of the true Pareto front of a bundled benchmark. That of `kursawe` is found on a grid.

    Args:
        benchmark: The name of a benchmark, as `islands list` shows it.

    Returns:
        An array with a row for each point and a column for each objective, sorted by the first objective.

    Raises:
        InputError: No bundled benchmark has that name.

    >>> islands.true_front("zdt1")[[0, -1]].tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """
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
