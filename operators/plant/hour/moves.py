"""Random moves that suit valve-point dispatch: few units change, and one alone takes up the difference."""

from operators.plant.hour.draft import MOST_UNITS_MOVED, Draft, Hour
from operators.variation.draws import Stream, below, uniform
from systems.arrays import Indices, Vector
from systems.dispatch.units import nearest_range
from systems.kernels.compiled import kernel_part, kernel_routine
from systems.kernels.elementary import exp

_ON_STOP_MW = 1e-7


@kernel_routine
def list_loose_units(hour: Hour, draft: Draft, loose: Indices) -> int:
    """Fill `loose` with the units on no valve point or limit, which move most cheaply, and count them."""
    count = 0
    for unit in range(len(loose)):
        loose[count] = unit
        nearest_mw = 1.0
        for stop in range(hour.stops.first[unit], hour.stops.first[unit + 1]):
            nearest_mw = min(nearest_mw, abs(hour.stops.output_mw[stop] - draft.outputs_mw[unit]))
        count += nearest_mw > _ON_STOP_MW
    return count


@kernel_routine
def propose_move(hour: Hour, draft: Draft, loose: Indices, stream: Stream) -> int:
    """Write a move into the draft and return how many units it has."""
    units = len(draft.outputs_mw)
    kind = uniform(stream)
    if kind < 0.4:  # shift load between two units, by anything from the whole range to a millionth of it
        unit = draft.moved[0] = _pick(units, loose, 0.7, stream)
        piece = nearest_range(hour.ranges, unit, draft.outputs_mw[unit])
        low, high = hour.ranges.low_mw[piece], hour.ranges.high_mw[piece]
        shift_mw = (high - low) * (uniform(stream) - 0.5) * exp(-13.0 * uniform(stream) ** 2)
        draft.moved_to_mw[0] = min(max(draft.outputs_mw[unit] + shift_mw, low), high)
        count = 1
    else:  # step units to a neighbouring stop, each against the imbalance so far
        count = min(1 + below(stream, MOST_UNITS_MOVED - 1 if kind > 0.8 else 2), units - 1)
        surplus_mw = 1e-9 * (uniform(stream) - 0.5)
        for place in range(count):
            for _ in range(4):
                unit = draft.moved[place] = _pick(units, loose, 0.4 if place == 0 else 0.0, stream)
                draft.moved_to_mw[place] = _next_stop_mw(hour, unit, draft.outputs_mw[unit], surplus_mw < 0.0)
                if draft.moved_to_mw[place] != draft.outputs_mw[unit]:
                    break
            surplus_mw += draft.moved_to_mw[place] - draft.outputs_mw[draft.moved[place]]
    draft.moved[count] = _pick(units, loose, 0.7, stream)
    if draft.moved[count] == draft.moved[0]:
        draft.moved[count] = below(stream, units)
    return count + 1


@kernel_routine
def borrow_outputs(hour: Hour, draft: Draft, neighbour_mw: Vector, stream: Stream) -> None:
    """Go part of the way to a neighbour on the front: in all units a little, or in some units fully."""
    outputs_mw = draft.outputs_mw
    share = uniform(stream)
    if uniform(stream) < 0.5:
        for unit in range(len(outputs_mw)):
            between_mw = outputs_mw[unit] + share * (neighbour_mw[unit] - outputs_mw[unit])
            piece = nearest_range(hour.ranges, unit, between_mw)
            outputs_mw[unit] = min(max(between_mw, hour.ranges.low_mw[piece]), hour.ranges.high_mw[piece])
        return
    surplus_mw = 0.0
    for unit in range(len(outputs_mw)):
        change_mw = neighbour_mw[unit] - outputs_mw[unit]
        if uniform(stream) < (share if surplus_mw * change_mw >= 0.0 else share**0.5):  # favour balance
            outputs_mw[unit] = neighbour_mw[unit]
            surplus_mw += change_mw


@kernel_part
def _pick(units: int, loose: Indices, chance_of_loose: float, stream: Stream) -> int:
    if len(loose) and uniform(stream) < chance_of_loose:
        return loose[below(stream, len(loose))]
    return below(stream, units)


@kernel_part
def _next_stop_mw(hour: Hour, unit: int, output_mw: float, upwards: bool) -> float:
    """The nearest valve point or range end in one direction; the output itself if there is none."""
    below_mw = output_mw
    for stop in range(hour.stops.first[unit], hour.stops.first[unit + 1]):
        stop_mw = hour.stops.output_mw[stop]
        if stop_mw < output_mw - _ON_STOP_MW:
            below_mw = stop_mw
        elif upwards and stop_mw > output_mw + _ON_STOP_MW:
            return stop_mw
    return output_mw if upwards else below_mw
