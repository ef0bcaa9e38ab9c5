"""Small plants written as tables, and their linear programmes solved without the package."""

import numpy as np
import openpyxl
from scipy.optimize import linprog

import islands
from systems.catalogue import load_system
from systems.options import ProblemOptions
from systems.reading.session import reading

MERIT_ORDER = "unit,p_min,p_max,cost_c1\ncoal,0,300,10\ngas,0,300,30\nwind,0,100,0\n"


def write_tables(folder, **tables):
    """In a table's text, | ends a line too."""
    folder.mkdir(exist_ok=True)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return folder


def write_workbook(path, formats=None, **sheets):
    """`formats` gives number formats by column letter."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for letter, number_format in (formats or {}).items():
            for cell in sheet[letter]:
                cell.number_format = number_format
    book.save(path)
    return path


def read_system(system, **settings):
    """The problem and its notices, without a search."""
    options = ProblemOptions(**settings)
    with reading(options) as session:
        return load_system(system, options), " ".join(session.notices)


def read_day(folder, **tables):
    return read_system(write_tables(folder, **{"units": MERIT_ORDER} | tables))


def cheapest(system, **settings):
    return islands.run(system, **{"objectives": "cost", "backend": "inline", "evaluations": 200} | settings)


def least_cost(system, **settings):
    return cheapest(system, **settings).pick()["cost"]


def notices_of(result):
    return " ".join(result.summary["notices"])


class LinearDay:
    """Whole numbers throughout, so that optima sit on corners."""

    def __init__(self, seed, periods=3):
        rng = np.random.default_rng(seed)
        self.low, self.high = 10.0 * rng.integers(0, 3, 4), 10.0 * rng.integers(4, 8, 4)
        self.ramps, self.costs = 10.0 * rng.integers(1, 4, 4), 5.0 * rng.permutation(np.arange(1, 9))[:4]
        self.co2 = rng.integers(0, 5, 4) / 4
        self.outputs = np.empty((4, periods))
        self.outputs[:, 0] = np.where(rng.random(4) < 0.5, self.low, self.high)
        for period in range(1, periods):
            moved = self.outputs[:, period - 1] + self.ramps * rng.integers(-1, 2, 4)
            self.outputs[:, period] = moved.clip(self.low, self.high)
        self.demands = self.outputs.sum(axis=0)

    def write(self, folder):
        columns = self.low, self.high, self.ramps, self.ramps, self.costs, self.co2
        units = map("{},{},{},{},{},{},{}".format, "abcd", *columns)
        header = "unit,p_min,p_max,ramp_up,ramp_down,cost_c1,co2_c1"
        demand = "|".join(["demand_mw", *map(str, self.demands)])
        return write_tables(folder, units="|".join([header, *units]), demand=demand)

    def least(self, more_mw=0.0, cap=1e9, most_of_a=np.inf, slopes=None):
        """None if there is no schedule."""
        periods = len(self.demands)
        steps = np.kron(np.eye(4), np.diff(np.eye(periods), axis=0))
        highs = np.minimum(self.high, [most_of_a, np.inf, np.inf, np.inf])
        return linprog(
            np.repeat(self.costs if slopes is None else slopes, periods),
            np.vstack([steps, -steps, np.repeat(self.co2, periods)]),
            [*np.tile(np.repeat(self.ramps, periods - 1), 2), cap],
            np.tile(np.eye(periods), 4),
            self.demands + more_mw,
            np.column_stack([self.low, highs]).repeat(periods, axis=0),
        ).fun
