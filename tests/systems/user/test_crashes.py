"""A simulator that crashes, leaves the process, hangs, or starts processes of its own."""

import ctypes
import os
import random
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest

import islands
from tests.traps import wait_for

SETTINGS = {"algorithms": "nsga2", "population": 10, "evaluations": 30, "backend": "inline"}
STATE = {"offset": 0}
FRAGILE = """
import ctypes, faulthandler, islands

faulthandler.disable()

def simulate(x):
    if (x[..., 1] == 0.875).any():
        {fault}
    return x

problem = islands.Problem(simulate, [0, 0], 1, "a,b", vectorised={vectorised})
"""
POOLED = """
import multiprocessing, islands

def prepare(value):
    global FACTOR
    FACTOR = value

def scenario(value):
    return FACTOR * value

def simulate(x):
    with multiprocessing.get_context({method!r}).Pool(1, prepare, [3]) as pool:
        return x[0], -pool.apply(scenario, [x[0]])

problem = islands.Problem(simulate, [0], 1, "a,b", vectorised=False, timeout={timeout})
"""


@pytest.mark.parametrize("vectorised", [False, True])
@pytest.mark.parametrize("fault", [lambda: os.kill(os.getpid(), signal.SIGKILL), lambda: ctypes.CDLL(None).exit(0)])
def test_with_skip_a_crash_is_the_failure_of_one_design(vectorised, fault):
    def fragile(x):
        return fault() if (x[..., 1] > 0.8).any() else x

    def sturdy(x):
        return np.where(x[..., 1:] > 0.8, np.nan, x)

    crashed, calm = (
        islands.run(islands.Problem(each, [0, 0], 1, "a,b", vectorised=vectorised, on_error="skip"), **SETTINGS)
        for each in (fragile, sturdy)
    )
    assert crashed.front == calm.front
    assert crashed.summary["failures"] == {"crash": calm.summary["failures"]["nan"]}


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the process is a fresh one")
def test_with_skip_the_simulator_sees_what_the_program_has_set_in_its_modules(monkeypatch):
    monkeypatch.setitem(STATE, "offset", 7)
    problem = islands.Problem(lambda x: x + sys.modules[__name__].STATE["offset"], [0], 1, "a", on_error="skip")
    assert 7 <= islands.run(problem, **SETTINGS).pick()["a"] <= 8


def test_with_skip_a_simulator_that_cannot_travel_stays_here(caplog):
    lock = threading.Lock()
    problem = islands.Problem(lambda x: x + lock.locked(), [0], 1, "a", on_error="skip")
    assert islands.run(problem, **SETTINGS).summary["failed_evaluations"] == 0
    assert "A crash of the simulator would end the run" in caplog.text


@pytest.mark.parametrize(("fault", "vectorised"), [("ctypes.string_at(0)", True), ("ctypes.CDLL(None).exit(0)", False)])
def test_without_skip_a_crash_is_no_success_and_the_resume_names_the_design(tmp_path, fault, vectorised):
    (tmp_path / "fragile.py").write_text(FRAGILE.format(fault=fault, vectorised=vectorised))
    settings = SETTINGS | {"out": str(tmp_path / "out"), "start": [[0.5, 0.5], [0.25, 0.875]]}
    script = f"import islands; islands.run({f'{tmp_path}/fragile.py:problem'!r}, **{settings!r})"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode != 0
    with pytest.raises(islands.IslandError, match=r"(?s)crashed.*The design was \[0.25, 0.875\]"):
        islands.resume(tmp_path / "out")


@pytest.mark.parametrize("vectorised", [False, True])
def test_without_skip_leaving_with_status_0_is_an_error_that_names_the_design(vectorised):
    problem = islands.Problem(lambda x: os._exit(0) if 0.25 in x else x, [0], 1, "a", vectorised=vectorised)
    with pytest.raises(islands.IslandError, match=r"The design was \[0.25\]"):
        islands.run(problem, start=[[0.5], [0.25]], **SETTINGS)


def test_a_process_that_replaces_a_lost_one_does_not_replay_its_draws():
    generators = np.random.default_rng(0), np.random.RandomState(0), random.Random(0)

    def simulate(x):
        return os._exit(1) if x[0] else [generator.random() for generator in generators]

    problem = islands.Problem(simulate, [0], 1, "a,b,c", vectorised=False, on_error="skip")
    draws = problem.evaluate(np.array([[0.0], [1], [0], [1], [0]]))[0][::2]
    problem.release()
    assert draws[0].tolist() == [generator.random() for generator in generators]
    assert len(np.unique(draws)) == 9


def test_a_timeout_ends_a_daemon_that_the_simulation_has_started(tmp_path):
    daemon = f"setsid sh -c 'echo $$ > {tmp_path}/pid; exec sleep 600' > /dev/null 2>&1 &"

    def simulate(x):
        subprocess.run(daemon, shell=True, check=True)
        threading.Event().wait()

    problem = islands.Problem(simulate, [0], 1, "a", vectorised=False, timeout=1)
    assert np.isinf(problem.evaluate(np.zeros((1, 1)))[1]).all()
    pid = int((tmp_path / "pid").read_text())
    wait_for(lambda: not any(each.pid == pid and each.status() != "zombie" for each in psutil.process_iter()))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(("method", "timeout"), [("fork", None), ("fork", 600), ("spawn", 600)])
def test_a_simulator_in_a_file_may_use_multiprocessing(tmp_path, capfd, method, timeout):
    (tmp_path / "pooled.py").write_text(POOLED.format(method=method, timeout=timeout))
    point = islands.run(f"{tmp_path}/pooled.py:problem", **SETTINGS | {"evaluations": 1}).pick()
    assert point["b"] == -3 * point["a"]
    assert "Traceback" not in capfd.readouterr().err


def test_a_simulator_in_a_script_may_use_multiprocessing_with_a_timeout(tmp_path):
    main = "if __name__ == '__main__':\n    print(problem.evaluate(__import__('numpy').ones((1, 1)))[0].tolist())"
    (tmp_path / "script.py").write_text(POOLED.format(method="fork", timeout=600) + main)
    ended = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, check=True)
    assert ended.stdout.strip() == "[[1.0, -3.0]]"
