"""Choosing one point of a front."""

from operators.scaling import unit_scaled
from systems.arrays import Matrix


def fuzzy_compromise(objectives: Matrix) -> int:
    """The row with the largest sum of memberships (NSGA-II/EDA paper, section 3.4); the first of ties.

    A membership falls from 1 at an objective's best value on the front to 0 at its worst.
    """
    return int(unit_scaled(objectives).sum(axis=1).argmin())
