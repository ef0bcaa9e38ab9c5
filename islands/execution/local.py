"""Tasks in the calling process, one at a time."""

import sys
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

from islands.execution.tasks import Done, Executor, Task, Worker, WorkerKey


class LocalExecutor(Executor):
    is_local = True

    def __init__(self, workers: Mapping[WorkerKey, Worker]) -> None:
        self._workers = workers
        self._task: Task | None = None

    @property
    def has_room(self) -> bool:
        return self._task is None

    def submit(self, task: Task) -> None:
        self._task = task

    def wait(self) -> Done | None:
        task, self._task = self._task, None
        if task is None:
            return None
        started = time.perf_counter()
        outcome = self._workers[task.worker].step(*task.arguments, pulse=lambda: None)
        return Done(task, outcome, time.perf_counter() - started)


def one_thread() -> AbstractContextManager[Any]:
    """Ray gives each actor one BLAS thread. With more, sums would round differently here."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(module_count: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so look again only when more modules are loaded."""
    return ThreadpoolController()
