"""The prices of limits and of demand on a network, by optimal power flows from the best point of a front."""

from collections.abc import Callable
from functools import partial

import numpy as np

from operators.plant.network.optimal_flow import FlowPrices
from operators.plant.network.optimiser import Optimiser
from operators.plant.proof.bound import Prices
from operators.plant.proof.prices import aim_of
from systems.arrays import Matrix, Vector
from systems.caps import Cap, CappedProblem
from systems.dispatch.ac.problem import AcDispatchProblem

_Pricing = Callable[..., FlowPrices | None]  # Optimiser.prices, for the priced objective and from the best point


def network_prices(capped: CappedProblem[AcDispatchProblem], variables: Matrix, front: Matrix) -> Prices:
    """The prices under each limit's name, and under "demand". More demand scales every load."""
    aim, best = aim_of(capped, variables, front)
    optimiser = Optimiser(capped.wide, {}, np.random.default_rng(0), lambda: None)
    pricing = partial(optimiser.prices, np.eye(len(capped.ceilings))[aim], caps=capped.ceilings, like=best)
    step_mw = 1e-4 * max(capped.inner.demand_mw, 1.0)
    prices: Prices = {}
    for cap in capped.caps:
        if cap not in capped.open_caps:
            prices[cap.name] = _price_of_output_cap(capped.inner, pricing, cap, best, step_mw)
        elif cap.is_upper and capped.total_under(cap) in capped.wide.objectives:
            prices[cap.name] = _price_of_total_cap(capped, pricing, cap, aim, front[:, aim].min())
    found = pricing(more_load_mw=step_mw)
    return prices | {"demand": None if found is None else found.demand}


def _price_of_output_cap(
    problem: AcDispatchProblem, pricing: _Pricing, cap: Cap, best: Vector, step_mw: float
) -> float | None:
    unit = problem.space.names.index(cap.name)
    direction = 1 if cap.is_upper else -1
    found = pricing(eased_mw=(unit, direction * step_mw))
    if found is None:
        return None
    low_mw, high_mw = problem.units[unit].limits_mw
    is_in_the_way = abs(best[unit] - cap.edge) < 1e-3 and low_mw < cap.edge + direction * 1e-3 < high_mw
    return max(direction * float(found.outputs[unit]), 0.0) if is_in_the_way else 0.0


def _price_of_total_cap(
    capped: CappedProblem[AcDispatchProblem], pricing: _Pricing, cap: Cap, aim: int, least: float
) -> float | None:
    axis = capped.wide.objectives.index(capped.total_under(cap))
    step = np.eye(len(capped.ceilings))[axis] * 1e-4 * max(abs(cap.value), 1e-2)
    found = pricing(caps=capped.ceilings + step)
    if found is None:
        return None
    binds = axis != aim and found.caps[axis] * step[axis] > 1e-8 * abs(least)
    return float(found.caps[axis]) if binds else 0.0
