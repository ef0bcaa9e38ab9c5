"""Islands that take turns in the calling process."""

from collections.abc import Sequence
from concurrent.futures import Future

from islands.backends import Backend
from islands.island import Island, News, Orders, State


def inline_backend(islands: Sequence[Island]) -> Backend:
    def submit(index: int, state: State, orders: Orders) -> Future[tuple[State, News]]:
        future: Future[tuple[State, News]] = Future()
        future.set_result(islands[index].step(state, orders))
        return future

    return submit
