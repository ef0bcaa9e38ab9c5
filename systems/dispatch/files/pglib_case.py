"""A unit-commitment case in the JSON form of PGLib-UC."""

import json
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from systems.about import About
from systems.dispatch import curves
from systems.dispatch.files.folder import schedule_of
from systems.dispatch.files.periods import hourly_periods
from systems.dispatch.files.pglib_emissions import with_emissions
from systems.dispatch.fleet import Fleet
from systems.dispatch.plant import PlantProblem
from systems.dispatch.switching import Switching
from systems.dispatch.units import Unit
from systems.errors import InputError, is_printable, some_of
from systems.options import ProblemOptions
from systems.reading import sizes
from systems.reading.session import current_reading
from systems.reading.text import read_text

Amount = Annotated[float, Field(ge=0)]
_MOMENT_H = 1e-9  # stands for 0 hours, with a sign


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Start(_Entry):
    lag: Amount
    cost: Amount


class _Point(_Entry):
    mw: float
    cost: float


class _Thermal(_Entry):
    name: str = ""
    must_run: Literal[0, 1]
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: Amount
    time_down_minimum: Amount
    power_output_t0: Amount
    unit_on_t0: Literal[0, 1]
    time_up_t0: Amount
    time_down_t0: Amount
    startup: list[_Start] = Field(min_length=1)
    piecewise_production: list[_Point] = Field(min_length=1)


class _Renewable(_Entry):
    name: str = ""
    power_output_minimum: list[Amount]
    power_output_maximum: list[Amount]


class _Case(_Entry):
    time_periods: int = Field(ge=1)
    demand: list[float]
    reserves: list[Amount]
    thermal_generators: dict[str, _Thermal] = Field(min_length=1)
    renewable_generators: dict[str, _Renewable] = {}


def read_pglib_case(path: Path, name: str, options: ProblemOptions) -> PlantProblem:
    accepted = ("limit", "reserve", "emissions", "commitment", "losses")
    options.refuse_all_but(name, "is a PGLib-UC case with its own demands", *accepted)
    if options.losses not in (None, "none"):
        raise InputError(f"{name} is a PGLib-UC case, which has no losses.")
    case = _case_in(path)
    _check_case(path, case)
    units = [
        _thermal_unit(f"{path}, thermal generator {key}", key, each) for key, each in case.thermal_generators.items()
    ]
    units += [_renewable_unit(key, each) for key, each in case.renewable_generators.items()]
    about = About(measures={"cost": "$/h"})
    if options.emissions:
        units, measures = with_emissions(units, set(case.renewable_generators), options)
        about = replace(about, measures={**about.measures, **measures})

    available_mw = np.full((len(units), case.time_periods), np.inf)
    minimum_mw = np.full(available_mw.shape, -np.inf)
    for index, renewable in enumerate(case.renewable_generators.values(), len(case.thermal_generators)):
        available_mw[index] = renewable.power_output_maximum
        minimum_mw[index] = [least_mw or -np.inf for least_mw in renewable.power_output_minimum]
    fleet = Fleet(
        units,
        hourly_periods(str(path), case.demand, case.reserves, options.reserve),
        available_mw,
        minimum_mw=minimum_mw if np.isfinite(minimum_mw).any() else None,
        chooses_commitment=options.commitment != "fixed",
        has_pglib_ramps=True,
    )
    if not fleet.chooses_commitment:
        current_reading().note(f"{path}: the commitment is fixed, so its starts and least times are not used.")
    return schedule_of(name, fleet, about, options)


def _case_in(path: Path) -> _Case:
    def without_twins(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, count in Counter(key for key, _ in pairs).items():
            if count > 1:
                raise InputError(f"{path}: {key!r:.60} appears twice in one object.")
        return dict(pairs)

    try:
        return _Case.model_validate(json.loads(read_text(path), object_pairs_hook=without_twins))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
    except ValidationError as error:
        words = {"extra_forbidden": "PGLib-UC has no such entry", "missing": "it is missing"}
        faults = [
            f"{' > '.join(map(str, fault['loc']))}: {words.get(fault['type'], fault['msg'].lower())}"
            for fault in error.errors()
        ]
        raise InputError(f"{path}: {some_of(faults, 3)}.") from None


def _check_case(path: Path, case: _Case) -> None:
    names = [*case.thermal_generators, *case.renewable_generators]
    sizes.check_limit(path, len(names), sizes.UNITS, "units")
    for name, count in Counter(names).items():
        if count > 1 or not name.strip() or not is_printable(name):
            raise InputError(f"{path}: each generator needs a printable name of its own, which {name!r:.60} is not.")
    series = {"demand": case.demand, "reserves": case.reserves}
    for name, renewable in case.renewable_generators.items():
        series[f"power_output_minimum of {name}"] = renewable.power_output_minimum
        series[f"power_output_maximum of {name}"] = renewable.power_output_maximum
    for what, values in series.items():
        if len(values) != case.time_periods:
            raise InputError(f"{path}: {what} has {len(values)} values, but time_periods is {case.time_periods}.")
    for name, renewable in case.renewable_generators.items():
        for period in np.flatnonzero(np.greater(renewable.power_output_minimum, renewable.power_output_maximum)):
            raise InputError(
                f"{path}, renewable generator {name}: in hour {period + 1}, its minimum is above its maximum."
            )


def _thermal_unit(place: str, name: str, thermal: _Thermal) -> Unit:
    limits_mw = (thermal.power_output_minimum, thermal.power_output_maximum)
    outputs_mw = [point.mw for point in thermal.piecewise_production]
    lags_h = [start.lag for start in thermal.startup]
    rounding_mw = 1e-4 * limits_mw[1]
    faults = {
        "its power_output_minimum is above its maximum": limits_mw[0] > limits_mw[1],
        "the outputs in piecewise_production must rise": (np.diff(outputs_mw) <= 0).any(),
        "piecewise_production must run from its minimum to its maximum": not np.allclose(
            [outputs_mw[0], outputs_mw[-1]], limits_mw, rtol=0, atol=rounding_mw
        ),
        "the lags in startup must rise": (np.diff(lags_h) <= 0).any(),
        "it is off at t0, but has a power_output_t0": not thermal.unit_on_t0 and thermal.power_output_t0 > 0,
        "it is on at t0, but below its minimum": thermal.unit_on_t0
        and thermal.power_output_t0 < limits_mw[0] - rounding_mw,
    }
    for fault, holds in faults.items():
        if holds:
            raise InputError(f"{place}: {fault}.")
    held_h = thermal.time_up_t0 if thermal.unit_on_t0 else thermal.time_down_t0
    return Unit(
        name,
        limits_mw,
        {"cost": curves.through_points(outputs_mw, [point.cost for point in thermal.piecewise_production])},
        ramps_mw_per_h=(thermal.ramp_down_limit, thermal.ramp_up_limit),
        previous_mw=thermal.power_output_t0,
        start_limits_mw=(thermal.ramp_startup_limit, thermal.ramp_shutdown_limit),
        switching=Switching(
            min_up_h=thermal.time_up_minimum,
            min_down_h=thermal.time_down_minimum,
            lags_h=tuple(lags_h[1:]),
            starts={"cost": tuple(start.cost for start in thermal.startup)},
            initial_h=math.copysign(max(held_h, _MOMENT_H), thermal.unit_on_t0 - 0.5),
            must_run=bool(thermal.must_run),
        ),
    )


def _renewable_unit(name: str, renewable: _Renewable) -> Unit:
    limits_mw = (0.0, max(renewable.power_output_maximum))
    free = {"cost": np.zeros(curves.TERM_COUNT)}
    return Unit(name, limits_mw, free, gives_reserve=False, switching=Switching(must_run=True))
