"""Choosing one point of a front.

A membership falls from 1 at an objective's best value on the whole front to 0 at its worst. Each rule
returns one of the admitted rows; the first of ties.
"""

import numpy as np

from operators.geometry import unit_scaled
from systems.arrays import Mask, Matrix, Vector


def fuzzy_compromise(objectives: Matrix, weights: Vector | float = 1.0, admitted: Mask | bool = True) -> int:
    """The row with the largest weighted sum of memberships (NSGA-II/EDA paper, section 3.4)."""
    return int(np.where(admitted, (unit_scaled(objectives) * weights).sum(axis=1), np.inf).argmin())


def maxmin_compromise(objectives: Matrix, weights: Vector | float = 1.0, admitted: Mask | bool = True) -> int:
    """The row with the largest least membership (DG-planning paper, eq. 21). Weights multiply shortfalls from 1."""
    return int(np.where(admitted, (unit_scaled(objectives) * weights).max(axis=1), np.inf).argmin())


RULES = {"fuzzy": fuzzy_compromise, "maxmin": maxmin_compromise}
