"""Ways in which a run with valid input can fail."""

from typing import Any


class IslandError(RuntimeError):
    """An island raised an exception or died. The message names it, and holds its traceback if any."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended the work. The message says what was saved, and where."""


class NothingFeasibleError(RuntimeError):
    """No candidate met the constraints. `least_violating` is the nearest miss, by column name."""

    def __init__(self, message: str, least_violating: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.least_violating = least_violating or {}
