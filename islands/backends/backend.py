"""What takes steps, and what a place to compute them must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Protocol


class Worker(Protocol):
    """An island, or a runner of contenders. Its step must be pure: a backend may repeat it, anywhere."""

    def step(self, state: Any, orders: Any, /, pulse: Callable[[], None]) -> Any: ...


class Backend(ABC):
    """Each worker takes one step at a time."""

    size: int  # how many workers there are
    nodes = 1  # how many machines have worked
    takes_turns = False  # whether steps run one after another, in this process

    @abstractmethod
    def submit(self, index: int, state: Any, orders: Any) -> None:
        """Have a worker take a step with these arguments."""

    @abstractmethod
    def collect(self) -> tuple[int, Any]:
        """Wait for any step to end. Returns its worker's index and its outcome."""
