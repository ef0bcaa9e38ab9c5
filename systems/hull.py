"""The lower convex hull of points in a plane."""

from systems.arrays import Vector


def lower_hull(xs: Vector, ys: Vector, rounding: float = 0.0) -> list[int]:
    """Its corners, among points that are sorted by x (Andrew's monotone chain).

    A corner lies more than `rounding` under the line between its neighbours.
    """
    hull: list[int] = []
    for last in range(len(xs)):
        while len(hull) > 1:
            first, middle = hull[-2:]
            # The slopes from the first point to the other two, cross-multiplied.
            to_middle = (ys[middle] - ys[first] + rounding) * (xs[last] - xs[first])
            to_last = (ys[last] - ys[first]) * (xs[middle] - xs[first])
            if to_middle < to_last:
                break
            hull.pop()
        hull.append(last)
    return hull
