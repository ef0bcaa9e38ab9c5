import sys
from types import SimpleNamespace

import pytest

import islands
from islands.jobs.progress import pace_in_words

QUICK = {"backend": "inline", "evaluations": 30_000}


def test_a_callback_sees_the_front_so_far_and_ends_a_run_that_can_be_resumed(tmp_path):
    seen = []

    def enough(so_far):
        seen.append((so_far.summary["evaluations"], so_far.front))
        return len(seen) == 3

    ended = islands.run("zdt1", callback=enough, out=tmp_path, **QUICK)
    assert (ended.summary["finished"], ended.summary["ended_by"]) == (True, "callback")
    assert (ended.summary["evaluations"], ended.front) == seen[2]
    resumed = islands.resume(tmp_path)
    assert (resumed.front, resumed.summary["ended_by"]) == (islands.run("zdt1", **QUICK).front, "evaluations")


def test_a_callback_that_fails_loses_nothing(tmp_path):
    with pytest.raises(islands.IslandError, match=r"(?s)callback failed.*ZeroDivisionError.*front so far is saved"):
        islands.run("zdt1", callback=lambda _: 1 / 0, out=tmp_path, **QUICK)


@pytest.mark.parametrize("algorithms", [None, "nsga2"])
def test_a_stall_ends_a_run_so_many_epochs_after_its_last_gain(algorithms, tmp_path):
    problem = islands.Problem(lambda x: x * [1, -1] + x[:, ::-1] * [0, 1], [0, 0], 3, "a,b", integers=[0, 1])
    early = islands.run(problem, stall=4, algorithms=algorithms, out=tmp_path, **QUICK)
    assert (early.summary["ended_by"], early.summary["finished"]) == ("stall", True)
    assert max(early.history["epoch"].to_pylist()) == 4
    assert max(islands.resume(tmp_path, system=problem, stall=6).history["epoch"].to_pylist()) == 6
    assert (
        islands.run("zdt1", stall=4, algorithms=algorithms, backend="inline", evaluations=5000).summary["ended_by"]
        == "evaluations"
    )


@pytest.mark.parametrize("job", [islands.run, islands.compare])
def test_seconds_hold_within_a_generation_of_slow_rows(job, monkeypatch):
    calls = []  # each takes one second, on a clock that stands still otherwise
    for clock in ("time.monotonic", "time.time", "time.perf_counter"):
        monkeypatch.setattr(clock, lambda: float(len(calls)))
    problem = islands.Problem(lambda x: calls.append(x) or x, [0, 0], 1, "a,b", vectorised=False)
    job(problem, algorithms="nsga2", seconds=7, backend="inline", **{"runs": 1} if job is islands.compare else {})
    assert len(calls) == 7


def test_progress_shows_the_pace_and_the_time_left_in_a_notebook(monkeypatch):
    calls, lines = [], []
    line = SimpleNamespace(update=lambda data, raw: lines.append(data["text/plain"]))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=lambda *_, **__: line))
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    for clock in ("time.monotonic", "time.perf_counter"):
        monkeypatch.setattr(clock, lambda: 2.0 * len(calls))
    problem = islands.Problem(lambda x: calls.append(x) or x, [0, 0], 1, "a,b", vectorised=False)
    islands.run(problem, algorithms="nsga2", population=50, evaluations=100, backend="inline", progress=True)
    assert " 10% 30/min, 0:03:00 left, 10 evaluations, in the first epoch" in lines
    assert list(map(pace_in_words, (12345, 2.5, 1 / 600))) == ["12,345/s", "2.5/s", "6.0/h"]
