"""Read what a user's functions return, and name whatever is wrong with it."""

import difflib
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from systems.arrays import Matrix
from systems.errors import InputError
from systems.problem import check_objective_names

LIMITS = ("constraints", "equalities")
_FLOATS = {float, np.float64}
Rows = tuple[int, ...]  # the shape before the columns: (n,) for a batch, and () for one design


class Returned(NamedTuple):
    objectives: Matrix
    limits: dict[str, Matrix]  # by the names in LIMITS
    extras: dict[str, Matrix]


def read_evaluation(returned: Any, rows: Rows, objectives: tuple[str, ...], variables: tuple[str, ...]) -> Returned:
    """For one design, a bare None or NaN says that it failed."""
    if not rows and (returned is None or (isinstance(returned, float | np.floating) and not math.isfinite(returned))):
        return Returned(np.full(len(objectives), np.nan), {}, {})
    if hasattr(returned, "iloc") and set(objectives) <= set(returned.keys()):  # pandas' labels count, not its order
        returned = dict(returned.items())
    if not isinstance(returned, Mapping):
        return Returned(numbers("evaluate", returned, rows, len(objectives)), {}, {})
    if not rows and any(returned.get(name, 0) is None for name in objectives):
        return read_evaluation(None, rows, objectives, variables)
    limits, extras = _other_keys(tuple(returned), objectives, variables)

    def column(name: str) -> Matrix:
        value = math.nan if returned[name] is None and not rows else returned[name]
        return numbers(f"evaluate, under {name!r},", value, rows, 1)

    return Returned(
        np.concatenate([column(name) for name in objectives], axis=-1),
        {role: read_limits(role, returned[role], rows) for role in limits},
        {name: column(name)[..., 0] for name in extras},
    )


def without_batch_axis(returned: Any) -> Any:
    """What a vectorised function returns for a batch of one design, as that design's values."""
    if isinstance(returned, Mapping):
        return {name: without_batch_axis(values) for name, values in returned.items()}
    return returned[0] if isinstance(returned, np.ndarray) and returned.ndim == 2 and len(returned) == 1 else returned


def read_limits(role: str, returned: Any, rows: Rows) -> Matrix:
    """They may come by name."""
    if isinstance(returned, Mapping):
        parts = [read_limits(f"{role}, under {name!r},", each, rows) for name, each in returned.items()]
        return np.concatenate([np.empty((*rows, 0)), *parts], axis=-1)
    values = numbers(role, math.nan if returned is None and not rows else returned, rows, None)
    if np.asarray(returned).dtype == bool:
        raise InputError(
            f"{role} returned True or False, but should return by how much a design breaks the constraint: x - 0.5, "
            "not x <= 0.5."
        )
    return values


def numbers(role: str, returned: Any, rows: Rows, width: int | None) -> Matrix:
    """A copy of what a function returned, if it has `width` numbers for each row."""
    if type(returned) is np.ndarray and returned.shape == (*rows, width) and returned.dtype == np.float64:
        return returned.copy()
    if not rows and type(returned) in (tuple, list) and len(returned) == width and set(map(type, returned)) <= _FLOATS:
        return np.array(returned)
    if rows and width and isinstance(returned, list) and any(map(np.iterable, returned)):
        returned = [[math.nan] * width if _is_failure(each) else each for each in returned]
    try:
        values = np.array(returned, dtype=float, order="C") if not np.iscomplexobj(returned) else None
    except (TypeError, ValueError):
        values = None
    if values is None or returned is None:
        got = f"{type(returned).__name__} {returned!r:.60}"
    else:
        columns = values.shape[len(rows) :]
        if values.shape[: len(rows)] == rows and len(columns) <= 1 and width in (None, *(columns or (1,))):
            return values if columns else values[..., np.newaxis]
        got = f"shape {values.shape}"
    expected = f"real numbers of shape {(*rows, width or 'k')} are".replace("'", "")
    if width == 1:
        expected = f"{rows[0]} real numbers are" if rows else "one real number is"
    hint = (
        " Give one row for each row of the input, as np.column_stack does, or pass vectorised=False."
        if rows and "shape" in got
        else ""
    )
    raise InputError(f"{role} returned {got}, but {expected} needed.{hint}")


def _is_failure(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


@lru_cache(maxsize=64)
def _other_keys(
    keys: tuple[Any, ...], objectives: Sequence[str], variables: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Those of limits, and those of extras."""
    others = [key for key in keys if key not in objectives]
    if missing := [name for name in objectives if name not in keys]:
        near = difflib.get_close_matches(missing[0], map(str, others), n=1)
        raise InputError(
            f"evaluate returned a dict without the objective {missing[0]!r}. Its keys are: "
            f"{', '.join(map(repr, keys)) or 'none':.300}.{f' Is {near[0]!r} meant for it?' if near else ''}"
        )
    extras = [key for key in others if key not in LIMITS]
    for key in extras:
        if not isinstance(key, str):
            raise InputError(f"evaluate returned the key {key!r}, but the name of a column must be text.")
        # Taken for a column, a misspelt limit would let infeasible designs onto the front.
        if near := difflib.get_close_matches(key.lower(), [*LIMITS, "equality", "inequality"], n=1, cutoff=0.85):
            meant = LIMITS[key.lower().startswith("eq")]
            raise InputError(
                f"evaluate returned the key {key!r}. Limits go under {meant!r}; anything else needs another name."
            )
    check_objective_names(extras, variables, "number that evaluate returns")
    return [key for key in others if key in LIMITS], extras
