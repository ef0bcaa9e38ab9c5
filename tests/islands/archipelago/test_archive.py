import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from islands.analysis.credit import shares_percent
from islands.archipelago.archive import Archive
from islands.archipelago.finds import Finds
from operators.population import Population
from systems.traits import Precision
from tests.reference import population_of, random_front


def new_archive(labels=("a", "b", "a"), capacity=100, dimensions=2):
    return Archive(Population.empty(1, dimensions), labels, capacity, Precision())


def test_credit_goes_to_the_maker_and_a_shared_point_is_split():
    archive = new_archive()
    archive.merge(
        [
            [population_of([[0, 9], [5, 5], [8, 8]], island=0)],
            [population_of([[5, 5], [9, 0]], island=1)],
            [population_of([[0, 9], [3, 7]], island=2)],  # the same algorithm as island 0
        ]
    )
    assert archive.points.objectives.tolist() == [[0, 9], [3, 7], [5, 5], [9, 0]]
    assert archive.points.island.tolist() == [0, 2, 0, 1]
    assert shares_percent(archive.finders).tolist() == [62.5, 37.5]


def test_a_copy_of_an_immigrant_is_no_find():
    finds = Finds(Population.empty(1, 2), 0, received=np.array([[5.0, 5.0]]))
    finds.add(population_of([[5, 5], [4, 6], [0, 0]], violation=[0, 0, 1]))
    assert [block.objectives.tolist() for block in finds.blocks()] == [[[4, 6]]]


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_an_archive_with_room_is_the_brute_force_front(seed, dimensions):
    batches = np.random.default_rng(seed).integers(0, 6, (3, 10, dimensions))
    archive = new_archive(dimensions=dimensions)
    for island, batch in enumerate(batches):
        archive.add(population_of(batch, island=island))
    points = {tuple(point) for point in batches.reshape(-1, dimensions)}
    front = [b for b in points if not any(a != b and all(np.less_equal(a, b)) for a in points)]
    assert list(map(tuple, archive.points.objectives)) == sorted(front)
    found = [{tuple(point) for point in own.reshape(-1, dimensions)} for own in (batches[[0, 2]], batches[1])]
    assert archive.finders.tolist() == [[point in own for own in found] for point in sorted(front)]


@pytest.mark.parametrize("dimensions", [2, 3, 5])
def test_a_full_archive_keeps_its_extremes(dimensions):
    batches = random_front(np.random.default_rng(0), 600, dimensions).reshape(6, 100, dimensions)
    archive = new_archive(capacity=12, dimensions=dimensions)
    archive.merge([[population_of(batch) for batch in batches]])
    archive.prune()
    assert len(archive.points) == 12
    assert np.array_equal(archive.points.objectives.min(axis=0), batches.min(axis=(0, 1)))
