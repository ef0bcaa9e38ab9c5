import dataclasses
import pickle

import numpy as np
import pytest

import islands
from islands.archipelago import migration
from islands.archipelago.coordinator import Coordinator
from islands.archipelago.island import Orders
from islands.study.setup import read_run
from tests.reference import epochs_watched, population_of, step

RNG = np.random.default_rng(0)
SOURCES = {
    "ring": [{3}, {0}, {1}, {2}],
    "full": [{1, 2, 3}, {0, 2, 3}, {0, 1, 3}, {0, 1, 2}],
    "star": [{1, 2, 3}, {0}, {0}, {0}],
    "none": [set()] * 4,
}


def watched_run(**settings):
    """Run four islands; note each step's state, orders and news by (epoch, island)."""
    settings = {"algorithms": ["nsga2"], "islands": 4, "population": 20, "evaluations": 2400, **settings}
    coordinator = Coordinator(read_run("ieee30", migrate_every=3, **settings).archipelago)
    return coordinator, epochs_watched(coordinator)


def rows(population):
    """Each solution with the island and the epoch that made it."""
    return {tuple(row) for row in np.column_stack([population.variables, population.origin])}


@pytest.mark.parametrize("topology", SOURCES)
def test_migrants_travel_along_the_topology_and_nowhere_else(topology):
    _, steps = watched_run(topology=topology)
    for (epoch, island), (orders, state, _) in steps.items():
        sent = [rows(steps[epoch - 2, source][2].emigrants) for source in SOURCES[topology][island] if epoch >= 2]
        assert all(sent)
        assert rows(orders.immigrants) == set().union(*sent)
        if epoch <= 2:  # nobody has moved twice yet, so every foreigner came directly
            assert set(state.population.island) - {island} <= (SOURCES[topology][island] if epoch == 2 else set())
    hosts = {island for (_, island), (_, state, _) in steps.items() if set(state.population.island) - {island}}
    assert hosts == (set() if topology == "none" else {0, 1, 2, 3})


def test_the_random_topology_changes_and_history_tells_who_sent():
    coordinator, steps = watched_run(topology="random")
    wirings = {}
    for row in coordinator.history.table().to_pylist()[8:]:
        (source,) = row["migrants_from"]
        assert source != row["island"]
        assert rows(steps[row["epoch"], row["island"]][0].immigrants) == rows(
            steps[row["epoch"] - 2, source][2].emigrants
        )
        wirings.setdefault(row["epoch"], []).append(source)
    assert all(sorted(sources) == [0, 1, 2, 3] for sources in wirings.values())
    assert len(set(map(tuple, wirings.values()))) > 1


def test_zero_migrants_is_no_migration():
    assert rows(watched_run(migrants=0)[0].archive.points) == rows(watched_run(topology="none")[0].archive.points)


def test_islands_of_different_sizes_keep_pace():
    tables = [{"algorithm": "nsga2", "population": size} for size in (10, 200)]
    history = islands.run("zdt1", islands=tables, evaluations=12_000, backend="inline").history.to_pylist()
    assert [(row["epoch"], row["evaluations"], row["migrants_received"]) for row in history[-2:]] == [(11, 6000, 5)] * 2


def test_spread_sends_the_extremes_and_then_the_middle():
    front = population_of([[0, 100], [1, 90], [5, 50], [9, 10], [10, 0]])
    assert set(migration.choose_spread(front, 2, RNG)) == {0, 4}
    assert set(migration.choose_spread(front, 3, RNG)) == {0, 2, 4}
    assert sorted(migration.choose_spread(front, 9, RNG)) == sorted(migration.choose_random(front, 9, RNG))


def test_replacement_policies():
    residents, arrivals = population_of(np.zeros((10, 1))), population_of(np.zeros((3, 1)))
    assert migration.replace_by_competition(residents, arrivals, RNG).tolist() == list(range(10))
    assert migration.replace_worst(residents, arrivals, RNG).tolist() == list(range(7))
    by_cost = population_of([[cost, -cost] for cost in range(10)])
    assert migration.replace_worst(by_cost, arrivals, RNG).tolist() == [0, 1, 2, 3, 4, 5, 9]
    assert len(set(migration.replace_random(residents, arrivals, RNG))) == 7
    assert len(migration.replace_worst(residents, residents, RNG)) == 5


def test_an_island_obeys_policies_of_ones_own():
    sender, host = read_run("ieee30", algorithms=["nsga2"], islands=2, population=10).archipelago.islands
    sender = dataclasses.replace(sender, choose_migrants=lambda front, *_: front.objectives[:, :1].argmin(axis=0))
    host = dataclasses.replace(host, replace=lambda *_: np.array([0]))
    nobody = host.first_state().population
    sent_state, news = step(sender, sender.first_state(), Orders(50, nobody))
    assert news.emigrants.objectives[:, 0].tolist() == [sent_state.population.objectives[:, 0].min()]
    state, _ = step(host, host.first_state(), Orders(50, nobody))
    state, _ = step(host, state, Orders(0, news.emigrants))
    assert sorted(state.population.island) == [0, 1]


def test_a_step_is_pure():
    for island in read_run("ieee30", population=10).archipelago.islands:
        state, _ = step(island, island.first_state(), Orders(30, island.first_state().population))
        orders, before = Orders(60, state.population), pickle.dumps(state)
        assert pickle.dumps(step(island, state, orders)[0]) == pickle.dumps(step(island, state, orders)[0])
        assert pickle.dumps(state) == before
