"""From a user's rule, weights and limits to one row of a front."""

from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np
import pyarrow as pa

from islands.analysis.choice import RULES
from islands.analysis.trade_off import leading_objective
from islands.errors import NothingFeasibleError
from islands.results.assembly import minimised
from islands.results.record import Summary
from systems.arrays import Mask, Matrix, Vector
from systems.caps import Cap
from systems.errors import InputError, look_up, unknown_name
from systems.problem import signs_of
from systems.reading.checking import split_names, split_pairs

# What chose a row, in place of a rule.
BY_ROW = "by row"
BY_PRICE = "by price"
Weights = str | Mapping[str, float] | Sequence[float]


def picked_row(
    front: pa.Table,
    summary: Summary,
    rule: str | None = None,
    weights: Weights | None = None,
    limit: str | Sequence[str] = (),
    price: str | Mapping[str, float] | None = None,
    row: int | None = None,
) -> tuple[int, str]:
    """The row of a front that the user asks for, and the rule that chose it."""
    if row is not None:
        if rule or weights or limit or price:
            raise InputError(
                "a row names one point, so it cannot be combined with a rule, weights, a limit or a price."
            )
        if not isinstance(row, Integral) or not 0 <= row < len(front):
            raise InputError(f"there is no row {row}: the front has rows 0 to {len(front) - 1}.")
        return int(row), BY_ROW
    names = summary["objectives"]
    limits = [limit] if isinstance(limit, str) else list(limit or ())
    objectives = minimised(front, names, signs_of(names, summary["maximised"]))
    admitted = np.ones(len(front), bool)
    limited = []
    for text in limits:
        column, admitted = _narrowed(front, admitted, text)
        limited.append(column)
    if price:
        if rule or weights:
            raise InputError(
                "a price is a rule of its own, so it cannot be combined with another rule or with weights."
            )
        return int(np.where(admitted, _with_prices(front, summary, price), np.inf).argmin()), BY_PRICE
    if rule is None:
        free = [name for name in names if name not in limited]
        rule = free[0] if limits and free and weights is None else "fuzzy"
    return _row_by_rule(objectives, names, rule, weights, admitted), rule


def _row_by_rule(objectives: Matrix, names: Sequence[str], rule: str, weights: Weights | None, admitted: Mask) -> int:
    """The admitted row that a rule chooses. The rule is a kind of compromise, or the name of an objective."""
    if rule in RULES:
        return RULES[rule](objectives, _weights(weights, names), admitted)
    if rule not in names:
        raise InputError(unknown_name("rule", rule, [*RULES, *names]))
    if weights is not None:
        raise InputError(f"weights go with the rules {' and '.join(RULES)}, not with the best {rule}.")
    rows = np.flatnonzero(admitted)
    return int(rows[objectives[rows, names.index(rule)].argmin()])


def _with_prices(front: pa.Table, summary: Summary, given: str | Mapping[str, float]) -> Vector:
    """The cost, or else the first objective, plus each priced column times its price."""
    base = leading_objective(summary["objectives"])
    try:
        prices = {name: float(value) for name, value in dict(split_pairs(given)).items()}
        if not np.isfinite(list(prices.values())).all() or base in prices:
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"the price {given!r} should be like co2=80: what each unit of a column adds to {base}."
        ) from None
    total = _column(front, base) * (-1 if base in summary["maximised"] else 1)
    return np.nan_to_num(total + sum(price * _column(front, name) for name, price in prices.items()), nan=np.inf)


def _column(front: pa.Table, name: str) -> Vector:
    """A numeric column by its name, or failing that by its name in lower case."""
    numeric = {field.name: field.name for field in front.schema if field.type in (pa.float64(), pa.int64())}
    if name not in numeric and name.lower() in numeric:
        name = name.lower()
    return np.asarray(front[look_up("column", name, numeric)], float)


def _narrowed(front: pa.Table, admitted: Mask, text: str) -> tuple[str, Mask]:
    """The column that a limit is on, and those of the admitted rows that keep it. There must be some."""
    cap = Cap.read(text)
    values = _column(front, cap.name)
    kept = admitted & (cap.excess(values) == 0)
    if not kept.any():
        known = values[admitted & np.isfinite(values)]
        reach = f"{cap.name} runs from {known.min():.9g} to {known.max():.9g}" if len(known) else "it has no values"
        within = "" if admitted.all() else " within the other limits"
        raise NothingFeasibleError(f"no point of the front has {text.strip()}{within}: {reach}.")
    return cap.name if cap.name in front.column_names else cap.name.lower(), kept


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
