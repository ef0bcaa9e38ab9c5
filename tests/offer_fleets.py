"""Seeded fleets with convex, piecewise-linear curves, and their optima by one plain linear programme of the whole."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

NAMES = ("cost", "co2", "nox")


class OfferFleet(NamedTuple):
    """The last unit is wind."""

    points_mw: np.ndarray  # by unit and point
    values: np.ndarray  # by objective, unit and point
    ramps_mw: np.ndarray  # for an hour
    hours: np.ndarray
    demand_mw: np.ndarray
    wind_mw: np.ndarray
    reserve_mw: np.ndarray

    def write(self, folder):
        lines = ["unit,p_min,p_max,ramp_up,ramp_down," + ",".join(f"{name}_points" for name in NAMES)]
        for unit, (points_mw, ramp_mw) in enumerate(zip(self.points_mw, self.ramps_mw, strict=True)):
            curves = [" ".join(map("{}:{}".format, points_mw, values[unit])) for values in self.values]
            lines.append(",".join(map(str, [f"u{unit}", points_mw[0], points_mw[-1], ramp_mw, ramp_mw, *curves])))
        (folder / "units.csv").write_text("\n".join(lines))
        periods = range(1, len(self.hours) + 1)
        rows = map("{},{},{},{}".format, periods, self.hours, self.demand_mw, self.reserve_mw)
        (folder / "demand.csv").write_text("\n".join(["period,duration_h,demand_mw,reserve_mw", *rows]))
        rows = map("{},{}".format, periods, self.wind_mw)
        (folder / "availability.csv").write_text("\n".join([f"period,u{len(self.ramps_mw) - 1}", *rows]))
        return folder

    def least(self, name, **caps):
        """With a column for each straight piece in each period, and one for each unit's reserve."""
        units, periods = len(self.ramps_mw), len(self.hours)
        widths_mw = np.diff(self.points_mw)
        outputs = sparse.kron(sparse.kron(sparse.eye(units), np.ones((1, widths_mw.shape[1]))), sparse.eye(periods))
        totals = sparse.kron(np.ones((1, units)), sparse.eye(periods))
        steps = sparse.kron(sparse.eye(units), np.diff(np.eye(periods), axis=0)) @ outputs
        ramps_mw = np.outer(self.ramps_mw, self.hours[:-1]).ravel()
        room_mw = np.ptp(self.points_mw, axis=1).repeat(periods)
        room_mw[-periods:] = self.wind_mw
        rows = {
            key: np.outer(np.diff(own) / widths_mw, self.hours).ravel()
            for key, own in zip(NAMES, self.values, strict=True)
        }
        fixed = dict(zip(NAMES, self.values[:, :, 0].sum(axis=1) * self.hours.sum(), strict=True))
        blocks = [[steps, None], [-steps, None], [outputs, sparse.eye(units * periods)], [None, -totals]]
        found = linprog(
            np.append(rows[name], np.zeros(units * periods)),
            A_ub=sparse.bmat([*blocks, *([rows[key][np.newaxis], None] for key in caps)]),
            b_ub=np.concatenate(
                [ramps_mw, ramps_mw, room_mw, -self.reserve_mw, [caps[key] - fixed[key] for key in caps]]
            ),
            A_eq=sparse.hstack([totals @ outputs, 0 * totals]),
            b_eq=self.demand_mw - self.points_mw[:, 0].sum(),
            bounds=[(0, most) for most in np.append(widths_mw.repeat(periods), self.ramps_mw.repeat(periods))],
        )
        return found.fun + fixed[name] if found.success else None


def offer_fleet(seed, periods, units=6):
    """Some ramps are slow, the periods are of unequal length, and on odd seeds there is a reserve."""
    rng = np.random.default_rng(seed)
    points_mw = np.cumsum(rng.uniform(15, 60, (units, 4)).round(), axis=1)
    slopes = rng.uniform([[[15]], [[0.3]], [[0.1]]], [[[60]], [[1.1]], [[2]]], (3, units, 1))
    slopes = slopes * np.cumsum(rng.uniform(0.02, 0.2, (3, units, 4)) + np.eye(4)[0], axis=2)
    points_mw[-1] -= points_mw[-1, 0]
    slopes[:, -1] = 0
    values = np.cumsum(slopes * np.diff(points_mw, prepend=0), axis=2).round(3)
    spans_mw = np.ptp(points_mw, axis=1)
    ramps_mw = (spans_mw * np.append(rng.choice([0.03, 0.2, 0.5], units - 2), [1, 4])).round(1)
    hours = rng.choice([0.5, 1.0, 1.0, 2.0], periods)
    swing = 0.45 + 0.15 * np.sin(hours.cumsum() * np.pi / 12) + rng.uniform(-0.03, 0.03, periods)
    demand_mw = (points_mw[:, 0].sum() + swing * spans_mw[:-1].sum()).round(1)
    wind_mw = (spans_mw[-1] * rng.uniform(0.05, 1, periods)).round(1)
    reserve_mw = np.full(periods, round(0.55 * ramps_mw[:-1].sum() * (seed % 2), 1))
    return OfferFleet(points_mw, values, ramps_mw, hours, demand_mw, wind_mw, reserve_mw)
