"""Sparse LU of a power-flow Jacobian in 2 x 2 blocks, one per pair of buses, for LANES matrices at once.

The pattern is the network's, so the order and the fill-in are worked out once and nothing is pivoted across
blocks. The candidate is the innermost index: block entry (r, c) of lane l is at (2 r + c) LANES + l.
"""

import heapq
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from systems.arrays import Indices, Matrix, Vector
from systems.kernels.compiled import kernel_part, kernel_routine

LANES = 32


class Elimination(NamedTuple):
    """The order in which buses are eliminated, and the blocks that each step touches.

    Block k is the diagonal of bus k. Link e of a bus is block buses + e in its row, and buses + links + e
    in its column.
    """

    order: Indices  # buses, in the order eliminated
    first: Indices  # step s owns the links from first[s] up to first[s + 1]
    later: Indices  # each link's other bus
    targets: Indices  # for each step and each pair of its links, the block that they update


def order_elimination(
    bus_count: int, pairs: Iterable[tuple[int, int]]
) -> tuple[Elimination, dict[tuple[int, int], int]]:
    """A minimum-degree order, and the block of each (row, column)."""
    steps = _minimum_degree_steps(bus_count, pairs)
    links = [(bus, other) for bus, others in steps.items() for other in others]
    blocks = {(bus, bus): bus for bus in range(bus_count)}
    for link, (bus, other) in enumerate(links):
        blocks[bus, other] = bus_count + link
        blocks[other, bus] = bus_count + len(links) + link
    targets = [blocks[row, column] for others in steps.values() for row in others for column in others]
    elimination = Elimination(
        order=np.array(list(steps), np.int64),
        first=np.cumsum([0, *map(len, steps.values())], dtype=np.int64),
        later=np.array([other for _, other in links], np.int64),
        targets=np.array(targets, np.int64),
    )
    return elimination, blocks


def _minimum_degree_steps(bus_count: int, pairs: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    """The buses in the order eliminated, each with the neighbours that it has by then, fill-in included."""
    neighbours: list[set[int]] = [set() for _ in range(bus_count)]
    for row, column in pairs:
        if row != column:
            neighbours[row].add(column)
            neighbours[column].add(row)
    steps: dict[int, list[int]] = {}
    waiting = sorted((len(adjacent), bus) for bus, adjacent in enumerate(neighbours))
    while waiting:
        degree, bus = heapq.heappop(waiting)
        if bus not in steps and degree == len(neighbours[bus]):  # otherwise the entry is out of date
            steps[bus] = sorted(neighbours[bus])
            for other in steps[bus]:
                neighbours[other] = (neighbours[other] | neighbours[bus]) - {bus, other}
                heapq.heappush(waiting, (len(neighbours[other]), other))
    return steps


@kernel_routine
def factor(elimination: Elimination, blocks: Matrix) -> None:
    """Factor the blocks in place. The diagonal becomes the pivots' inverses, and each row is divided by its pivot."""
    buses = len(elimination.order)
    links = len(elimination.later)
    update = 0
    for step in range(buses):
        pivot = blocks[elimination.order[step]]
        for lane in range(LANES):
            a, b, c, d = _entries(pivot, lane, LANES)
            scale = 1.0 / (a * d - b * c)
            _store(pivot, lane, (d * scale, -b * scale, -c * scale, a * scale))
        for link in range(elimination.first[step], elimination.first[step + 1]):
            in_row = blocks[buses + link]
            for lane in range(LANES):
                _store(in_row, lane, _product(pivot, in_row, lane))
        for row_link in range(elimination.first[step], elimination.first[step + 1]):
            in_column = blocks[buses + links + row_link]
            for link in range(elimination.first[step], elimination.first[step + 1]):
                in_row = blocks[buses + link]
                target = blocks[elimination.targets[update]]
                update += 1
                for lane in range(LANES):
                    a, b, c, d = _entries(target, lane, LANES)
                    e, f, g, h = _product(in_column, in_row, lane)
                    _store(target, lane, (a - e, b - f, c - g, d - h))


@kernel_part
def solve(elimination: Elimination, blocks: Matrix, sides: Matrix, shared: bool) -> None:
    """Replace each bus's two right-hand sides with the solution. Shared blocks have one lane for all."""
    buses = len(elimination.order)
    links = len(elimination.later)
    for step in range(buses):
        bus = elimination.order[step]
        _apply(blocks[bus], sides[bus], sides[bus], shared, True)
        for link in range(elimination.first[step], elimination.first[step + 1]):
            _apply(blocks[buses + links + link], sides[bus], sides[elimination.later[link]], shared, False)
    for step in range(buses - 1, -1, -1):
        for link in range(elimination.first[step], elimination.first[step + 1]):
            _apply(blocks[buses + link], sides[elimination.later[link]], sides[elimination.order[step]], shared, False)


@kernel_part
def _apply(block: Vector, source: Vector, target: Vector, shared: bool, replace: bool) -> None:
    """Multiply `source` by the block, and either `replace` the target with that or subtract it from the target."""
    for_all = _entries(block, 0, 1)
    for lane in range(LANES):
        a, b, c, d = for_all if shared else _entries(block, lane, LANES)
        x, y = source[lane], source[LANES + lane]
        if replace:
            target[lane], target[LANES + lane] = a * x + b * y, c * x + d * y
        else:
            target[lane], target[LANES + lane] = target[lane] - a * x - b * y, target[LANES + lane] - c * x - d * y


@kernel_part
def _entries(block: Vector, lane: int, lanes: int) -> tuple[float, float, float, float]:
    return block[lane], block[lanes + lane], block[2 * lanes + lane], block[3 * lanes + lane]


@kernel_part
def _store(block: Vector, lane: int, entries: tuple[float, float, float, float]) -> None:
    block[lane], block[LANES + lane], block[2 * LANES + lane], block[3 * LANES + lane] = entries


@kernel_part
def _product(left: Vector, right: Vector, lane: int) -> tuple[float, float, float, float]:
    a, b, c, d = _entries(left, lane, LANES)
    e, f, g, h = _entries(right, lane, LANES)
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h
