"""The executor on a stand-in for Ray, whose nodes die when the test says. benchmarks/chaos.py kills real ones."""

import pickle
from concurrent.futures import Future
from itertools import count
from types import SimpleNamespace

import pytest

from islands.errors import IslandError
from islands.execution.ray.executor import RayExecutor
from islands.execution.ray.placement import Placement
from islands.execution.tasks import Demand, Task

ACTORS_ON_A_NODE = 6


class StandInRay:
    """Nodes fill up in turn. `on_task(node)` is called when an actor gets a task, and says whether it survives."""

    exceptions = SimpleNamespace(RayTaskError=ZeroDivisionError)

    def __init__(self, on_task):
        self.dead_nodes = set()
        self._on_task = on_task
        self._hired = count()

    def put(self, value):
        return value

    def kill(self, handle):
        pass

    def available_resources(self):
        return {"CPU": 2 * ACTORS_ON_A_NODE}

    def remote(self, **_):
        return lambda _: SimpleNamespace(options=lambda **_: SimpleNamespace(remote=self._actor))

    def _actor(self, *_):
        node = next(self._hired) // ACTORS_ON_A_NODE
        while node in self.dead_nodes:
            node += 1

        def step(worker, arguments, may_crash):
            answer = Future()
            if node in self.dead_nodes or (arguments and not self._on_task(node)):
                answer.set_exception(RuntimeError("the actor died"))
            else:
                answer.set_result((pickle.dumps("done"), 0.0, (f"node {node}", 0, 0.0)))
            return SimpleNamespace(future=lambda: answer)

        return SimpleNamespace(step=SimpleNamespace(remote=step))


def outcome_on(ray):
    executor = RayExecutor(ray, {"node": "head"}, Placement(), lambda _: None)
    executor.start(Demand(2 * ACTORS_ON_A_NODE, "evaluator", most_ever=12))
    executor.submit(Task("a chunk", "evaluator", ()))
    return next(done for _ in range(10_000) if (done := executor.wait(0))).outcome


@pytest.mark.parametrize("losses", [1, 9])
def test_a_task_outlives_any_number_of_nodes_and_their_idle_actors(losses):
    def on_task(node):
        if len(ray.dead_nodes) < losses:
            ray.dead_nodes.add(node)
        return node not in ray.dead_nodes

    ray = StandInRay(on_task)
    assert outcome_on(ray) == "done"
    assert len(ray.dead_nodes) == losses


def test_a_task_that_kills_its_actors_on_living_nodes_is_given_up():
    with pytest.raises(IslandError, match="a chunk was lost 4 times in a row"):
        outcome_on(StandInRay(lambda _: False))
