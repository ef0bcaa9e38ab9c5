"""Islands that take turns in the calling process."""

import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import lru_cache

from threadpoolctl import ThreadpoolController

from islands.backends import Backend
from islands.island import Island, News, Orders, State


@contextmanager
def inline_backend(islands: Sequence[Island]) -> Iterator[Backend]:
    def submit(index: int, state: State, orders: Orders) -> Future[tuple[State, News]]:
        future: Future[tuple[State, News]] = Future()
        future.set_result(islands[index].step(state, orders))
        return future

    # Ray gives each actor one BLAS thread. With more, sums would round differently here.
    with _thread_pools(len(sys.modules)).limit(limits=1):
        yield submit


@lru_cache(maxsize=1)
def _thread_pools(module_count: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so look again only when more modules are loaded."""
    return ThreadpoolController()
