"""Times as numbers of hours, which is how every other module here holds them."""

from datetime import datetime, timedelta
from typing import Literal

import numpy as np

from systems.arrays import Vector

EPOCH = datetime(1970, 1, 1)  # from which dates count their hours
SECOND_H = 1 / 3600
_UNEVEN_MONTHS = 0.11  # by which January is longer than February

Form = Literal["number", "clock", "date"]  # as in 13, 13:30 and 2025-01-31 13:30


def hours_since_epoch(moment: datetime) -> float:
    return (moment - EPOCH) / timedelta(hours=1)


def moment_at(hours: float) -> datetime:
    return EPOCH + timedelta(hours=hours)


def in_seconds(hours: Vector) -> Vector:
    """The times in whole seconds, which can be compared exactly."""
    return np.round(hours * 3600)


def least_step(hours: Vector) -> float:
    """The least distance between two different times, or 0 if there is only one."""
    steps = np.diff(np.unique(hours))
    return float(steps.min()) if len(steps) else 0.0


def are_evenly_spaced(hours: Vector) -> bool:
    """Whether the different times follow at one step, which may be a month."""
    steps = np.diff(np.unique(hours))
    return bool(len(steps) and np.ptp(steps) <= _UNEVEN_MONTHS * steps.min())


def in_words(length_h: float) -> str:
    return f"{60 * length_h:.4g} min" if length_h < 1 else f"{length_h:.6g} h"
