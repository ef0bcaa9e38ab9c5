"""Live progress on standard error: a bar on a terminal, a line now and then in a log."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Column

from islands.coordinator import Coordinator

_SECONDS_BETWEEN_LINES = 2.0


@contextmanager
def progress_display(first_words: str) -> Iterator[Callable[[Coordinator], None]]:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    text = TextColumn("{task.description}", markup=False, table_column=Column(ratio=1, no_wrap=True))
    bar = Progress(
        *(BarColumn(bar_width=12), TaskProgressColumn(), TimeElapsedColumn(), text),
        console=console,
        expand=True,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
        disable=not console.is_terminal,
    )
    task = bar.add_task(first_words, total=None)
    last_line_seconds = -math.inf

    def show(run: Coordinator) -> None:
        nonlocal last_line_seconds
        if console.is_terminal:
            bar.update(task, description=_status(run), completed=_fraction_done(run), total=1)
        elif run.seconds - last_line_seconds >= _SECONDS_BETWEEN_LINES:
            last_line_seconds = run.seconds
            console.print(f"{_fraction_done(run):4.0%} {_status(run)}", soft_wrap=True)

    if console.is_terminal:
        with bar:
            yield show
    else:
        console.print(first_words, soft_wrap=True)
        yield show


def _fraction_done(run: Coordinator) -> float:
    settings = run.plan.settings
    spent = run.evaluations / (settings.evaluations or math.inf)
    return min(1.0, max(spent, run.seconds / (settings.seconds or math.inf)))


def _status(run: Coordinator) -> str:
    front = run.archive.points.objectives
    if not len(front):
        return f"{run.evaluations:,} evaluations, nothing feasible yet"
    best = zip(run.plan.problem.objectives, front.min(axis=0) * run.plan.problem.signs, strict=True)
    return f"{run.evaluations:,} evaluations, best " + ", ".join(f"{name} {value:.7g}" for name, value in best)
