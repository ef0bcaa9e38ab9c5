"""Where steps are computed: in this process, or on Ray."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

from islands.settings import Settings


class Worker(Protocol):
    """An island, or a runner of contenders. Its step must be pure: a backend may repeat it, anywhere."""

    def step(self, first: Any, second: Any, /, pulse: Callable[[], None]) -> Any: ...


class Backend(ABC):
    """Each worker takes one step at a time."""

    size: int  # how many workers there are
    nodes = 1  # how many machines have worked
    takes_turns = False  # whether steps run one after another, in this process

    @abstractmethod
    def submit(self, index: int, first: Any, second: Any) -> None:
        """Have a worker take a step with these arguments."""

    @abstractmethod
    def collect(self) -> tuple[int, Any]:
        """Wait for any step to end. Returns its worker's index and its outcome."""


def open_backend(
    settings: Settings,
    workers: Sequence[Worker],
    notify: Callable[[str], None],
    one_per_cpu: bool,
    late_imports: Sequence[str],
) -> AbstractContextManager[Backend]:
    """`notify` hears of lost workers. With `one_per_cpu`, workers beyond the number of CPUs are left out.

    The kernels are compiled on entry. `late_imports` are modules to load if there is any waiting to do.
    """
    if settings.backend == "inline":
        from islands.backends.inline import inline_backend

        return inline_backend(workers[:1] if one_per_cpu else workers)
    from islands.backends.ray_actors import ray_backend

    return ray_backend(settings, workers, notify, one_per_cpu, late_imports)
