"""On real Ray, through the product's own local session."""

import ipaddress
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

import islands
from islands.backends import supervisor
from islands.backends.ray_session import ray_session
from tests.reference import ROOT
from tests.traps import SETTINGS, Trapped, without_times

TRACED_ADDRESS = re.compile(r'inet_addr\("(.*?)"\)|inet_pton\(AF_INET6, "(.*?)"')

USER_PROBLEM = """
from dataclasses import dataclass
import numpy as np
import islands, neighbour

@dataclass
class Model:
    weight: float
    def __call__(self, x):
        return np.column_stack([x[:, 0], 1 - x[:, 0] + self.weight * neighbour.distance(x)])

problem = islands.Problem(Model(2.0), np.zeros(30), 1, ["a", "b"], constraints=lambda x: 0.1 - x[:, 0])
"""


def is_loopback(text):
    return ipaddress.ip_address(text.removeprefix("::ffff:")).is_loopback


class TestInOneSession:
    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def two_cpus(cls):
        with ray_session(2) as ray:
            yield
            assert ray.is_initialized()  # a session that a run did not open stays open

    @pytest.mark.parametrize(
        ("system", "settings"),
        [
            ("ieee57", {"losses": "ac", "islands": 2, "evaluations": 4000}),
            ("case30", {"controls": "voltage", "enforce": "all", "objectives": "cost,loss", "evaluations": 1200}),
            ("dg-ieee34", {"islands": 2, "evaluations": 8000}),
            ("units40", {"islands": 8, "evaluations": 100_001, "topology": "random", "archive": 50}),
            ("ieee30", {"algorithms": "mnsga2,nsga2", "evaluations": 2000, "population": 7, "operators": "deap"}),
        ],
    )
    def test_ray_and_inline_agree_bit_for_bit(self, system, settings):
        on_ray = islands.run(system, seed=5, **settings)
        assert without_times(on_ray) == without_times(islands.run(system, seed=5, backend="inline", **settings))

    def test_closures_toolboxes_and_variants_from_users_files_agree_with_inline(self, tmp_path):
        (tmp_path / "neighbour.py").write_text("def distance(x): return x[:, 1:].sum(axis=1)")
        for name in ("operators.py", "systems.py"):
            (tmp_path / name).write_text("raise ImportError('a user file shadowed the package')")
        (tmp_path / "mine.py").write_text(USER_PROBLEM)
        own = [f"{ROOT}/examples/deap_toolbox.py:toolbox", f"{ROOT}/examples/new_variant.py:Blend", "nsga2-eda"]
        settings = {"algorithms": own, "evaluations": 3000, "population": 30}
        on_ray = islands.run(f"{tmp_path}/mine.py:problem", **settings)
        inline = islands.run(f"{tmp_path}/mine.py:problem", backend="inline", **settings)
        assert without_times(on_ray) == without_times(inline)

    def test_a_wrong_shape_is_bad_input_on_ray_too(self):
        with pytest.raises(islands.InputError, match=r"shape \(100, 3\)"):
            islands.run(islands.Problem(lambda x: x, [0, 0, 0], 1, ["a", "b"]), islands=1)

    def test_a_comparison_agrees_with_inline(self):
        settings = {"algorithms": "nsga2,archipelago", "runs": 3, "evaluations": 2000, "reference": "rcga"}
        on_ray, inline = (islands.compare("ieee30", backend=backend, **settings) for backend in ("ray", "inline"))
        assert on_ray.fronts == inline.fronts
        assert on_ray.metrics.drop_columns("seconds") == inline.metrics.drop_columns("seconds")

    def test_an_exception_is_not_retried_and_names_its_island(self):
        with pytest.raises(islands.IslandError, match=r"(?s)^island 0 .nsga2. failed.*ZeroDivisionError"):
            islands.run(islands.Problem(lambda x: 1 / 0, [0], 1, ["a"]), algorithms="nsga2")

    def test_a_slow_generation_is_not_taken_for_a_hang(self, tmp_path, monkeypatch):
        """The generation lasts until a spare has begun the same step, and no spare ever ends one."""
        monkeypatch.setattr(supervisor, "START_SECONDS", 600.0)
        user, calm = Trapped(tmp_path), Trapped(tmp_path / "calm")
        user.set("dawdle")
        result = islands.run(user.system, patience=0.5, **SETTINGS)
        assert (user.traps / "spare").exists()
        assert result.summary["notices"] == []
        assert without_times(result) == without_times(islands.run(calm.system, backend="inline", **SETTINGS))

    @pytest.mark.parametrize(("trap", "cause"), [("always-kill", "was lost 2 times in a row"), ("always-hang", "hung")])
    def test_an_island_that_cannot_go_on_ends_the_run_with_a_checkpoint(self, tmp_path, monkeypatch, trap, cause):
        monkeypatch.setattr(supervisor, "RETRIES", 1)
        monkeypatch.setattr(supervisor, "START_SECONDS", 0.0)
        user, settings = Trapped(tmp_path), SETTINGS | {"algorithms": "nsga2"}
        user.set(trap)
        with pytest.raises(islands.IslandError, match=f"(?s)island 0 .nsga2. {cause}.*islands resume"):
            islands.run(user.system, out=user.out, patience=0.5 if trap == "always-hang" else 60, **settings)
        assert not islands.load(user.out).summary["finished"]
        (user.traps / trap).unlink()
        resumed = islands.resume(user.out, backend="inline")
        assert without_times(resumed) == without_times(islands.run(user.system, backend="inline", **settings))

    def test_an_island_that_cannot_be_scheduled_is_replaced(self, monkeypatch):
        monkeypatch.setattr(supervisor, "START_SECONDS", 0.0)
        monkeypatch.setattr("islands.backends.ray_actors._cpus_each", lambda *_: 3)
        result = islands.run("zdt1", algorithms="nsga2", evaluations=500, patience=0.5)
        assert "could not be scheduled" in result.summary["notices"][0]


def test_under_uv_run_every_socket_is_on_loopback(tmp_path):
    """Traced in a network namespace, so that even a regression could reach nobody."""
    isolate = ["unshare", "--map-root-user", "--net"]
    if not all(map(shutil.which, ["unshare", "ip", "strace", "uv"])) or subprocess.run([*isolate, "true"]).returncode:
        pytest.skip("needs uv, strace, iproute2 and network namespaces")
    for name in ("operators.py", "systems.py", "islands.py"):
        (tmp_path / name).write_text("raise ImportError('a user file shadowed the package')")
    trace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=bind,connect,sendto,sendmsg,sendmmsg", "-o", "trace"]
    run = ["uv", "run", "--no-sync", "--project", ROOT, "islands", "run", "ieee14", "--islands", "2"]
    subprocess.run(
        [
            *isolate,
            "sh",
            "-c",
            'ip link set lo up && exec "$@"',
            "sh",
            *trace,
            *run,
            "--evaluations",
            "9000",
            "--out",
            "out",
        ],
        cwd=tmp_path,
        env=os.environ | {"HOME": str(tmp_path)},
        check=True,
        timeout=200,
    )
    calls = (tmp_path / "trace").read_text()
    addresses = {four or six for four, six in TRACED_ADDRESS.findall(calls)}
    assert addresses
    assert all(map(is_loopback, addresses)), addresses
    assert "htons(53)" not in calls
    assert islands.load(tmp_path / "out").summary["evaluations"] == 9000


def test_a_users_parallel_function_does_not_stop_a_first_run(tmp_path):
    script = """
import numba, numpy as np, islands
from systems.kernels import warm_up
numba.njit(parallel=True)(lambda x: (x + 1).sum())(np.ones(9))
def compile_something():  # as a first run does, while Ray is up
    numba.njit(lambda: 1)()
    return True
warm_up.load_cached_kernels = compile_something
print(islands.run("zdt1", islands=1, evaluations=200))
"""
    assert "zdt1" in subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True, timeout=200)


@pytest.mark.parametrize(("stop", "status"), [(None, 0), (signal.SIGTERM, 130)])
def test_the_front_is_saved_and_no_process_is_left_behind(tmp_path, stop, status):
    arguments = ["run", "ieee14", "--islands", "1", "--seconds", "100" if stop else "1", "--out", tmp_path]
    with psutil.Popen([sys.executable, "-m", "islands", *arguments], stderr=subprocess.PIPE, text=True) as driver:
        family = set()
        if stop:
            next(line for line in driver.stderr if "evaluations" in line)
            family.update(driver.children(recursive=True))
            driver.send_signal(stop)
        while not stop and driver.poll() is None:  # a short run may end at any moment
            with suppress(psutil.NoSuchProcess):
                family.update(driver.children(recursive=True))
            time.sleep(0.1)
        assert driver.wait(60) == status
    assert islands.load(tmp_path).summary["finished"] == (not stop)
    assert len(family) >= 3
    survivors = []
    for process in family:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                survivors.append(process.cmdline())
    assert survivors == []


@pytest.mark.parametrize(
    ("script", "printed"), [("own_problem", "'solar_share'"), ("deap_toolbox", "'deap'"), ("new_variant", "'Blend'")]
)
def test_examples_run_as_scripts_beside_files_with_our_packages_names(tmp_path, script, printed):
    for name in ("operators.py", "systems.py"):
        (tmp_path / name).write_text("raise ImportError('a user file shadowed the package')")
    copy = shutil.copy(ROOT / "examples" / f"{script}.py", tmp_path)
    assert printed in subprocess.check_output([sys.executable, copy], cwd=tmp_path, text=True, timeout=200)
