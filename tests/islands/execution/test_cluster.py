"""On a real cluster of three nodes. Every disturbed run must give the front of an undisturbed inline one."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

import islands
from islands.execution.ray.session import LOCAL_ENVIRONMENT
from tests.reference import ROOT
from tests.traps import FLAGS, SETTINGS, Trapped, wait_for, without_times

PROGRAMS = Path(sys.executable).parent


@pytest.fixture(scope="module")
def cluster():
    home = Path(tempfile.mkdtemp(prefix="ray"))  # short, as it holds sockets
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # or Ray probes cloud-metadata addresses
    (home / ".ray").mkdir()
    (home / "ray").mkdir()  # where the cluster's address is noted, apart from other Rays'
    (home / ".ray/auth_token").write_text(secrets.token_hex(32))
    path = f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}"
    own = {"HOME": str(home), "RAY_TMPDIR": str(home), "PATH": path, "RAY_AUTH_MODE": "token"}
    environment = os.environ | LOCAL_ENVIRONMENT | own
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-P", ROOT / "tests/three_nodes.py", home], env=environment, **pipes
    ) as host:
        addresses = json.loads(next(line for line in host.stdout if line.startswith("{")))
        yield SimpleNamespace(**addresses, environment=environment, host=host)
        host.communicate(timeout=120)
    shutil.rmtree(home, ignore_errors=True)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return without_times(islands.run(Trapped(tmp_path_factory.mktemp("calm")).system, backend="inline", **SETTINGS))


@pytest.fixture
def user(tmp_path):
    return Trapped(tmp_path)


def start(cluster, *arguments):
    command = [PROGRAMS / "islands", *arguments, "--address", cluster.address]
    return subprocess.Popen(command, env=cluster.environment, stdout=subprocess.DEVNULL)


def run_on(cluster, user, *more):
    return start(cluster, "run", user.system, *FLAGS, "--out", user.out, *more)


def tell(cluster, line):
    print(line, file=cluster.host.stdin, flush=True)
    return json.loads(next(line for line in cluster.host.stdout if line.startswith("{")))["demand"]


def finished(driver, user):
    assert driver.wait(200) == 0
    return islands.load(user.out)


@pytest.mark.parametrize("name", ["cluster.yaml", "examples/cluster-aws.yaml"])
def test_cluster_files_pass_rays_validator_and_keep_their_guards(name, monkeypatch):
    from ray.autoscaler._private.util import prepare_config, validate_config

    monkeypatch.chdir(ROOT)
    config = prepare_config(yaml.safe_load(Path(name).read_text()))
    validate_config(config)
    head, worker = (config[f"{role}_start_ray_commands"][-1] for role in ("head", "worker"))
    assert "--dashboard-host=127.0.0.1" in head
    assert all("RAY_AUTH_MODE=token" in command for command in (head, worker))
    assert config["file_mounts"] == {"~/pareto-islands": "."}
    for role in ("head", "worker"):
        assert any("pareto-islands[cluster]" in command for command in config[f"{role}_setup_commands"])
    assert "nightly" not in str(config)
    assert config["provider"]["type"] == "aws" or config["auth"]["ssh_private_key"]  # AWS makes its own


def test_the_kuberay_job_runs_a_command_that_we_accept(command, monkeypatch):
    job = yaml.safe_load((ROOT / "examples/kuberay-job.yaml").read_text())["spec"]
    assert job["rayClusterSpec"]["headGroupSpec"]["rayStartParams"]["num-cpus"] == "0"
    program, *arguments, flag, _ = job["entrypoint"].split()
    assert (program, flag) == ("islands", "--out")
    monkeypatch.chdir(ROOT)
    assert command(*arguments, "--evaluations", 12, "--backend", "inline").exit_code == 0


def test_islands_spread_with_copies_of_the_users_files_and_survive_a_kill_and_a_hang(cluster, user, undisturbed):
    user.set("kill")
    user.set("hang")
    result = finished(run_on(cluster, user, "--patience", "1"), user)
    assert without_times(result) == undisturbed
    assert result.summary["nodes"] >= 2
    notices = " ".join(result.summary["notices"])
    assert "was lost" in notices
    assert "hung" in notices
    seen = [path.read_text() for path in user.traps.glob("seen-*")]
    assert sum(str(user.folder) not in files for files in seen) >= 2


def test_a_submitted_job_runs_a_users_problem_and_warns_of_the_upload_folder(cluster, user, undisturbed):
    job = f"islands run model.py:problem {' '.join(FLAGS)} --out here && cp -r here {user.out}"
    submit = [PROGRAMS / "ray", "job", "submit", "--address", cluster.jobs, "--working-dir", user.folder]
    submitted = subprocess.run(
        [*submit, "--", "sh", "-c", job], env=cluster.environment, capture_output=True, text=True, timeout=200
    )
    log = submitted.stdout + submitted.stderr
    assert submitted.returncode == 0, log
    result = islands.load(user.out)
    assert without_times(result) == undisturbed
    assert result.summary["nodes"] >= 2
    assert "temporary upload folder" in log


def test_a_killed_driver_is_resumed_on_either_backend(cluster, user, undisturbed):
    def kill_after_progress(driver):
        before = set(user.out.glob("checkpoints/*.zip"))
        wait_for(lambda: len(set(user.out.glob("checkpoints/*.zip")) - before) >= 2)
        with pytest.raises(islands.InputError, match="another run is writing"):
            islands.resume(user.out)
        driver.kill()
        assert driver.wait() < 0

    user.set("crawl")
    kill_after_progress(run_on(cluster, user))
    inline = [PROGRAMS / "islands", "resume", user.out, "--backend", "inline"]
    kill_after_progress(subprocess.Popen(inline))
    (user.traps / "crawl").unlink()
    assert not (user.out / "summary.json").exists()
    assert without_times(finished(start(cluster, "resume", user.out), user)) == undisturbed


def test_a_run_asks_for_cpus_loses_a_node_uses_one_that_joins_and_gives_all_back(cluster, tmp_path):
    user = Trapped(tmp_path, "by_rows")
    user.set("hang")
    driver = run_on(cluster, user, "--patience", "600", "--evaluations", "1000")
    wait_for((user.traps / "node").exists)
    wait_for(lambda: tell(cluster, "demand") > 0)
    user.set("hold")
    tell(cluster, (user.traps / "node").read_text())
    tell(cluster, "add")
    wait_for(lambda: len(list(user.traps.glob("seen-*"))) == 3)
    (user.traps / "hold").rename(user.traps / "go")
    result = finished(driver, user)
    inline = islands.run(user.system, backend="inline", **SETTINGS | {"evaluations": 1000})
    assert without_times(result) == without_times(inline)
    assert "was lost" in " ".join(result.summary["notices"])
    assert result.summary["nodes"] == 3  # two, and the one that joined, but not the head
    wait_for(lambda: tell(cluster, "demand") == 0)


def test_a_comparison_uses_a_node_that_joins(cluster, user):
    """Last, as it leaves four nodes."""
    user.set("hold")
    driver = start(cluster, "compare", user.system, *FLAGS, "--evaluations", "400", "--runs", "3", "--out", user.out)
    wait_for(lambda: tell(cluster, "demand") > 0)
    tell(cluster, "add")
    wait_for(lambda: len(list(user.traps.glob("seen-*"))) == 3)
    user.set("go")
    assert finished(driver, user).summary["nodes"] == 3
