"""Live progress: a bar on a terminal, a line that changes in a notebook, and a line now and then in a log."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import NamedTuple

from rich.console import Console, Group
from rich.live import Live
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Column
from rich.text import Text

from islands.common.phrases import counted
from islands.jobs.job import Job
from islands.jobs.waiting import SHARE_OF_TIME_BETWEEN_LINES, duration_in_words, is_too_silent, ticking
from islands.kinds import kind_of

_SECONDS_BETWEEN_LINES = 2.0
_SECONDS_BETWEEN_CHANGES = 0.25
Show = Callable[[float, str], None]  # the share that is done, and the words


class _Reading(NamedTuple):
    time: float
    evaluations: int
    fraction: float


class Meter:
    """Shows a job's status with its pace and the time left, as often as the display can bear."""

    def __init__(self, job: Job, show: Show, is_log: bool) -> None:
        self._job = job
        self._show = show
        self._is_log = is_log
        self._first: _Reading | None = None
        self._due = -math.inf
        self._fraction = 0.0
        self.begin("searching")

    def begin(self, doing: str) -> None:
        self._doing = doing
        self._began = self._shown = time.monotonic()

    def tick(self) -> None:
        """Where nothing has been counted for a while, show that the work goes on."""
        now = time.monotonic()
        if is_too_silent(now - self._shown, now - self._began if self._is_log else 0.0):
            self._shown = now
            self._show(self._fraction, f"still {self._doing}, after {duration_in_words(now - self._began)}")

    def update(self) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        evaluations = self._job.evaluations_seen
        fraction = self._job.fraction_done(evaluations)
        first = self._first = self._first or _Reading(now, evaluations, fraction)
        seconds = now - first.time
        if evaluations == first.evaluations or not seconds:
            return
        between_lines = max(_SECONDS_BETWEEN_LINES, SHARE_OF_TIME_BETWEEN_LINES * seconds)
        self._due = now + (between_lines if self._is_log else _SECONDS_BETWEEN_CHANGES)
        words = [pace_in_words((evaluations - first.evaluations) / seconds)]
        if fraction > first.fraction:
            words.append(f"{duration_in_words(seconds * (1 - fraction) / (fraction - first.fraction))} left")
        self._fraction = fraction
        self._shown = now
        self._show(fraction, ", ".join([*words, counted(evaluations, "evaluation"), self._job.status()]))


def pace_in_words(per_second: float) -> str:
    if per_second >= 1:
        rate, span = per_second, "s"
    elif per_second * 60 >= 1:
        rate, span = per_second * 60, "min"
    else:
        rate, span = per_second * 3600, "h"
    return f"{rate:.1f}/{span}" if rate < 10 else f"{rate:,.0f}/{span}"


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
