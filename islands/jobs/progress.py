"""Live progress: a bar on a terminal, a line that changes in a notebook, and a line now and then in a log."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from importlib import import_module

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column

from islands.jobs.job import Job

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_CHANGES = 2.0, 0.25
_SHARE_OF_RUN_BETWEEN_LINES = 0.05
Show = Callable[[float, str], None]  # the share that is done, and the words


class Meter:
    """Shows a job's status with its pace and the time left, as often as the display can bear."""

    def __init__(self, job: Job, show: Show, is_log: bool) -> None:
        self._job, self._show, self._is_log = job, show, is_log
        self._first: tuple[float, int, float] | None = None  # the time, the evaluations and the share done
        self._due = -math.inf

    def update(self, evaluations: int) -> None:
        """With at least so many evaluations, merged or not."""
        if (now := time.monotonic()) < self._due:
            return
        evaluations = max(evaluations, self._job.evaluations)
        fraction = self._job.fraction_done(evaluations)
        started, first_evaluations, first_fraction = self._first = self._first or (now, evaluations, fraction)
        if evaluations == first_evaluations or now == started:
            return
        between_lines = max(_SECONDS_BETWEEN_LINES, _SHARE_OF_RUN_BETWEEN_LINES * (now - started))
        self._due = now + (between_lines if self._is_log else _SECONDS_BETWEEN_CHANGES)
        words = [pace_in_words((evaluations - first_evaluations) / (now - started))]
        if fraction > first_fraction:
            seconds_left = (now - started) * (1 - fraction) / (fraction - first_fraction)
            words.append(f"{timedelta(seconds=round(min(seconds_left, 1e9)))} left")
        self._show(fraction, ", ".join([*words, f"{evaluations:,} evaluations", self._job.status()]))


def pace_in_words(per_second: float) -> str:
    rate, span = next(
        (per_second * seconds, span)
        for seconds, span in ((1, "s"), (60, "min"), (3600, "h"))
        if per_second * seconds >= 1 or span == "h"
    )
    return f"{rate:,.{int(rate < 10)}f}/{span}"


@contextmanager
def progress_meter(job: Job, first_words: str) -> Iterator[Meter]:
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with ExitStack() as stack:
        if console.is_jupyter:
            show = stack.enter_context(_notebook_line(first_words))
        elif console.is_terminal:
            show = stack.enter_context(_bar(console, first_words))
        else:
            console.print(first_words, soft_wrap=True)

            def show(fraction: float, words: str) -> None:
                console.print(f"{fraction:4.0%} {words}", soft_wrap=True)

        yield Meter(job, show, is_log=not (console.is_jupyter or console.is_terminal))


@contextmanager
def _bar(console: Console, first_words: str) -> Iterator[Show]:
    text = TextColumn("{task.description}", markup=False, table_column=Column(ratio=1, no_wrap=True))
    columns = BarColumn(bar_width=12), TaskProgressColumn(), text
    with Progress(
        *columns, console=console, expand=True, transient=True, redirect_stdout=False, refresh_per_second=4
    ) as bar:
        task = bar.add_task(first_words, total=None)
        yield lambda fraction, words: bar.update(task, description=words, completed=fraction, total=1)


@contextmanager
def _notebook_line(first_words: str) -> Iterator[Show]:
    """Rich's own bar would need ipywidgets."""
    line = import_module("IPython.display").display({"text/plain": first_words}, raw=True, display_id=True)
    try:
        yield lambda fraction, words: line.update({"text/plain": f"{fraction:4.0%} {words}"}, raw=True)
    finally:
        line.update({"text/plain": ""}, raw=True)
