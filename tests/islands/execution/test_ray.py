"""On real Ray, through the product's own local session."""

import ast
import ipaddress
import os
import random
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
from islands.execution.ray import executor
from islands.execution.ray.session import ray_session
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
NOISY_PROBLEM = """
import multiprocessing, random, islands

rng = random.Random(0)

def draw():
    return rng.random()

def simulate(x):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(draw)

problem = islands.Problem(simulate, [0], 1, "a", vectorised=False, noisy=True)
"""
FIRST_RUN_AFTER_NUMBAS_THREADS = """
import numba, islands.cli
from systems.kernels import warm_up

def compile_something():  # as a first run does, while Ray is up
    numba.njit(lambda: 1)()
    return True

numba.get_num_threads()  # which starts them, as a user's parallel function does
warm_up.load_cached_kernels = compile_something
islands.cli.main()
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
            ("ieee57", {"losses": "ac", "islands": 2, "evaluations": 1200, "cpus": 1}),
            ("case30", {"controls": "voltage", "enforce": "all", "objectives": "cost,loss", "evaluations": 600}),
            ("dg-ieee34", {"islands": 2, "evaluations": 4000, "cpus": 1}),
            ("units40", {"islands": 8, "evaluations": 20_001, "topology": "random", "archive": 50}),
        ],
    )
    def test_ray_and_inline_agree_bit_for_bit(self, system, settings):
        on_ray = islands.run(system, seed=5, **settings)
        ran_on = on_ray.summary["ran_on"]
        assert (ran_on["backend"], ran_on["ray_from_evaluations"]) == ("ray", 0)  # as a session is open
        assert without_times(on_ray) == without_times(islands.run(system, seed=5, backend="inline", **settings))

    def test_closures_toolboxes_and_variants_from_users_files_agree_with_inline(self, tmp_path):
        (tmp_path / "neighbour.py").write_text("def distance(x): return x[:, 1:].sum(axis=1)")
        for name in ("operators.py", "systems.py"):
            (tmp_path / name).write_text("raise ImportError('a user file shadowed the package')")
        (tmp_path / "mine.py").write_text(USER_PROBLEM)
        own = [f"{ROOT}/examples/deap_toolbox.py:toolbox", f"{ROOT}/examples/new_variant.py:Blend", "nsga2-eda"]
        settings = {"algorithms": [*own, "mnsga2"], "evaluations": 2000, "population": 15, "operators": "deap"}
        on_ray = islands.run(f"{tmp_path}/mine.py:problem", **settings)
        inline = islands.run(f"{tmp_path}/mine.py:problem", backend="inline", **settings)
        assert without_times(on_ray) == without_times(inline)

    def test_a_wrong_shape_is_bad_input_on_ray_too(self):
        with pytest.raises(islands.InputError, match=r"shape \(100, 3\)"):
            islands.run(islands.Problem(lambda x: x, [0, 0, 0], 1, ["a", "b"]), islands=1)

    @pytest.mark.parametrize(("limit", "processes"), [({}, 2), ({"cpus": 1}, 1), ({"cpus_per_evaluation": 2}, 1)])
    def test_one_islands_rows_go_to_as_many_processes_as_are_allowed(self, tmp_path, limit, processes):
        deadline = time.time() + 120

        def evaluate(x):
            (tmp_path / str(os.getpid())).write_text(os.environ["OMP_NUM_THREADS"])
            while len(list(tmp_path.iterdir())) < processes and time.time() < deadline:
                time.sleep(0.01)  # or the first to start might do all the rows
            return x[0], 1 - x[0] + x[1]

        problem = islands.Problem(evaluate, [0, 0], 1, ["a", "b"], vectorised=False)
        settings = {"algorithms": "nsga2", "evaluations": 200}
        spread = islands.run(problem, **settings, **limit)
        assert [path.read_text() for path in tmp_path.iterdir()] == [
            str(limit.get("cpus_per_evaluation", 1))
        ] * processes
        assert without_times(spread) == without_times(islands.run(problem, backend="inline", **settings))

    def test_a_lost_chunk_of_rows_is_repeated(self, tmp_path):
        user, settings = Trapped(tmp_path, "by_rows"), SETTINGS | {"evaluations": 400}
        user.set("kill")
        result = islands.run(user.system, **settings)
        assert re.search("a batch of designs of island . .* was lost", result.summary["notices"][0])
        assert without_times(result) == without_times(islands.run(user.system, backend="inline", **settings))

    def test_a_crash_is_one_designs_failure_or_is_named(self, monkeypatch):
        def problem(**options):
            return islands.Problem(
                lambda x: os._exit(0) if x[0] == 0.25 else x, [0], 1, "a", vectorised=False, **options
            )

        monkeypatch.setattr(executor, "_LOSSES_TO_SUSPECT_A_CRASH", 1)
        settings = {"algorithms": "nsga2", "evaluations": 8, "start": [0.25], "cpus": 1}
        assert islands.run(problem(on_error="skip"), **settings).summary["failures"] == {"crash": 1}
        with pytest.raises(islands.IslandError, match=r"(?s)crashed.*The design was \[0.25\]"):
            islands.run(problem(), **settings)

    def test_an_actor_has_draws_of_its_own_and_lets_the_simulator_use_a_pool(self, tmp_path):
        (tmp_path / "noisy.py").write_text(NOISY_PROBLEM)
        drawn = islands.run(f"{tmp_path}/noisy.py:problem", algorithms="nsga2", evaluations=1, cpus=1).pick()["a"]
        assert drawn != random.Random(0).random()

    def test_a_comparison_agrees_with_inline(self):
        settings = {"algorithms": "nsga2,archipelago", "runs": 2, "evaluations": 1000, "reference": "rcga"}
        on_ray, inline = (islands.compare("ieee30", backend=backend, **settings) for backend in ("ray", "inline"))
        assert on_ray.fronts == inline.fronts
        assert on_ray.metrics.drop_columns("seconds") == inline.metrics.drop_columns("seconds")

    def test_an_exception_is_not_retried_and_names_its_island(self):
        with pytest.raises(islands.IslandError, match=r"(?s)^island 0 .nsga2. failed.*ZeroDivisionError"):
            islands.run(islands.Problem(lambda x: 1 / 0, [0], 1, ["a"]), algorithms="nsga2")

    def test_a_slow_generation_is_not_taken_for_a_hang(self, tmp_path, monkeypatch):
        """The generation lasts until a spare has begun the same step, and no spare ever ends one."""
        monkeypatch.setattr(executor, "START_SECONDS", 600.0)
        user, calm = Trapped(tmp_path), Trapped(tmp_path / "calm")
        user.set("dawdle")
        settings = SETTINGS | {"algorithms": "nsga2"}
        result = islands.run(user.system, patience=0.5, **settings)
        assert (user.traps / "spare").exists()
        assert result.summary["notices"] == []
        assert without_times(result) == without_times(islands.run(calm.system, backend="inline", **settings))

    @pytest.mark.parametrize(("trap", "cause"), [("always-kill", "was lost 2 times in a row"), ("always-hang", "hung")])
    def test_an_island_that_cannot_go_on_ends_the_run_with_a_checkpoint(self, tmp_path, monkeypatch, trap, cause):
        monkeypatch.setattr(executor, "RETRIES", 1)
        monkeypatch.setattr(executor, "START_SECONDS", 0.0)
        user, settings = Trapped(tmp_path), SETTINGS | {"algorithms": "nsga2"}
        user.set(trap)
        with pytest.raises(islands.IslandError, match=f"(?s)island 0 .nsga2. {cause}.*islands resume"):
            islands.run(user.system, out=user.out, patience=0.5 if trap == "always-hang" else 60, **settings)
        assert not islands.load(user.out).summary["finished"]
        (user.traps / trap).unlink()
        resumed = islands.resume(user.out, backend="inline")
        assert without_times(resumed) == without_times(islands.run(user.system, backend="inline", **settings))

    def test_a_full_cluster_is_shared(self):
        from ray.util import placement_group, remove_placement_group

        others = placement_group([{"CPU": 2}])
        assert others.wait(60)
        try:
            result = islands.run("zdt1", algorithms="nsga2", evaluations=500)
        finally:
            remove_placement_group(others)
        assert "no free CPU" in result.summary["notices"][0]


def test_under_uv_run_every_socket_is_on_loopback(tmp_path):
    """Traced in a network namespace, so that even a regression could reach nobody."""
    isolate = ["unshare", "--map-root-user", "--net"]
    if not all(map(shutil.which, ["unshare", "ip", "strace", "uv"])) or subprocess.run([*isolate, "true"]).returncode:
        pytest.skip("needs uv, strace, iproute2 and network namespaces")
    for name in ("operators.py", "systems.py", "islands.py"):
        (tmp_path / name).write_text("raise ImportError('a user file shadowed the package')")
    trace = ["strace", "-f", "--seccomp-bpf", "-e", "trace=bind,connect,sendto,sendmsg,sendmmsg", "-o", "trace"]
    run = ["uv", "run", "--no-sync", "--project", ROOT, "islands", "run", "ieee14", "--backend", "ray"]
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
            "1000",
            "--cpus",
            "1",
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
    assert islands.load(tmp_path / "out").summary["evaluations"] == 1000


def test_the_default_moves_a_slow_objective_to_ray_and_keeps_the_front():
    driver, is_slow = os.getpid(), [True]

    def evaluate(x):
        time.sleep(0.1 * (is_slow[0] and os.getpid() == driver))  # so the budget would last five minutes here
        return x[0], 1 - x[0] + x[1]

    problem = islands.Problem(evaluate, [0, 0], 1, ["a", "b"], vectorised=False)
    settings = {"evaluations": 3000, "lead": 0.05}
    moved = islands.run(problem, cpus=2, **settings)
    assert moved.summary["ran_on"]["backend"] == "ray"
    is_slow[0] = False
    assert without_times(moved) == without_times(islands.run(problem, backend="inline", **settings))


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("ray.__version__", "2.9.0", "listen on every interface"),
        ("ray.util.get_node_ip_address", lambda: "192.0.2.7", "would listen on 192.0.2.7"),
        ("ray._private.node.Node", object, "probes of cloud-metadata addresses"),
    ],
)
def test_a_ray_that_cannot_be_kept_to_this_machine_is_not_started(monkeypatch, name, value, cause):
    monkeypatch.setattr("ray.init", lambda **_: pytest.fail("Ray was started"))
    monkeypatch.setattr(name, value)
    with pytest.raises(islands.IslandError, match=cause), ray_session(1):
        pass


def test_ray_client_is_refused_in_words():
    with pytest.raises(islands.InputError, match=r"Ray Client .*ray job submit"):
        islands.run("zdt1", address="ray://127.0.0.1:10001")


@pytest.mark.parametrize(
    ("program", "stop", "status"),
    [
        pytest.param(["-c", FIRST_RUN_AFTER_NUMBAS_THREADS], None, 0, id="a first run after a parallel function"),
        pytest.param(["-m", "islands"], signal.SIGTERM, 130, id="a stopped run"),
    ],
)
def test_the_front_is_saved_and_no_process_is_left_behind(tmp_path, program, stop, status):
    arguments = ["run", "ieee14", "--backend", "ray", "--seconds", "100" if stop else "1", "--out", tmp_path]
    with psutil.Popen([sys.executable, *program, *arguments], stderr=subprocess.PIPE, text=True) as driver:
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


def test_the_example_that_drives_an_outside_program_survives_its_failures_and_its_hang(tmp_path):
    folder = shutil.copytree(ROOT / "examples/simulator", tmp_path / "simulator")
    script = folder / "study.py"
    script.write_text(script.read_text().replace("evaluations=200,", "evaluations=50, cpus=2,"))
    printed = subprocess.check_output([sys.executable, "study.py"], cwd=folder, text=True, timeout=200)
    point, failures = map(ast.literal_eval, printed.splitlines())
    assert failures.keys() == {"CalledProcessError", "timeout"}
    assert point["stress_mpa"] <= {"steel": 235, "aluminium": 160, "oak": 30}[point["material"]]
    assert not [
        each for each in psutil.process_iter(["cmdline"]) if f"{folder}/beam.py" in (each.info["cmdline"] or ())
    ]
