"""Live progress: a bar on a terminal, a line that changes in a notebook, and a line now and then in a log."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module

from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column
from rich.text import Text

from islands.jobs.job import Job
from islands.jobs.waiting import SHARE_OF_TIME_BETWEEN_LINES, duration_in_words, is_too_silent, ticking
from islands.kinds import kind_of

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_CHANGES = 2.0, 0.25
Show = Callable[[float, str], None]  # the share that is done, and the words


class Meter:
    """Shows a job's status with its pace and the time left, as often as the display can bear."""

    def __init__(self, job: Job, show: Show, is_log: bool) -> None:
        self._job, self._show, self._is_log = job, show, is_log
        self._first: tuple[float, int, float] | None = None  # the time, the evaluations and the share done
        self._due = -math.inf
        self._fraction, self._doing = 0.0, "searching"
        self._began = self._shown = time.monotonic()

    def begin(self, doing: str) -> None:
        """A phase after the search."""
        self._doing, self._began = doing, time.monotonic()
        self._shown = self._began

    def tick(self) -> None:
        """Where nothing has been counted for a while, show that the work goes on."""
        now = time.monotonic()
        if is_too_silent(now - self._shown, now - self._began if self._is_log else 0.0):
            self._shown = now
            self._show(self._fraction, f"still {self._doing}, after {duration_in_words(now - self._began)}")

    def update(self, evaluations: int) -> None:
        """With at least so many evaluations, merged or not."""
        if (now := time.monotonic()) < self._due:
            return
        evaluations = max(evaluations, self._job.evaluations)
        fraction = self._job.fraction_done(evaluations)
        started, first_evaluations, first_fraction = self._first = self._first or (now, evaluations, fraction)
        if evaluations == first_evaluations or now == started:
            return
        between_lines = max(_SECONDS_BETWEEN_LINES, SHARE_OF_TIME_BETWEEN_LINES * (now - started))
        self._due = now + (between_lines if self._is_log else _SECONDS_BETWEEN_CHANGES)
        words = [pace_in_words((evaluations - first_evaluations) / (now - started))]
        if fraction > first_fraction:
            seconds_left = (now - started) * (1 - fraction) / (fraction - first_fraction)
            words.append(f"{duration_in_words(seconds_left)} left")
        self._fraction, self._shown = fraction, now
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
    preface = "\n".join(kind_of(job.setup.problem).what_was_read)
    if preface and (console.is_jupyter or not console.is_terminal):
        print(preface, file=sys.stderr)
    with ExitStack() as stack:
        if console.is_jupyter:
            show = stack.enter_context(_notebook_line(first_words))
        elif console.is_terminal:
            show = stack.enter_context(_bar(console, preface, first_words))
        else:
            console.print(first_words, soft_wrap=True)

            def show(fraction: float, words: str) -> None:
                console.print(f"{fraction:4.0%} {words}", soft_wrap=True)

        meter = Meter(job, show, is_log=not (console.is_jupyter or console.is_terminal))
        stack.enter_context(ticking(meter.tick))
        yield meter


@contextmanager
def _bar(console: Console, preface: str, first_words: str) -> Iterator[Show]:
    """The preface goes with the bar, as the result repeats it."""
    text = TextColumn("{task.description}", markup=False, table_column=Column(ratio=1, no_wrap=True))
    columns = BarColumn(bar_width=12), TaskProgressColumn(), text
    bar = Progress(*columns, console=console, expand=True)
    shown = Group(Text(preface), bar) if preface else bar
    with Live(shown, console=console, transient=True, redirect_stdout=False, refresh_per_second=4):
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
