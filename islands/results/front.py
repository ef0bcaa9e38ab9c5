"""A front as a table, and the part of a summary that describes it."""

import platform
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pyarrow as pa

from islands.analysis.choice import fuzzy_compromise
from islands.analysis.hypervolume import REFERENCE, Scale, hypervolume
from islands.analysis.pooling import Finders, shares_percent
from islands.metrics import MOST_OBJECTIVES_EXACT
from systems.arrays import Indices, Matrix, Vector

_LIBRARIES = ("pareto-islands", "numpy", "numba", "deap", "moocore", "ray", "pyarrow")
_MOST_SHARED_POINTS_LISTED = 10_000


def signs_of(summary: dict[str, Any]) -> Vector:
    """What turns the user's objectives into minimised ones, and back."""
    return np.array([-1.0 if name in summary["maximised"] else 1.0 for name in summary["objectives"]])


def minimised(table: pa.Table, names: Sequence[str], signs: Vector) -> Matrix:
    return np.column_stack([np.asarray(table[name], float) for name in names]) * signs


def users_order(objectives: Matrix, signs: Vector) -> Indices:
    """Fronts are kept sorted on minimised objectives, but shown sorted on the user's own values."""
    return np.lexsort((objectives * signs).T[::-1])


def front_section(
    front: Matrix, names: Sequence[str], signs: Vector, finders: Finders, labels: Sequence[str]
) -> dict[str, Any]:
    scale = Scale.of(front)

    def named(values: Vector) -> dict[str, float]:
        return dict(zip(names, (values * signs).tolist(), strict=True))

    def point(row: int) -> dict[str, Any]:
        return {"row": int(row), **named(front[row])}

    return {
        "objectives": list(names),
        "maximised": [name for name, sign in zip(names, signs, strict=True) if sign < 0],
        "points": len(front),
        "extremes": {name: point(row) for name, row in zip(names, front.argmin(axis=0), strict=True)},
        "compromise": point(fuzzy_compromise(front)),
        "contribution": dict(zip(labels, shares_percent(finders).tolist(), strict=True)),
        "shared_points": [
            {"row": int(row), "algorithms": [labels[each] for each in np.flatnonzero(finders[row]).tolist()]}
            for row in np.flatnonzero(finders.sum(axis=1) > 1)[:_MOST_SHARED_POINTS_LISTED]
        ],
        "hypervolume": {
            "value": hypervolume(front, scale),
            "exact": len(names) <= MOST_OBJECTIVES_EXACT,
            "ideal": named(scale.ideal),
            "nadir": named(scale.nadir),
            "reference_point": [REFERENCE] * len(names),
        },
        "versions": dict(_versions()),
    }


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}
