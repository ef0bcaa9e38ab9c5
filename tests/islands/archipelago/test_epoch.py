"""An epoch between two calls, and what it credits to its island."""

import io
import pickle

import numpy as np
import pytest

import islands
from islands.archipelago.coordinator import Coordinator
from islands.archipelago.epoch import Answers, EpochRecord
from islands.archipelago.island import Orders
from islands.archipelago.stepping import epoch_from, whole_epoch
from islands.execution.island_workers import Breeder
from islands.storage.codec import read_tree, write_tree
from islands.study.setup import read_run
from systems.outcomes import Outcomes
from tests.reference import step

pytestmark = pytest.mark.usefixtures("brief_surrogate")


def line(x):
    return np.c_[x[:, 0], 1 - x[:, 0]]


def island_for(problem, algorithm="nsga2"):
    return read_run(problem, algorithms=[algorithm], population=6).archipelago.islands[0]


def first_record(island, evaluations):
    state = island.first_state()
    return EpochRecord(state, Orders(evaluations, state.population))


@pytest.mark.parametrize("algorithm", ["nsga2", "moead", "mopso"])
def test_an_epoch_that_is_stored_after_any_generation_ends_the_same(algorithm):
    island = island_for("zdt1", algorithm)
    record = first_record(island, 30)
    told = []
    while not (epoch := epoch_from(island, record._replace(told=told))).is_over:
        file = io.BytesIO()
        write_tree(file, {"format_version": 0, "outcomes": [*island.problem.outcomes(epoch.ask().variables)]})
        told.append(Answers(Outcomes(*read_tree(file.getvalue())["outcomes"])))
    assert len(told) > 3
    assert pickle.dumps(epoch.finish().state.population) == pickle.dumps(whole_epoch(island, record).state.population)


def test_a_breeder_that_has_missed_a_generation_asks_for_the_whole_record():
    island = island_for("zdt1")
    breeder = Breeder([island])
    request = breeder.step(0, (0, 0), first_record(island, 30))
    assert breeder.step(0, (0, 2), island.problem.outcomes(request.variables)) is None


def test_a_design_that_the_repair_gave_up_never_reaches_the_front():
    problem = islands.Problem(line, [0], 1, "a,b", repair=lambda x: np.where(x > 0.5, np.nan, x))
    result = islands.run(problem, evaluations=300, backend="inline")
    assert max(result.front["x1"].to_pylist()) <= 0.5
    assert result.summary["failed_evaluations"] > 0


def test_a_copy_of_an_immigrant_that_is_better_only_by_rounding_is_no_find():
    class Copier(islands.algorithm_named("nsga2")):
        def ask(self):
            return np.array([[0.5, 1 - 1e-12]])

    problem = islands.Problem(lambda x: x, [0, 0], 1, "a,b")
    problem.traits = problem.traits._replace(rounding=1e-12)
    island = island_for(problem, Copier)
    state = whole_epoch(island, first_record(island, 1)).state
    original = np.array([[0.5, 1.0]])
    _, news = step(island, state, Orders(7, islands.Population(original, original, np.zeros(1), np.array([[1, 0]]))))
    assert sum(map(len, news.finds)) == 0


def test_of_two_islands_that_find_one_point_the_first_makes_it_whoever_reports_first():
    problem = islands.Problem(line, [0], 1, "a,b", integers=[0])
    archipelago = read_run(problem, algorithms="nsga2,spea2", population=20, evaluations=40).archipelago
    reports = {island.index: whole_epoch(island, first_record(island, 20)) for island in archipelago.islands[::-1]}
    coordinator = Coordinator(archipelago)
    coordinator.merge(reports, coordinator.plan(0))
    assert coordinator.archive.points.island.tolist() == [0, 0]
