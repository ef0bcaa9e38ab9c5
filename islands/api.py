"""The functions behind `islands.run` and `islands.load`."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from islands.backends import open_backend
from islands.coordinator import Coordinator
from islands.plan import make_plan
from islands.progress import progress_display
from islands.results.assemble import assemble_result
from islands.results.folder import check_destination, read_folder
from islands.results.proof_section import proof_section_for
from islands.results.result import Result
from systems.arrays import Matrix
from systems.benchmarks import BENCHMARKS
from systems.catalogue import System
from systems.errors import look_up
from systems.warm_up import compile_kernels


def run(
    system: System,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: bool = False,
    **settings: Any,
) -> Result:
    """Evolve cooperating islands and return their pooled front.

    `system` is a bundled name, a folder, a unit table, a study file, `file.py:name` or a Problem.
    `settings` are the flags of `islands run`, with
    underscores: `run("ieee30", demand=350, migrate_every=20)`. With `out`, the result is saved there too.

    Raises InputError for bad input, before any work starts; NothingFeasibleError when there is no front;
    IslandError when an island fails.
    """
    plan = make_plan(system, **settings)
    if out is not None:
        check_destination(Path(out), overwrite)
    proof_section = proof_section_for(plan.problem)
    compile_kernels()

    coordinator = Coordinator(plan)
    opening = f"Starting {len(plan.islands)} island{'s' * (len(plan.islands) > 1)} ({plan.settings.backend})"
    display = progress_display(opening) if progress else nullcontext(lambda _: None)
    with display as show, open_backend(plan.settings.backend, plan.islands) as backend:
        coordinator.run(backend, show)
    result = assemble_result(coordinator, proof_section)
    if out is not None:
        result.save(out, overwrite=overwrite)
    return result


def load(folder: str | Path) -> Result:
    """Open a result folder."""
    return Result(*read_folder(Path(folder)))


def true_front(benchmark: str) -> Matrix:
    """A dense sample of a bundled benchmark's Pareto front, one row per point, sorted by f1."""
    return look_up("benchmark", benchmark, BENCHMARKS).true_front()
