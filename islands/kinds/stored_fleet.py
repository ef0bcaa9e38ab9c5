"""A fleet as the plain values that a result keeps, and the way back, so that a sheet needs none of the user's files."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from systems.dispatch.fleet import Fleet
from systems.dispatch.horizon import Periods
from systems.dispatch.losses import KronLosses
from systems.dispatch.rules import PLANT_RULES
from systems.dispatch.switching import Switching
from systems.dispatch.units import Interval, Store, Unit


def fleet_facts(fleet: Fleet) -> dict[str, Any]:
    facts: dict[str, Any] = {"units": [_facts_of(fleet, unit) for unit in fleet.units]}
    if fleet.is_one_hour:
        return facts
    return facts | {
        "available_mw": (fleet.most_mw + 0.0).tolist(),
        "gives_reserve": fleet.gives_reserve.tolist(),
        "has_pglib_ramps": fleet.has_pglib_ramps,
        "losses": [np.asarray(part).tolist() for part in fleet.losses] if fleet.losses else None,
    }


def _facts_of(fleet: Fleet, unit: Unit) -> dict[str, Any]:
    facts = {key: value for rule in PLANT_RULES for key, value in rule.unit_facts(fleet, unit).items()}
    if unit.costs_by_period is not None:
        facts["costs_by_period"] = unit.costs_by_period.tolist()
    return facts | {"curves": {name: terms.tolist() for name, terms in unit.curves.items()}}


def is_whole(plant: Mapping[str, Any]) -> bool:
    """Whether the facts say all that binds a schedule. Those of earlier releases lack the reserve and the losses."""
    return "gives_reserve" in plant


def stored_fleet(system: Mapping[str, Any], plant: Mapping[str, Any]) -> Fleet:
    gives_reserve = plant.get("gives_reserve") or [True] * len(plant["units"])
    units = [_unit(*each) for each in zip(system["units"], plant["units"], gives_reserve, strict=True)]
    if "periods" not in system:
        return Fleet.for_one_hour(units, system["demand_mw"], None)
    hours, demand_mw, reserve_mw = (np.array(system[key], float) for key in ("hours", "demands_mw", "reserves_mw"))
    floors_mw = np.array([facts.get("minimum_mw") or [None] * len(hours) for facts in plant["units"]], float)
    losses = None
    if plant.get("losses"):
        b_per_mw, b0, b00_mw = plant["losses"]
        losses = KronLosses(np.array(b_per_mw, float), np.array(b0, float), float(b00_mw))
    return Fleet(
        units,
        Periods(system["periods"], system["period_titles"], hours, demand_mw, reserve_mw),
        np.array(plant["available_mw"], float),
        losses,
        minimum_mw=np.where(np.isnan(floors_mw), -np.inf, floors_mw) if np.isfinite(floors_mw).any() else None,
        chooses_commitment=system.get("commitment") == "choose",
        has_pglib_ramps=plant.get("has_pglib_ramps", False),
    )


def _unit(name: str, facts: Mapping[str, Any], gives_reserve: bool) -> Unit:
    switching = Switching(**facts.get("switching", {}))
    low_mw, high_mw = _limits(facts["limits_mw"])
    return Unit(
        name,
        (-math.inf if facts["limits_mw"][0] is None else low_mw, high_mw),
        {curve: np.array(terms) for curve, terms in facts["curves"].items()},
        zones_mw=tuple(map(_limits, facts["zones_mw"])),
        ramps_mw_per_h=_limits(facts["ramps_mw_per_h"]),
        previous_mw=facts["previous_mw"],
        start_limits_mw=_limits(facts.get("start_limits_mw", (None, None))),
        gives_reserve=gives_reserve,
        switching=switching,
        store=Store(**facts["store"]) if "store" in facts else None,
        costs_by_period=np.array(facts["costs_by_period"]) if "costs_by_period" in facts else None,
    )


def _limits(stored: Sequence[float | None]) -> Interval:
    first, second = (math.inf if value is None else float(value) for value in stored)
    return first, second
