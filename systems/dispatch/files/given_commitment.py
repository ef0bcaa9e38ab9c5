"""Read a schedule from outside together with who runs when. Where it does not say, its outputs do."""

from typing import Any

import numpy as np

from systems.arrays import Matrix, Vector
from systems.dispatch.commitment.problem import CommitmentProblem
from systems.dispatch.files.by_period import find_series_table, series_by_unit
from systems.dispatch.files.given_dispatch import as_file, given_sheets, keep_rows_of_units
from systems.dispatch.files.given_schedule import is_status, read_given_schedule
from systems.dispatch.files.unit_switching import is_yes
from systems.dispatch.fleet import Commitment
from systems.errors import InputError, some_of
from systems.reading.session import current_reading
from systems.reading.tables import Cell, find_table

_NOISE_MW = 1e-6  # that another solver may leave on a unit that is off


def read_given_commitment(given: Any, problem: CommitmentProblem) -> Vector:
    """The variables of a schedule in any form that `read_given_schedule` takes, or of a row of them all."""
    if isinstance(given, list | tuple | np.ndarray) and len(given) == len(problem.lower) and np.isscalar(given[0]):
        given = dict(zip(problem.space.names, given, strict=True))
    outputs_mw = read_given_schedule(given, problem).reshape(problem.fleet.available_mw.shape)
    stated = np.full(outputs_mw.shape, np.nan)
    if problem.fleet.chooses_commitment:
        _fill_stated(stated, given, problem)
    is_on = np.where(np.isnan(stated), _implied(outputs_mw, np.isnan(stated), problem), stated == 1)
    return problem.rows_of(outputs_mw, is_on)[0]


def _fill_stated(stated: Matrix, given: Any, problem: CommitmentProblem) -> None:
    """Fill in the 1s and 0s of a row of a front, or of a column `on` beside the units' names."""
    names = problem.fleet.status_names
    if hasattr(given, "items"):
        by_name = {str(name): value for name, value in given.items()}
        for place, name in enumerate(names):
            if by_name.get(name) not in (None, 0, 1):
                raise InputError(f"the schedule: {name} should be 1 for on or 0 for off, not {by_name[name]!r:.60}.")
            stated.flat[place] = by_name.get(name, np.nan)
        return
    path = as_file(given)
    if path is None:
        return
    sheets = given_sheets(path)
    if table := find_table(sheets, problem.space.names, set(problem.fleet.output_names).issubset):
        for place, name in enumerate(names):
            if name in table.headers:
                stated.flat[place] = _status_in(table.cells(name)[0])
        return
    units = [unit.name for unit in problem.units]
    table = find_series_table(sheets, units)
    if table and "unit" in table.headers:
        keep_rows_of_units(table, "unit", units)
        columns = [name for name, header in table.headers.items() if is_status(header)]
        by_unit = series_by_unit(table, columns, units, problem.periods) if columns else {}
        for unit, series in by_unit.items():
            stated[units.index(unit)] = series.overlap.shares @ np.array(list(map(_status_in, series.cells)))


def _status_in(cell: Cell) -> float:
    return float(is_yes(cell, if_empty=False)) if cell.text else np.nan


def _implied(outputs_mw: Matrix, is_unstated: Commitment, problem: CommitmentProblem) -> Commitment:
    """A unit with an output is on. At 0 MW it is off, unless it can idle there and has no choice."""
    can_idle = problem.fleet.least_mw <= 0
    is_on = np.abs(outputs_mw) > np.where(can_idle, 0.0, _NOISE_MW)
    is_open = can_idle & ~is_on & is_unstated & problem.fleet.is_available
    are_doubtful = (is_open & problem.may_be_off).any(axis=1)
    doubtful = [unit.name for unit, is_doubtful in zip(problem.units, are_doubtful, strict=True) if is_doubtful]
    if doubtful:
        current_reading().note(
            f"At 0 MW these units are taken to be off, though they could idle: {some_of(doubtful)}. A column on, "
            "beside the columns of the time, the unit and the output, can say otherwise."
        )
    return is_on | (is_open & ~problem.may_be_off)
