"""A column of power over time, which may be written in MW or kW, as energy, or as a share of some whole."""

from collections.abc import Sequence

import numpy as np

from systems.arrays import Vector
from systems.reading.headers import Header, known_measure
from systems.reading.session import current_reading
from systems.reading.tables import Cell, scaled


def power_in_cells(place: str, header: Header, cells: Sequence[Cell], wholes_mw: Vector, lengths_h: Vector) -> Vector:
    """The cells in MW, with NaN for an empty one. Each has a whole of which it may be a share, and a length."""
    numbers = np.array([cell.number(if_empty=np.nan) for cell in cells])
    is_percentage = np.array([cell.is_percentage for cell in cells])
    if header.percent_in_one:
        note_tiny_percentages(place, header, numbers[~is_percentage])
        return np.where(is_percentage, numbers * wholes_mw, numbers * (wholes_mw / (100 / header.percent_in_one)))
    if is_percentage.any() and known_measure(header.measure):
        cell = cells[int(is_percentage.argmax())]
        raise cell.error(f"{cell.text} is a percentage, but the header says {header.measure}. Keep one of them.")
    power_mw = as_power_mw(place, header, scaled(numbers, header.factor_to("MW", place)), lengths_h)
    return np.where(is_percentage, numbers * wholes_mw, power_mw)


def as_power_mw(place: str, header: Header, values: Vector, lengths_h: Vector) -> Vector:
    """The values in MW. They are in that already, or in MWh if the header gives an energy."""
    if not header.is_energy or (lengths_h == 1).all():
        return values
    current_reading().note(f"{place}, column {header.text!r}: each period's energy is divided by its length.")
    return values / lengths_h


def note_tiny_percentages(place: str, header: Header, numbers: Vector) -> None:
    """Note a column headed % whose bare numbers are all up to 1, as shares of the whole are."""
    if header.percent_in_one == 1 and 0 < np.nanmax(numbers, initial=0) <= 1:
        current_reading().note(
            f"{place}, column {header.text!r}: no value is above 1%. If 1 means the whole, multiply them by 100."
        )
