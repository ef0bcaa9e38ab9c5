"""Why a run ends before its budget is spent."""

from typing import Literal, NamedTuple

EndedBy = Literal["evaluations", "seconds", "stall", "callback", "failures"]
_LEAST_GAIN = 1e-4  # of the hypervolume


class Lull(NamedTuple):
    """The epochs since the last gain. Small gains add up, so that slow and steady progress is no stall."""

    epochs: int = 0
    gained: float = 0.0

    def after(self, gain: float, has_front: bool) -> "Lull":
        """Without a front, the gain is less violation, and any will do."""
        gained = self.gained + gain
        return Lull() if gained > (_LEAST_GAIN if has_front else 0.0) else Lull(self.epochs + 1, gained)
