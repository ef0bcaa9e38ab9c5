import gc
import importlib
import os
import pickle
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


def pytest_collection_modifyitems(items):
    """Begin with the longest files, or one process would still be at work when the others have ended."""
    longest = ("test_ray.py", "test_cluster.py", "test_report.py", "test_manual.py", "test_contract.py")
    items.sort(key=lambda item: item.path.name not in longest)


@pytest.fixture(scope="session", autouse=True)
def quick_empty_networks():
    """pandapower takes a quarter of a second to make an empty network's tables, and does so for every file it reads."""
    from pandapower import pandapowerNet

    make, made = pandapowerNet.create_dataframes, {}

    def make_once(structure):
        key = repr(structure)
        if key not in made:
            made[key] = pickle.dumps(make(structure))
        return pickle.loads(made[key])

    pandapowerNet.create_dataframes = make_once


@pytest.fixture(scope="session", autouse=True)
def networks_parsed_once():
    """pandapower takes half a second to parse a network's JSON, and the tests read the same few again and again."""
    import pandapower

    parse, parsed = pandapower.from_json_string, {}

    def parse_once(text, **options):
        key = (text, repr(options))
        if key not in parsed:
            parsed[key] = pickle.dumps(parse(text, **options))
        return pickle.loads(parsed[key])

    pandapower.from_json_string = pandapower.file_io.from_json_string = parse_once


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
def brief_surrogate(monkeypatch):
    """Fewer models, and a shorter search on each, for tests that do not judge how good the surrogate is."""
    monkeypatch.setattr("operators.algorithms.surrogate._ROUNDS", 12)
    monkeypatch.setattr("operators.surrogate.proposal._GENERATIONS", 3)


@pytest.fixture
def brief_checks(monkeypatch):
    """A short search for a better dispatch, for tests that do not judge how much it saves."""
    monkeypatch.setattr("islands.jobs.better_dispatch._EVALUATIONS", 300)


@pytest.fixture
def fewer_figures(monkeypatch):
    """Draw each sort of chart once for each width. The files of repeats, such as a PDF's PNG, stay empty."""
    from islands.report.paper_figures import write_figure

    drawn = set()

    def write_if_new(chart, kind, caption, width_inches, file):
        sort = (chart.kind, len(chart.axes), tuple(chart.marks), width_inches)
        if sort not in drawn:
            drawn.add(sort)
            write_figure(chart, kind, caption, width_inches, file)

    monkeypatch.setattr("islands.report.publishing.write_figure", write_if_new)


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
