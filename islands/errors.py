"""Ways in which a run with valid input can fail."""

from typing import Any


class IslandError(RuntimeError):
    """An island, or a function of yours that it called, raised an exception or died.

    It is a `RuntimeError`. The message names the island, and holds the traceback if there is one.
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended the work. The message says what was saved, and where."""


class NothingFeasibleError(RuntimeError):
    """No design keeps the constraints, or no point of a front keeps your limits. It is a `RuntimeError`.

    Args:
        message: What was sought, and how near the search came.
        least_violating: The design that came nearest, as a dict by column name.

    Attributes:
        least_violating: That design, which is not a solution. The dict is empty if there is none to show.
    """

    def __init__(self, message: str, least_violating: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.least_violating = least_violating or {}
