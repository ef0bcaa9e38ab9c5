"""From a user's rule, weights and limits to one row of a front."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from islands.analysis.choice import RULES
from islands.errors import NothingFeasibleError
from islands.results.assembly import minimised
from islands.results.record import Summary
from systems.arrays import Mask, Vector
from systems.errors import InputError, look_up, unknown_name
from systems.problem import signs_of
from systems.reading.checking import split_names, split_pairs
from systems.reading.numbers import parse_number

_LIMIT = re.compile(r"\s*(.+?)\s*(<=|>=|<|>)\s*(\S+)\s*")
_COMPARISONS = {"<=": np.less_equal, ">=": np.greater_equal, "<": np.less, ">": np.greater}
Weights = str | Mapping[str, float] | Sequence[float]


def picked_row(
    front: pa.Table, summary: Summary, rule: str | None, weights: Weights | None, limit: str | Sequence[str]
) -> tuple[int, str]:
    """The row, and the rule that chose it."""
    names, limits = summary["objectives"], [limit] if isinstance(limit, str) else list(limit or ())
    objectives = minimised(front, names, signs_of(names, summary["maximised"]))
    admitted, limited = np.ones(len(front), bool), []
    for text in limits:
        column, admitted = _narrowed(front, admitted, text)
        limited.append(column)
    if rule is None:
        free = [name for name in names if name not in limited]
        rule = free[0] if limits and free and weights is None else "fuzzy"
    if rule in RULES:
        return RULES[rule](objectives, _weights(weights, names), admitted), rule
    if rule not in names:
        raise InputError(unknown_name("rule", rule, [*RULES, *names]))
    if weights is not None:
        raise InputError(f"weights go with the rules {' and '.join(RULES)}, not with the best {rule}.")
    rows = np.flatnonzero(admitted)
    return int(rows[objectives[rows, names.index(rule)].argmin()]), rule


def _narrowed(front: pa.Table, admitted: Mask, text: str) -> tuple[str, Mask]:
    match = _LIMIT.fullmatch(text.replace("\u2264", "<=").replace("\u2265", ">="))
    if not match or "," in match[3] or (bound := parse_number(match[3])) is None:
        raise InputError(f"the limit {text!r} should be like 'emission<=380.5', in quotes.")
    numeric = {field.name: field.name for field in front.schema if field.type in (pa.float64(), pa.int64())}
    values = np.asarray(front[look_up("column", match[1], numeric)], float)
    kept = admitted & _COMPARISONS[match[2]](values, bound)
    if not kept.any():
        known = values[admitted & np.isfinite(values)]
        reach = f"{match[1]} runs from {known.min():.9g} to {known.max():.9g}" if len(known) else "it has no values"
        raise NothingFeasibleError(
            f"no point of the front has {text.strip()}{'' if admitted.all() else ' within the other limits'}: {reach}."
        )
    return match[1], kept


def _weights(given: Weights | None, names: Sequence[str]) -> Vector:
    if given is None:
        return np.ones(len(names))
    wanted = f"weights should be one number from 0 up for each of {', '.join(names)}, not {given!r}."
    try:
        if isinstance(given, str):
            given = split_pairs(given) if "=" in given else split_names(given)
        by_name = dict(given) if isinstance(given, Mapping) else dict(zip(names, given, strict=True))
        weights = np.array([float(by_name.pop(name, 1)) for name in names])
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    if by_name:
        raise InputError(f"weights: {unknown_name('objective', next(iter(by_name)), names)}")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
        raise InputError(wanted)
    return weights
