"""Workers that take turns in the calling process."""

import sys
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

from islands.execution.backend import Backend, Worker


class InlineBackend(Backend):
    def __init__(self, workers: Sequence[Worker], pulse: Callable[[], None] = lambda: None) -> None:
        self._workers, self._pulse = workers, pulse
        self._waiting: deque[tuple[int, Any, Any]] = deque()

    def submit(self, index: int, state: Any, orders: Any, epoch: int = 0, evaluations: int = 0) -> None:
        self._waiting.append((index, state, orders))

    def collect(self) -> tuple[int, Any]:
        index, state, orders = self._waiting.popleft()
        return index, self._workers[index].step(state, orders, pulse=self._pulse)


def one_thread() -> AbstractContextManager[Any]:
    """Ray gives each actor one BLAS thread. With more, sums would round differently here."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(module_count: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so look again only when more modules are loaded."""
    return ThreadpoolController()
