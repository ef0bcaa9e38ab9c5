"""Kursawe's problem, and the constrained BNH, TNK and OSY."""

import numpy as np

from systems.arrays import Matrix
from systems.benchmarks.benchmark import Benchmark, grid

_STEPS = np.linspace(0, 1, 2000)


def kursawe(x: Matrix) -> Matrix:
    f1 = (-10 * np.exp(-0.2 * np.hypot(x[:, :-1], x[:, 1:]))).sum(axis=1)
    return np.column_stack([f1, (np.abs(x) ** 0.8 + 5 * np.sin(x * x * x)).sum(axis=1)])


def _kursawe_set() -> Matrix:
    """There is no closed form: this is a fine grid over the part of the box that holds the Pareto set."""
    axis = np.r_[np.linspace(-1.16, -0.3, 120), 0.0]
    return grid(axis, axis, axis)


def bnh(x: Matrix) -> Matrix:
    return np.column_stack([4 * (x**2).sum(axis=1), ((x - 5) ** 2).sum(axis=1)])


def bnh_constraints(x: Matrix) -> Matrix:
    x1, x2 = x.T
    return np.column_stack([((x1 - 5) ** 2 + x2**2) / 25 - 1, 1 - ((x1 - 8) ** 2 + (x2 + 3) ** 2) / 7.7])


def _bnh_set() -> Matrix:
    return np.column_stack([5 * _STEPS, np.minimum(5 * _STEPS, 3)])


def tnk(x: Matrix) -> Matrix:
    return x


def tnk_constraints(x: Matrix) -> Matrix:
    outside_wave = 1 + 0.1 * np.cos(16 * np.arctan2(x[:, 0], x[:, 1])) - (x**2).sum(axis=1)
    return np.column_stack([outside_wave, 2 * ((x - 0.5) ** 2).sum(axis=1) - 1])


def _tnk_set() -> Matrix:
    angles = _STEPS * np.pi / 2
    return (np.sqrt(1 + 0.1 * np.cos(16 * angles)) * np.array([np.sin(angles), np.cos(angles)])).T.copy()


def osy(x: Matrix) -> Matrix:
    f1 = -((x[:, :5] - [2, 2, 1, 4, 1]) ** 2 * [25, 1, 1, 1, 1]).sum(axis=1)
    return np.column_stack([f1, (x**2).sum(axis=1)])


def osy_constraints(x: Matrix) -> Matrix:
    x1, x2, x3, x4, x5, x6 = x.T
    linear = [2 - x1 - x2, x1 + x2 - 6, x2 - x1 - 2, x1 - 3 * x2 - 2]
    return np.column_stack([*linear, (x3 - 3) ** 2 + x4 - 4, 4 - (x5 - 3) ** 2 - x6])


def _osy_set() -> Matrix:
    """Five stretches, each along its own active constraints."""
    x3 = 1 + 4 * _STEPS
    ones = np.ones_like(_STEPS)
    stretches = [
        (5 * ones, ones, x3, 5 * ones),
        (5 * ones, ones, x3, ones),
        (4 + _STEPS, (2 + _STEPS) / 3, ones, ones),
        (0 * ones, 2 * ones, x3, ones),
        (_STEPS, 2 - _STEPS, ones, ones),
    ]
    return np.concatenate([np.column_stack([x1, x2, x3, 0 * ones, x5, 0 * ones]) for x1, x2, x3, x5 in stretches])


_OSY_BOX = [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)]
PROBLEMS = [
    Benchmark("kursawe", "Kursawe, 1991.", kursawe, [(-5, 5)] * 3, _kursawe_set),
    Benchmark("bnh", "Binh and Korn, 1997.", bnh, [(0, 5), (0, 3)], _bnh_set, constraints=bnh_constraints),
    Benchmark("tnk", "Tanaka et al., 1995.", tnk, [(0, np.pi)] * 2, _tnk_set, constraints=tnk_constraints),
    Benchmark("osy", "Osyczka and Kundu, 1995.", osy, _OSY_BOX, _osy_set, constraints=osy_constraints),
]
