"""The commands that make a result: `run`, `compare`, `resume` and `pool`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

import islands
from islands.cli import options
from islands.cli.failures import exit_on_failure
from islands.cli.folding import say
from islands.cli.options import Folder, Json, Out, Overwrite, System, option, with_options
from islands.jobs.waiting import announced_if_long
from systems.errors import without_secrets


@with_options(options.PROBLEM, options.SEARCH, options.STOPPING, options.MIGRATION, options.BACKEND, options.FILES)
def run_command(
    system: System, out: Out = None, overwrite: Overwrite = False, as_json: Json = False, **settings: Any
) -> None:
    """Evolve cooperating islands into one pooled front."""
    _present("run", system, out, as_json, out=out, overwrite=overwrite, progress=True, **settings)


@with_options(options.PROBLEM, options.CONTEST, options.MEASURING, options.MIGRATION, options.BACKEND, options.FILES)
def compare_command(
    systems: Annotated[list[str], typer.Argument(metavar="SYSTEM...", help="One or more, each as for `islands run`.")],
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    **settings: Any,
) -> None:
    """Run algorithms in isolation, and measure and test them."""
    _present("compare", systems, out, as_json, out=out, overwrite=overwrite, progress=True, **settings)


@with_options(options.STOPPING, options.BACKEND)
def resume_command(
    folder: Folder,
    as_json: Json = False,
    evaluations: Annotated[int | None, option("N", "A larger budget.")] = None,
    seconds: Annotated[float | None, option("S", "A longer search time, counted from the start.")] = None,
    runs: Annotated[int | None, option("N", "More runs, for a comparison.")] = None,
    add_algorithms: Annotated[str | None, option("A,B", "More contenders, for a comparison.")] = None,
    add_problem: Annotated[
        list[str] | None, option("SYSTEM", "Another problem, for a comparison; may be repeated.")
    ] = None,
    baseline: Annotated[str | None, option("NAME", "Another baseline, for a comparison.")] = None,
    system: Annotated[
        list[str] | None,
        option("PATH", "Where the system is now, if it has moved or was mended; once for each problem."),
    ] = None,
    **settings: Any,
) -> None:
    """Finish or extend a run or a comparison."""
    settings |= {"evaluations": evaluations, "seconds": seconds, "runs": runs, "system": system or None}
    settings |= {"add_algorithms": add_algorithms or (), "add_problems": add_problem or (), "baseline": baseline}
    _present("resume", folder, folder, as_json, progress=True, **settings)


@with_options(options.MEASURING, options.PROBLEM, options.FILES)
def pool_command(
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Result folders and files of fronts, or LABEL=PATTERN.")
    ],
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    system: Annotated[str | None, option("NAME|PATH", "To audit against. Default: that of the results.")] = None,
    archive: Annotated[int | None, option("N", "Cut each front to this many points first.")] = None,
    maximise: Annotated[str | None, option("A,B", "Objectives to maximise, where there is no system.")] = None,
    tolerance: Annotated[float | None, option("MW", "By how much a dispatch may miss a rule. Default: 0.2.")] = None,
    **settings: Any,
) -> None:
    """Pool earlier results and other tools' fronts."""
    settings |= {"system": system, "archive": archive, "maximise": maximise, "tolerance": tolerance}
    with announced_if_long("pooling"):
        _present("pool", paths, out, as_json, out=out, overwrite=overwrite, **settings)


def _present(function: str, subject: Any, place: str | None, as_json: bool, /, **keywords: Any) -> None:
    with exit_on_failure(), redirect_stdout(sys.stderr):  # what users' code prints must not spoil ours
        from islands.cli.result_text import print_result
        from islands.results.folder import REPORT, summary_json

        result = getattr(islands, function)(subject, **keywords)
    if as_json:
        print(summary_json(result.summary), end="")
    else:
        print_result(result)
        say(
            f"Saved in {without_secrets(place)}; open {REPORT} there."
            if place
            else "Not saved: --out DIR keeps every point, with a report."
        )
