"""Where epochs are computed. A backend is one function: start an island's step and return its future."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager

from islands.island import Island, News, Orders, State

Backend = Callable[[int, State, Orders], Future[tuple[State, News]]]


def open_backend(name: str, islands: Sequence[Island]) -> AbstractContextManager[Backend]:
    if name == "inline":
        from islands.backends.inline import inline_backend

        return inline_backend(islands)
    from islands.backends.ray_actors import ray_backend

    return ray_backend(islands)
