"""One point of a network's front, as tables to hand on."""

from collections.abc import Sequence

import numpy as np

from islands.common.table import ReportTable, Value
from islands.kinds.pypsa.charts import HELD_NOTE, PRICES_NOTE
from islands.kinds.pypsa.solutions import Solutions
from systems.arrays import Matrix, Vector
from systems.pypsa.readout import Readout, mean_over_time

_MOST_CELLS = 300_000  # of prices by snapshot, beyond which a workbook is slow to write and to open
_MOST_COLUMNS = 16_000

Row = list[Value]


def sheets_of(kept: Solutions, row: int, totals: Sequence[tuple[str, Value, str]], is_held: bool) -> list[ReportTable]:
    """The first has the gist of all, as a CSV file holds only that. `totals` are names, values and measures."""
    readout = kept.readout
    solution, row_prices = kept.of_row(row)
    prices = readout.buses.prices(row_prices, readout.moments)
    nodal = _nodal_prices(readout, prices)
    congested = _congested(readout, solution, prices)
    built = _built(readout, solution)
    supply = _supply(readout, solution)

    rows: list[Row] = [["total", *each] for each in totals]
    rows += [["mean nodal price", bus, mean, "for a MWh"] for bus, mean, *_ in nodal.rows]
    rows += [[f"congested {kind}", name, hours, "h at its limit"] for name, kind, _, _, hours, *_ in congested.rows]
    rows.append(["note", "prices", None, f"{PRICES_NOTE} {HELD_NOTE}" if is_held else PRICES_NOTE])
    tables = [nodal, congested, built, supply]
    if prices.size <= _MOST_CELLS and prices.shape[1] <= _MOST_COLUMNS:
        tables.append(_by_moment("prices", "Prices by snapshot", readout, readout.buses.names.tolist(), prices))
    else:
        rows.append(
            ["note", "prices", None, "The values by snapshot are too many for a sheet. islands export gives them."]
        )
    main = ReportTable("sheet", "Network", ["item", "name", "value", "measure"], rows, ["", "", "z.4f", ""])
    return [main, *(table for table in tables if table.rows)]


def _numbers(values: Vector) -> Row:
    return [None if np.isnan(value) else value for value in values.tolist()]


def _nodal_prices(readout: Readout, prices: Matrix) -> ReportTable:
    figures = np.column_stack([mean_over_time(prices, readout.moments), np.fmin.reduce(prices), np.fmax.reduce(prices)])
    rows: list[Row] = [[bus, *_numbers(own)] for bus, own in zip(readout.buses.names.tolist(), figures, strict=True)]
    headers = ["bus", "mean price for a MWh", "least", "most"]
    return ReportTable("nodal", "Nodal prices", headers, rows, ["", *["z.4f"] * 3])


def _congested(readout: Readout, solution: Vector, prices: Matrix) -> ReportTable:
    moments, branches = readout.moments, readout.branches
    is_full = branches.at_limits(solution) != 0
    hours = moments.hours @ is_full
    loadings = 100 * mean_over_time(np.abs(branches.loadings(solution)), moments)
    steps = np.abs(prices[:, branches.ends[1]] - prices[:, branches.ends[0]])
    figures = np.column_stack([hours, loadings, mean_over_time(np.where(is_full, steps, np.nan), moments)])
    texts = np.column_stack([branches.names, np.char.lower(branches.components), *readout.buses.names[branches.ends]])
    order = np.argsort(-hours, kind="stable")[: np.count_nonzero(hours)]
    rows: list[Row] = [[*texts[place].tolist(), *_numbers(figures[place])] for place in order]
    headers = ["name", "kind", "bus0", "bus1", "at its limit (h)", "mean loading (%)", "mean price difference then"]
    return ReportTable("congested", "Congested lines", headers, rows, [*[""] * 4, *["z.2f"] * 3])


def _built(readout: Readout, solution: Vector) -> ReportTable:
    assets = readout.assets
    after = solution[assets.columns]
    columns = (
        assets.names,
        assets.components,
        assets.groups,
        assets.before,
        after - assets.before,
        after,
        assets.measures,
    )
    rows = list(map(list, zip(*(column.tolist() for column in columns), strict=True)))
    headers = ["name", "component", "carrier", "stands", "built", "optimal", "measure"]
    return ReportTable("built", "Capacity", headers, rows, ["", "", "", *["z.4f"] * 3, ""])


def _supply(readout: Readout, solution: Vector) -> ReportTable:
    count = len(readout.moments.titles)
    supply_mw = readout.supply.by_group(np.arange(count), np.ones(count), len(solution)) @ solution
    headers = [f"{carrier} (MW)" for carrier in readout.supply.carriers]
    return _by_moment("supply", "Supply by snapshot", readout, headers, supply_mw.reshape(-1, count).T)


def _by_moment(name: str, title: str, readout: Readout, headers: list[str], values: Matrix) -> ReportTable:
    titles = readout.moments.titles.tolist()
    rows: list[Row] = [[moment, *_numbers(own)] for moment, own in zip(titles, values, strict=True)]
    return ReportTable(name, title, ["snapshot", *headers], rows, ["", *["z.4f"] * len(headers)])
