"""Designs that failed while a licence server was down."""

import os
import signal

import pyarrow.parquet as pq
import pytest

import islands

SETTINGS = {"evaluations": 300, "backend": "inline", "lead": 0}


class Licensed:
    """All 40 designs are on the front. Those above `licensed` fail, and `stop` interrupts the run."""

    def __init__(self, folder):
        self.log = folder / "log"
        self.log.touch()
        self.licensed = 12
        self.stop = None
        variables = {"n": islands.Integer(1, 40, log=True)}
        self.problem = islands.Problem(self, variables=variables, objectives="a,b", vectorised=False, on_error="skip")
        self._driver = os.getpid()

    def __call__(self, x):
        if len(self.calls) == self.stop:
            os.kill(self._driver, signal.SIGINT)
            signal.pause()
        with self.log.open("a") as log:
            print(x["n"], file=log)
        if x["n"] > self.licensed:
            raise ConnectionError("no licence")
        return x["n"], 100 / x["n"]

    @property
    def calls(self):
        return [int(line) for line in self.log.read_text().split()]


@pytest.fixture
def lapsed(tmp_path, monkeypatch):
    monkeypatch.setattr("islands.jobs.sameness.SLOW_ROW_SECONDS", 0)  # so that a resume takes kept values on trust
    simulator = Licensed(tmp_path)
    result = islands.run(simulator.problem, out=tmp_path / "out", **SETTINGS)
    failed = sorted(n for n in simulator.calls if n > 12)
    simulator.log.write_text("")
    return simulator, result, failed


def test_a_failure_counts_once_and_many_name_the_flag(lapsed):
    _, result, failed = lapsed
    assert result.summary["failures"] == {"ConnectionError": len(failed)}
    assert result.summary["failed_evaluations"] == len(failed) == len(set(failed))
    assert "--retry-failed" in result.summary["notices"][-1]


@pytest.mark.parametrize("stop", [None, 7])
def test_the_front_takes_in_those_that_now_succeed_and_each_is_paid_for_once(tmp_path, lapsed, stop):
    simulator, _, failed = lapsed
    simulator.licensed, simulator.stop = 30, stop
    arguments = {"folder": tmp_path / "out", "system": simulator.problem}
    if stop:
        with pytest.raises(KeyboardInterrupt):
            islands.resume(**arguments, retry_failed=True)
        simulator.stop = None
    result = islands.resume(**arguments, retry_failed=not stop)
    assert sorted(simulator.calls) == failed
    assert result.front["n"].to_pylist() == [*range(1, 13), *(n for n in failed if n <= 30)]
    assert result.summary["failures"] == {"ConnectionError": sum(n > 30 for n in failed)}
    assert result.summary["evaluations"] == 300
    assert islands.resume(**arguments).front == result.front
    assert len(pq.read_table(tmp_path / "out/evaluations")) == 12 + 2 * len(failed)


def test_a_comparison_is_not_retried(tmp_path, command):
    islands.compare("zdt1", algorithms="nsga2", runs=1, evaluations=100, backend="inline", out=tmp_path)
    assert "--retry-failed is only for a run" in command("resume", tmp_path, "--retry-failed").stderr
