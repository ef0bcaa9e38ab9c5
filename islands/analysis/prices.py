"""What one more MW of demand costs, and what one more unit under each cap saves.

They hold at the front's least cost, or least first objective if cost is none. Where the curves are not convex, they are
those of the convex hull, as the true cost jumps about.
"""

from typing import Any, cast

import numpy as np

from systems.arrays import Matrix, Vector
from systems.caps import Cap
from systems.dispatch.bounds.cells import outline_of
from systems.dispatch.bounds.dual import delivery_around, relax
from systems.dispatch.curves import curve_totals
from systems.dispatch.losses import IndefiniteLossesError
from systems.dispatch.plant import PlantProblem
from systems.dispatch.problem import DispatchProblem

Prices = dict[str, float | list[float]]
_TANGENTS = 6
_NUDGE_MW = 1e-4


def aim_of(problem: PlantProblem, variables: Matrix, front: Matrix) -> tuple[Vector, Vector]:
    """The weights of what is priced, in the wide problem, and the row that is best in it."""
    at = problem.objectives.index("cost") if "cost" in problem.objectives else 0
    return np.eye(len(problem.ceilings))[at], variables[front[:, at].argmin()].copy()


def of_caps(problem: PlantProblem, weights: Vector, cap_prices: Vector) -> Prices:
    """Under the names that the user has capped."""
    names = (problem.wide or problem).objectives
    is_priced = (
        np.isfinite(problem.ceilings)
        & (cap_prices * np.abs(problem.ceilings.clip(-1e300, 1e300)) > 1e-6)
        & (weights == 0)
    )
    prices = dict(zip(names, np.where(is_priced, cap_prices, 0.0).tolist(), strict=True))
    return {
        cap.name: prices[name]
        for cap in problem.caps
        if cap.is_upper and (name := problem.total_named(cap.name)) in prices
    }


def hourly_prices(problem: DispatchProblem, variables: Matrix, front: Matrix) -> Prices:
    (weights, best_mw), wide = aim_of(problem, variables, front), cast(DispatchProblem, problem.wide or problem)
    if np.isfinite(problem.ceilings).any():
        cap_prices, power = _under_caps(problem, weights, best_mw)
    else:
        cap_prices, power = 0 * weights, _price_of_power(wide, weights, best_mw)
    priced = weights + cap_prices
    prices = of_caps(problem, weights, cap_prices)
    for cap in problem.caps:
        if cap.name.startswith("p_"):
            prices[cap.name] = max(
                cast(float, prices.get(cap.name, 0.0)), _of_output(wide, cap, priced, power, best_mw)
            )
    # The curves of "loss" count generation less demand.
    return prices | {"demand": power - float(priced @ [name == "loss" for name in wide.objectives])}


def network_prices(problem: Any, variables: Matrix, front: Matrix) -> Prices:
    """By an optimal power flow from the best point. More demand scales every load."""
    from operators.opf.optimiser import Optimiser

    (weights, best), wide = aim_of(problem, variables, front), problem.wide or problem
    optimiser = Optimiser(wide, {}, np.random.default_rng(0), lambda: None)
    if (found := optimiser.prices(weights, problem.ceilings, best)) is None:
        return {}
    cap_prices, power, output_prices = found
    prices = of_caps(problem, weights, cap_prices)
    for cap in problem.caps:
        if cap.name.startswith("p_"):
            own = output_prices[at := problem.variable_names.index(cap.name)] * (1 if cap.is_upper else -1)
            prices[cap.name] = max(float(own), 0.0) * bool(abs(best[at] - cap.edge) < 10 * _NUDGE_MW)
    return prices | {"demand": power - float((weights + cap_prices) @ [name == "loss" for name in wide.objectives])}


def _under_caps(problem: DispatchProblem, weights: Vector, best_mw: Vector) -> tuple[Vector, float]:
    from islands.analysis.capped_proof import CappedBounds
    from operators.schedule.smooth import smooth_schedule_of

    try:
        return CappedBounds(problem).prices(weights, best_mw)
    except IndefiniteLossesError:
        solved = smooth_schedule_of(problem.wide, True).solve(weights, caps=problem.ceilings)
        return solved.cap_prices, float(solved.prices[0])


def _price_of_power(problem: DispatchProblem, weights: Vector, anchor_mw: Vector) -> float:
    outline, b_per_mw, price = outline_of(problem), problem.losses.b_per_mw, 0.0
    bends = np.tile(np.abs(b_per_mw.diagonal()) if b_per_mw.size else 0 * anchor_mw, (2, 1))
    for _ in range(_TANGENTS if b_per_mw.size else 1):
        delivery = delivery_around(anchor_mw, problem.losses, bends, problem.demand_mw)
        relaxed = relax(outline.cells, outline.weighted(weights), problem.box_mw, delivery, price)
        anchor_mw, price = (anchor_mw + relaxed.outputs_mw) / 2, relaxed.price
    return float(price)


def _of_output(problem: DispatchProblem, cap: Cap, weights: Vector, power: float, best_mw: Vector) -> float:
    """What the unit's next MW beyond its cap would deliver, less what it would cost."""
    unit, nudge_mw = problem.variable_names.index(cap.name), _NUDGE_MW if cap.is_upper else -_NUDGE_MW
    if abs(best_mw[unit] - cap.edge) > 1e-3:
        return 0.0
    rows = np.array([best_mw, best_mw + nudge_mw * (np.arange(len(best_mw)) == unit)])
    gain = power * np.diff(problem.surplus_mw(rows)) - np.diff(curve_totals(problem.curves, rows) @ weights)
    return max(float(gain[0]) / _NUDGE_MW, 0.0)
