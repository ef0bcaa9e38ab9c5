"""Live progress on standard error: a bar on a terminal, a line now and then in a log."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Column

from islands.jobs.job import Job

_SECONDS_BETWEEN_LINES = 2.0


@contextmanager
def progress_display(first_words: str) -> Iterator[Callable[[Job], None]]:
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

    def show(job: Job) -> None:
        nonlocal last_line_seconds
        if console.is_terminal:
            bar.update(task, description=job.status(), completed=job.fraction_done(), total=1)
        elif job.seconds - last_line_seconds >= _SECONDS_BETWEEN_LINES:
            last_line_seconds = job.seconds
            console.print(f"{job.fraction_done():4.0%} {job.status()}", soft_wrap=True)

    if console.is_terminal:
        with bar:
            yield show
    else:
        console.print(first_words, soft_wrap=True)
        yield show
