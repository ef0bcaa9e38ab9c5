"""The commands that make a result: `run`, `compare`, `resume` and `pool`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated, Any

import typer

import islands
from islands.cli.failures import exit_on_failure
from islands.cli.folding import say
from islands.cli.options import Folder, Json, Out, Overwrite, System, option
from islands.jobs.waiting import announced_if_long
from systems.errors import without_secrets


def run_command(
    context: typer.Context, system: System, out: Out = None, overwrite: Overwrite = False, as_json: Json = False
) -> None:
    """Search for the front: the best trade-offs between objectives.

    Several algorithms, called islands, search side by side and exchange their best designs.
    """
    _present("run", system, out, as_json, out=out, overwrite=overwrite, progress=True, **context.obj)


def compare_command(
    context: typer.Context,
    systems: Annotated[list[str], typer.Argument(metavar="SYSTEM...", help="The problems, as for `islands run`.")],
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Compare algorithms over many runs, with statistical tests.

    Each algorithm, called a contender, runs alone, with the same budget and seeds as the others.
    """
    _present("compare", systems, out, as_json, out=out, overwrite=overwrite, progress=True, **context.obj)


def resume_command(
    context: typer.Context,
    folder: Folder,
    as_json: Json = False,
    add_algorithms: Annotated[str | None, option("A,B", "Add these algorithms to a comparison.")] = None,
    add_problem: Annotated[
        list[str] | None, option("SYSTEM", "Add this problem to a comparison. May be repeated.")
    ] = None,
    system: Annotated[
        list[str] | None,
        option("PATH", "Name the system again, if its file has moved or you have fixed it. Once for each problem."),
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Before a run goes on, evaluate its failed designs again.")
    ] = False,
) -> None:
    """Finish or extend a run or a comparison.

    With no flags, it goes on from the last checkpoint. To extend it, give a larger --evaluations, --seconds or --runs.
    """
    more = {"add_algorithms": add_algorithms or (), "add_problems": add_problem or (), "retry_failed": retry_failed}
    _present("resume", folder, folder, as_json, system=system or None, progress=True, **more, **context.obj)


def pool_command(
    context: typer.Context,
    paths: Annotated[
        list[str],
        typer.Argument(
            metavar="PATH...",
            help="Result folders, or files that each hold a front. "
            "LABEL=PATTERN, such as 'jmetal=runs/*.txt', makes several files the runs of one contender.",
        ),
    ],
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
    system: Annotated[
        str | None, option("NAME|PATH", "Check and recompute the points on this system. Default: the results' own.")
    ] = None,
) -> None:
    """Merge and compare earlier results and other tools' fronts."""
    with announced_if_long("pooling"):
        _present("pool", paths, out, as_json, system=system, out=out, overwrite=overwrite, **context.obj)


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
