import copy
import gc
import importlib
import os
import shutil

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from islands.cli import app
from systems.kernels.warm_up import compile_kernels
from tests.reference import BUNDLED, ROOT

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # as the command does
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # in the programs that tests start, where idle threads would spin


def pytest_configure(config):
    """Fill Numba's cache before the test processes start, or each would compile the same kernels."""
    if not hasattr(config, "workerinput"):
        for package in ("islands", "operators", "systems"):
            for path in sorted((ROOT / package).rglob("*.py")):
                if b"\n@kernel\n" in path.read_bytes():
                    importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        compile_kernels()


@pytest.fixture(scope="session", autouse=True)
def quick_empty_networks():
    """pandapower takes a quarter of a second to make an empty network's tables, and does so for every file it reads."""
    from pandapower import pandapowerNet

    make, made = pandapowerNet.create_dataframes, {}

    def make_once(structure):
        key = repr(structure)
        if key not in made:
            made[key] = make(structure)
        return copy.deepcopy(made[key])

    pandapowerNet.create_dataframes = make_once


@pytest.fixture(scope="session", autouse=True)
def own_spools(tmp_path_factory):
    """So that no test leaves a spool in the user's home."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(autouse=True)
def brief_proofs(request, monkeypatch):
    """A second of branching after every small run would triple the time that the tests take."""
    if not request.node.get_closest_marker("full_proof"):
        monkeypatch.setattr("operators.plant.proof.hour._EFFORT_SECONDS", 0.0)


@pytest.fixture
def own_folder(tmp_path):
    """A user's copy of a system with losses, zones and ramp windows."""
    return shutil.copytree(BUNDLED / "units6", tmp_path / "plant")


@pytest.fixture
def command(monkeypatch):
    """Run the command line in this process, where starting Ray is a failure."""

    def refuse(*_):
        raise AssertionError("Ray was started")

    monkeypatch.setattr("islands.execution.ray.start.SessionThread", refuse)
    return lambda *arguments: CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
