"""The functions behind `islands.run`, `compare`, `resume` and `true_front`."""

from typing import Any

from islands.cooperation import Cooperation
from islands.driver import Driver
from islands.job import Job
from islands.plan import make_plan
from islands.results.folder import destination
from islands.results.result import Result
from islands.storage.checkpoints import Checkpoints
from islands.storage.store import Place, open_store
from systems.arrays import Matrix
from systems.benchmarks import BENCHMARKS
from systems.catalogue import System
from systems.errors import InputError, look_up


def run(
    system: System, *, out: Place | None = None, overwrite: bool = False, progress: bool = False, **settings: Any
) -> Result:
    """Evolve cooperating islands and return their pooled front.

    `system` is a bundled name, a folder, a unit table, a network file, a study file, `file.py:name`, a
    pandapowerNet or a Problem.
    `settings` are the flags of `islands run`, with underscores: `run("ieee30", demand=350, migrate_every=20)`.
    With `out`, a folder or a URI, checkpoints and the result are saved there.

    Raises InputError for bad input, before any work starts; NothingFeasibleError when there is no front;
    IslandError when an island fails.
    """
    return _carry_out(Cooperation(make_plan(system, **settings)), out, overwrite, progress)


def compare(
    system: System, *, out: Place | None = None, overwrite: bool = False, progress: bool = False, **settings: Any
) -> Result:
    """Run contenders in isolation over many seeds, pool their fronts, and measure and test each.

    The arguments are those of `run`, with the flags of `islands compare` as `settings`.
    """
    from islands.comparison.contenders import make_lineup
    from islands.comparison.job import Comparison

    return _carry_out(Comparison(make_lineup(system, **settings)), out, overwrite, progress)


def resume(folder: Place, *, system: System | None = None, progress: bool = False, **settings: Any) -> Result:
    """Finish the run or comparison in a folder, or change its `evaluations`, `seconds` or `runs`.

    `backend`, `address` and `patience` may change. Pass `system`, `network`, `algorithms` or `islands`
    again if they were Python objects, or have moved.
    """
    from islands.resuming import job_from

    store = open_store(folder)
    if not store.names():
        raise InputError(f"{store}: no such folder, or it is empty.")
    with store.claimed():
        checkpoints, notices = Checkpoints(store), list[str]()
        tree = checkpoints.read_latest(notices.append)
        try:
            job = job_from(tree, system, settings)
        except InputError as error:
            raise InputError(f"{store}: {error}") from None
        driver = Driver(job, store, checkpoints)
        for notice in notices:
            driver.notify(notice)
        return driver.carry_out(progress)


def true_front(benchmark: str) -> Matrix:
    """A dense sample of a bundled benchmark's Pareto front, one row per point, sorted by f1."""
    return look_up("benchmark", benchmark, BENCHMARKS).true_front()


def _carry_out(job: Job, out: Place | None, overwrite: bool, progress: bool) -> Result:
    with destination(out, overwrite) as store:
        return Driver(job, store).carry_out(progress)
