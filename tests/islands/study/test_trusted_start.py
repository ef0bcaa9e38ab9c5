"""Rows of a start that carry their values."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import islands
from operators.algorithms import ALGORITHMS, algorithm_named
from operators.algorithms.surrogate import Surrogate

INLINE = {"backend": "inline"}


def simulator(seen, **options):
    def simulate(x):
        seen.append(tuple(x))
        return {"a": x[0], "b": x[0] - x[1:].sum(), "constraints": [0.2 - x[0], -1], "heat": 2 * x[0]}

    return islands.Problem(simulate, [0] * 4, 1, "a,b", maximise="b", vectorised=False, **options)


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder, seen = tmp_path_factory.mktemp("earlier"), []
    return folder, islands.run(simulator(seen), evaluations=200, lead=0, out=folder, **INLINE), set(seen)


def covers(result, other):
    ours, theirs = ([(row["a"], -row["b"]) for row in each.front.to_pylist()] for each in (result, other))
    return (np.array(ours)[:, None] <= theirs).all(axis=2).any(axis=0).all()


@pytest.mark.parametrize("part", ["evaluations", "front.csv", ""])
@pytest.mark.parametrize("parallel", [None, 4])
def test_they_cost_nothing_and_are_on_the_front(earlier, part, parallel):
    folder, before, paid = earlier
    seen = []
    settings = {"start": folder / part, "trust_start": True, "parallel": parallel, "lead": 0}
    result = islands.run(simulator(seen), evaluations=30, **settings, **INLINE)
    trusted = (
        paid if part == "evaluations" else {tuple(row[f"x{at}"] for at in "1234") for row in before.front.to_pylist()}
    )
    assert len(seen) > 20
    assert not trusted & set(seen)
    assert covers(result, before)
    assert min(result.front["a"].to_pylist()) >= 0.2


def test_the_surrogate_learns_from_them_and_a_resume_needs_no_file(earlier, tmp_path, monkeypatch):
    learnt = []
    learn = Surrogate.learn
    monkeypatch.setattr(Surrogate, "learn", lambda self, samples: learnt.append(samples) or learn(self, samples))
    table = pq.read_table(earlier[0] / "evaluations")
    problem = simulator([])
    result = islands.run(problem, evaluations=8, start=table, trust_start=True, out=tmp_path, **INLINE)
    assert learnt[0].constraints.tolist() == table["_constraints"].to_pylist()
    assert result.front["heat"].to_pylist() == [2 * a for a in result.front["a"].to_pylist()]
    assert covers(islands.resume(tmp_path, system=problem, evaluations=12), earlier[1])


@pytest.mark.parametrize("count", [3, 200])
def test_every_algorithm_can_begin_with_them(earlier, count):
    table = pq.read_table(earlier[0] / "evaluations").slice(0, count)
    problem = simulator([])
    names = [name for name in ALGORITHMS if not algorithm_named(name).refusal(problem)]
    settings = {"algorithms": names, "population": 8, "migrate_every": 1, "evaluations": 20 * len(names)}
    result = islands.run(problem, start=table, trust_start=True, **settings, **INLINE)
    assert result.summary["evaluations"] == settings["evaluations"]


def test_without_the_flag_it_is_named(earlier):
    seen = []
    result = islands.run(simulator(seen), evaluations=300, lead=0, start=earlier[0] / "evaluations", **INLINE)
    assert earlier[2] <= set(seen)
    assert "--trust-start takes them" in " ".join(result.summary["notices"])


def test_rows_that_lack_the_constraints_are_never_taken_for_feasible():
    infeasible = {"x1": 0.1, "x2": 0, "x3": 0, "x4": 0, "a": 0.1, "b": 0.1}
    settings = {"evaluations": 20, "lead": 0, "trust_start": True, **INLINE}
    with pytest.raises(islands.InputError, match="gives 2 constraints and 0 equalities, but the rows"):
        islands.run(simulator([]), start=[infeasible], **settings)
    for carried in ({"constraints": [0.1, -1]}, {"constraint_1": 0.1, "constraint_2": -1}, {"violation": 0.1}):
        assert islands.run(simulator([]), start=[infeasible | carried], **settings).pick("a")["a"] >= 0.2
    seen = []
    result = islands.run(simulator(seen, constraints=lambda x: x[1] - 2), start=[infeasible], **settings)
    assert seen[0] == (0.1, 0, 0, 0)
    assert "lacks an objective or a constraint for 1 design" in result.summary["notices"][0]
