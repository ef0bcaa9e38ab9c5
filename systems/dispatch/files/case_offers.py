"""The output limits and costs of a network's own generators, under the columns of a unit table."""

from typing import Any

import numpy as np

from systems.errors import InputError, some_of
from systems.network.elements import in_service, stated_flag
from systems.network.grid import Generator, Grid
from systems.network.matpower import columns as col
from systems.network.matpower.columns import Case
from systems.network.pandapower_bridge import Net, case_of
from systems.options import ProblemOptions
from systems.reading.session import current_reading

Offer = dict[str, Any]  # numbers, and points as text
Points = list[tuple[float, float]]
_COSTS = ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
_REACTIVE_COSTS = ["cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"]


def offers_of(net: Net, grid: Grid, options: ProblemOptions) -> list[Offer]:
    """The limits and the cost of each of the grid's generators."""
    case = case_of(net)
    if case:
        offers = [_matpower_limits(case, grid.name, int(each.name)) for each in grid.generators]
        _note_matpower_rules(case, grid.name, options)
    else:
        offers = [_pandapower_limits(net, grid.name, each) for each in grid.generators]
        _note_pandapower_rules(net, grid, options)
    _bound_unlimited(offers, grid, options.demand)
    has_costs = len(case.gencost) if case else len(net.poly_cost) + len(net.pwl_cost)
    if not has_costs and not options.emissions and options.objectives != ["loss"]:
        raise InputError(
            f"{grid.name} has no costs, as {'mpc.gencost is missing' if case else 'poly_cost is empty'}. Add them "
            "there, give them in a table with --emissions, or pass --objectives loss."
        )
    for generator, offer in zip(grid.generators, offers, strict=True):
        offer["bus"] = generator.bus
        if has_costs and case:
            offer |= _cost_columns(_matpower_cost(case, grid.name, int(generator.name)), offer, term_count=4)
        elif has_costs:
            offer |= _cost_columns(_pandapower_cost(net, grid.name, generator), offer, term_count=len(_COSTS))
        elif not options.emissions:
            offer["cost_c1"] = 0.0  # a unit needs a curve, though this one is not used
    if any("cost_points" in offer for offer in offers):
        offers = [{"cost_points": ""} | offer for offer in offers]
    return offers


def _cost_columns(cost: list[Any], limits: Offer, term_count: int) -> Offer:
    """The columns of a cost that is given by its coefficients, or by its points."""
    if not isinstance(cost[0], tuple):
        return {f"cost_c{power}": term for power, term in enumerate(cost)}
    return {"cost_points": _as_text(cost, limits)} | {f"cost_c{power}": 0.0 for power in range(term_count)}


def _as_text(points: Points, offer: Offer) -> str:
    """The points as a cell has them. As in MATPOWER and pandapower, the outer segments go on to the limits."""
    for end, inner, limit_mw in ((0, 1, offer["p_min"]), (-1, -2, offer["p_max"])):
        end_mw, value = points[end]
        inner_mw, inner_value = points[inner]
        if (limit_mw - end_mw) * (end_mw - inner_mw) > 0:
            points[end] = limit_mw, value + (limit_mw - end_mw) * (value - inner_value) / (end_mw - inner_mw)
    return " ".join(f"{output_mw:.17e}:{value:.17e}" for output_mw, value in points)


def _checked_points(place: str, points: np.ndarray) -> Points:
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))] if len(points) else points
    if len(points) == 1:  # a unit with one output
        points = np.array([points[0], points[0] + [1.0, 0.0]])
    if not len(points) or not np.isfinite(points).all() or (np.diff(points[:, 0]) <= 0).any():
        raise InputError(f"{place} needs finite points whose outputs rise from each to the next.")
    return [(output_mw, value) for output_mw, value in points.tolist()]


def _matpower_limits(case: Case, name: str, number: int) -> Offer:
    p_min, p_max = case.gen[number - 1, [col.PMIN, col.PMAX]]
    if p_min > p_max:
        raise InputError(f"{name}: row {number} of mpc.gen has PMIN {p_min:g} above PMAX {p_max:g}.")
    return {"p_min": p_min, "p_max": p_max}


def _matpower_cost(case: Case, name: str, number: int) -> list[Any]:
    """Its coefficients, from the constant up, or its points."""
    if len(case.gencost) < len(case.gen) or case.gencost.shape[1] <= col.COST:
        raise InputError(f"{name}: mpc.gencost has no costs for some rows of mpc.gen.")
    row = case.gencost[number - 1]
    place = f"{name}: row {number} of mpc.gencost"
    if row[col.MODEL] == col.PIECEWISE:
        if row[col.NCOST] % 1 or not 0 <= 2 * row[col.NCOST] <= len(row) - col.COST:
            raise InputError(f"{place} does not have as many points as its NCOST.")
        return _checked_points(place, row[col.COST : col.COST + 2 * int(row[col.NCOST])].reshape(-1, 2))
    terms = row[col.COST :][np.arange(len(row) - col.COST) < row[col.NCOST]][::-1]  # the highest power came first
    if row[col.MODEL] != col.POLYNOMIAL or len(terms) != row[col.NCOST] or terms[4:].any():
        raise InputError(f"{place} is not a polynomial of degree 3 or less, with as many terms as its NCOST.")
    if not np.isfinite(terms).all():
        raise InputError(f"{place} has a coefficient that is not a finite number.")
    return [*terms, 0.0, 0.0, 0.0, 0.0][:4]


def _note_matpower_rules(case: Case, name: str, options: ProblemOptions) -> None:
    gen = case.gen
    note = current_reading().note
    if case.gencost[len(gen) :, col.COST :].any():
        note(f"{name}: the rows of mpc.gencost after row {len(gen)} price reactive power, which is not counted.")
    numbers = np.arange(1, len(gen) + 1) * (gen[:, col.GEN_STATUS] > 0)
    is_load = (gen[:, col.PMIN] < 0) & (gen[:, col.PMAX] == 0) & gen[:, [col.QMIN, col.QMAX]].any(axis=1)
    loads = [f"generator {number}" for number in numbers[is_load] if number]
    if loads and options.losses != "none":
        note(
            f"{name}: dispatchable loads are units with a negative output, and keep no power factor: {some_of(loads)}."
        )
    if _keeps_reactive_limits(options) and gen.shape[1] > col.PC2:
        curved = [f"generator {number}" for number in numbers[gen[:, col.PC1] != gen[:, col.PC2]] if number]
        if curved:
            note(f"{name}: capability curves (PC1 to QC2MAX) are not modelled, only QMIN and QMAX: {some_of(curved)}.")


def _pandapower_limits(net: Net, name: str, generator: Generator) -> Offer:
    table, _ = generator.element
    element = _element(net, generator)
    if _must_run(table, element):
        return dict.fromkeys(("p_min", "p_max"), element.p_mw * element.scaling)
    p_min, p_max = np.array([element.get("min_p_mw"), element.get("max_p_mw")], float)
    if table == "ext_grid":
        p_min, p_max = np.fmax(p_min, -np.inf), np.fmin(p_max, np.inf)
    if not p_min <= p_max:
        cause = f"has min_p_mw {p_min:g} above max_p_mw {p_max:g}" if p_min > p_max else "needs min_p_mw and max_p_mw"
        raise InputError(f"{name}: {generator.title} {cause}. With controllable=False it would keep its p_mw.")
    return {"p_min": p_min, "p_max": p_max}


def _pandapower_cost(net: Net, name: str, generator: Generator) -> list[Any]:
    table, index = generator.element
    costs, pieces = (rows[(rows.et == table) & (rows.element == index)] for rows in (net.poly_cost, net.pwl_cost))
    pieces = pieces[pieces.power_type == "p"]
    if len(pieces):
        if len(pieces) + costs[list(_COSTS)].any(axis=1).sum() > 1:
            raise InputError(f"{name}: {generator.title} has several costs in pwl_cost and poly_cost. Keep one.")
        return _pandapower_points(f"{name}: the row of {generator.title} in pwl_cost", pieces.points.iloc[0])
    if costs.empty and table == "ext_grid":
        current_reading().note(f"{name}: {generator.title} has no row in poly_cost, so its power costs nothing.")
    elif len(costs) != 1 and not (costs.empty and _must_run(table, _element(net, generator))):
        raise InputError(f"{name}: {generator.title} needs one row in poly_cost, but has {len(costs)}.")
    empty = [column for column in _COSTS if not np.isfinite(costs[column]).all()]
    if empty:
        raise InputError(f"{name}: the row of {generator.title} in poly_cost has no number for {empty[0]}.")
    return [costs[column].sum() for column in _COSTS]


def _pandapower_points(place: str, segments: Any) -> Points:
    """The points of segments [from MW, to MW, price]. As in pandapower, the first one's line goes through zero."""
    try:
        starts_mw, ends_mw, prices = np.array(segments, float).T
        if not starts_mw.ndim or (starts_mw[1:] != ends_mw[:-1]).any():
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"{place} needs segments [from, to, price], each starting where the last one ends.") from None
    values = np.cumsum([starts_mw[0] * prices[0], *((ends_mw - starts_mw) * prices)])
    return _checked_points(place, np.column_stack([[starts_mw[0], *ends_mw], values]))


def _note_pandapower_rules(net: Net, grid: Grid, options: ProblemOptions) -> None:
    units = {each.element for each in grid.generators}
    note = current_reading().note
    priced = [(each.et, each.element) for costs in (net.poly_cost, net.pwl_cost) for each in costs.itertuples()]
    unused = [
        f"{table} {at}" for table, at in priced if (table, at) not in units and at in in_service(net, table).index
    ]
    if unused:
        note(f"{grid.name}: only the units' costs are counted, and not those of {some_of(unused)}.")
    if net.poly_cost[_REACTIVE_COSTS].fillna(0).to_numpy().any():
        note(f"{grid.name}: the costs of reactive power in poly_cost ({', '.join(_REACTIVE_COSTS)}) are not counted.")
    if (net.pwl_cost.power_type != "p").any():
        note(f"{grid.name}: the costs of reactive power in pwl_cost are not counted.")
    if _keeps_reactive_limits(options):
        curved = [
            each.title for each in grid.generators if stated_flag(_element(net, each), "reactive_capability_curve")
        ]
        if curved:
            note(f"{grid.name}: capability curves are not modelled, only min_q_mvar and max_q_mvar: {some_of(curved)}.")


def _element(net: Net, generator: Generator) -> Any:
    table, index = generator.element
    return net[table].loc[index]


def _must_run(table: str, element: Any) -> bool:
    return table == "gen" and stated_flag(element, "controllable") is False and not element.slack


def _keeps_reactive_limits(options: ProblemOptions) -> bool:
    return bool({"reactive", "all"} & {*(options.enforce or ())})


def _bound_unlimited(offers: list[Offer], grid: Grid, demand_mw: float | None) -> None:
    """Make each missing limit twice all else that the network could take or give, as a search needs a box."""
    limits_mw = np.array([[offer["p_min"], offer["p_max"]] for offer in offers])
    fixed_mw = np.abs([grid.loads_mva.real, grid.others_mva.real, grid.shunt_mw]).sum()
    far_mw = 2 * (max(fixed_mw, demand_mw or 0) + np.abs(limits_mw[np.isfinite(limits_mw)]).sum()) or grid.base_mva
    for offer, bounded in zip(offers, np.nan_to_num(limits_mw, posinf=far_mw, neginf=-far_mw), strict=True):
        offer["p_min"], offer["p_max"] = bounded
