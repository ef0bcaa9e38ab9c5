"""Which rules a given dispatch breaks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from systems.arrays import Vector
from systems.dispatch.problem import DispatchProblem
from systems.dispatch.units import Unit

_PRINTED_PU = 5e-5  # what rounding a voltage can change


@dataclass(frozen=True)
class Breach:
    rule: str  # balance, limit, ramp, zone, set point, or a kind of network limit
    unit: str | None
    by_mw: float | None
    text: str


def breaches(problem: DispatchProblem, variables: Vector, tolerance_mw: float) -> list[Breach]:
    """Every rule that is missed by more than the tolerance."""
    surplus_mw = float(problem.surplus_mw(variables[np.newaxis])[0])
    outputs_mw = variables[: len(problem.units)]
    side = "over" if surplus_mw > 0 else "short of"
    found = [
        Breach("balance", None, abs(surplus_mw), f"generation is {abs(surplus_mw):.4g} MW {side} demand plus loss")
    ]
    for unit, output_mw in zip(problem.units, outputs_mw.tolist(), strict=True):
        for rule, by_mw, where in _excesses_mw(unit, output_mw):
            text = f"unit {unit.name} at {output_mw:.10g} MW is {by_mw:.4g} MW {where}"
            found.append(Breach(rule, unit.name, by_mw, text))
    found = [breach for breach in found if (breach.by_mw or 0) > tolerance_mw + 1e-9]  # 0.2 printed is 0.2 allowed
    for at in range(len(outputs_mw), len(variables)):
        name, low, high = problem.space.names[at].removeprefix("v_"), problem.lower[at], problem.upper[at]
        if not low - _PRINTED_PU * bool(tolerance_mw) <= variables[at] <= high + _PRINTED_PU * bool(tolerance_mw):
            text = f"the set point of unit {name} is {variables[at]:.10g} pu, outside {low:g} to {high:g}"
            found.append(Breach("set point", name, None, text))
    network_limits = problem.broken_network_limits(variables, is_rounded=tolerance_mw > 0)
    return found + [Breach(rule, None, None, text) for rule, text in network_limits.items()]


def _excesses_mw(unit: Unit, output_mw: float) -> Iterator[tuple[str, float, str]]:
    windows_mw = {"limit": unit.limits_mw, "ramp limit": unit.ramp_window_mw, "--limit": unit.capped_mw}
    for name, (low, high) in windows_mw.items():
        rule = "ramp" if name == "ramp limit" else "limit"
        yield rule, low - output_mw, f"below its lower {name} of {low:.10g} MW"
        yield rule, output_mw - high, f"above its upper {name} of {high:.10g} MW"
    for low, high in unit.zones_mw:
        yield "zone", min(output_mw - low, high - output_mw), f"inside its prohibited zone {low:.10g}-{high:.10g} MW"
