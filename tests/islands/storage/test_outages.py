"""A run outlives its store: nothing is lost or paid for twice, and nobody else's work is touched."""

import re
from contextlib import suppress
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from pyarrow import fs

import islands
from tests.s3_server import ENVIRONMENT, S3Server
from tests.traps import wait_for

SETTINGS = {"algorithms": "nsga2", "population": 10, "evaluations": 40, "migrate_every": 1, "backend": "inline"}


@pytest.fixture(scope="module")
def server():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in ENVIRONMENT.items():
            patch.setenv(name, value)
        server = S3Server()
        yield server
        server.stop()


@pytest.fixture(autouse=True)
def spools(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setattr("islands.report.page.page_of", lambda _: "")
    monkeypatch.setattr("islands.execution.evaluator.MOST_SECONDS_UNSAVED", -1)  # as if every evaluation were slow
    monkeypatch.setattr("islands.storage.lease._SETTLING_SECONDS", 0)
    monkeypatch.setattr("islands.storage.courier._PAUSE_SECONDS", 0.05)
    monkeypatch.setattr("islands.storage.checkpoints.LEAST_SECONDS_BETWEEN", 0)
    monkeypatch.setattr("islands.storage.checkpoints._MOST_SHARE_OF_TIME", 1e9)
    monkeypatch.setattr("islands.jobs.sameness.SLOW_ROW_SECONDS", 0)  # so that a resume takes kept values on trust
    return lambda: list((tmp_path / "state/pareto-islands").iterdir())


class Simulator:
    """`events` are called before the evaluation with their number."""

    def __init__(self, events=()):
        self.events = dict(events)
        self.calls = 0
        self.problem = islands.Problem(self.simulate, [0, 0], 1, "a,b", vectorised=False)

    def simulate(self, x):
        self.events.get(self.calls, lambda: None)()
        self.calls += 1
        return x[0], 1 - x[0] + x[1]


@pytest.fixture(scope="module")
def undisturbed():
    simulator = Simulator()
    return islands.run(simulator.problem, **SETTINGS).front, simulator.calls


def kept_at(server, folder):
    with suppress(OSError):  # a part is being replaced
        return len(pq.read_table(f"{folder}/evaluations", filesystem=server.files))
    return None


def spool_in(error):
    return Path(re.search(r"the checkpoint are in (\S+) instead\. `islands resume`", str(error.value))[1])


def test_a_missing_bucket_is_named(server):
    for use in (islands.load, islands.resume, lambda uri: islands.run("zdt1", evaluations=100, out=uri)):
        with pytest.raises(islands.InputError, match="there is no bucket 'misspelt'"):
            use(server.uri("misspelt/run"))


def test_evaluations_travel_in_the_background_and_a_store_that_hangs_holds_nobody_up(server, spools, undisturbed):
    def hang():
        wait_for(lambda: kept_at(server, "work/hang") == 5)  # though no later evaluation ends
        server.is_answering.clear()

    def answer_again():
        wait_for(lambda: server.held)
        server.is_answering.set()
        wait_for(lambda: kept_at(server, "work/hang") == 30)

    simulator = Simulator({5: hang, 30: answer_again})
    islands.run(simulator.problem, out=server.uri("work/hang"), **SETTINGS)
    assert (islands.load(server.uri("work/hang")).front, simulator.calls) == undisturbed
    assert kept_at(server, "work/hang") == simulator.calls
    assert not spools()


def test_a_store_that_is_not_back_at_the_end_leaves_a_folder_that_holds_everything(server, undisturbed):
    uri = server.uri("work/dead")
    simulator = Simulator({15: lambda: setattr(server, "refusal", "403 Forbidden")})
    with pytest.raises(OSError, match="cannot be written") as error:
        islands.run(simulator.problem, out=uri, **SETTINGS)
    server.refusal = None
    assert islands.load(spool_in(error)).front == undisturbed[0]
    server.files.delete_file("work/dead/.lease")  # as if it had run out
    for place in (spool_in(error), uri):
        assert (islands.resume(place, system=simulator.problem).front, simulator.calls) == undisturbed
    assert kept_at(server, "work/dead") == simulator.calls


def test_a_driver_that_has_lost_its_lease_writes_nothing_more_there(server, undisturbed):
    uri = server.uri("work/taken")
    second = Simulator()

    def files():
        names = [f"work/taken/{name}" for name in ("", "checkpoints", "evaluations")]
        listed = (each for name in names for each in server.files.get_file_info(fs.FileSelector(name)))
        return {each.path: each.size for each in listed}

    def sleep_while_another_runs():
        wait_for(lambda: kept_at(server, "work/taken") == 5 and not any(".tmp" in name for name in files()))
        with server.files.open_input_stream("work/taken/.lease") as lease:
            holder = lease.read().split()[0]
        with server.files.open_output_stream("work/taken/.lease") as lease:
            lease.write(holder + b" 0")
        second.result = islands.run(second.problem, out=uri, overwrite=True, seed=9, **SETTINGS)
        second.files = files()

    first = Simulator({5: sleep_while_another_runs})
    with pytest.raises(OSError, match=r"Another run has taken over .* writes nothing more") as error:
        islands.run(first.problem, out=uri, **SETTINGS)
    assert (files(), islands.load(uri).front) == (second.files, second.result.front)
    assert kept_at(server, "work/taken") == second.calls
    assert (islands.resume(spool_in(error), system=first.problem).front, first.calls) == undisturbed


@pytest.mark.parametrize("comes_back", [True, False])
def test_a_local_folder_that_fails_is_spooled_too(tmp_path, spools, undisturbed, comes_back):
    out = tmp_path / "out"

    def fail():
        out.rename(tmp_path / "away")
        out.touch()

    def come_back():
        assert spools()
        out.unlink()
        (tmp_path / "away").rename(out)

    simulator = Simulator({5: fail, 32: come_back} if comes_back else {5: fail})
    if comes_back:
        notices = islands.run(simulator.problem, out=out, **SETTINGS).summary["notices"]
        assert "The work goes on, and is saved in" in notices[0]
        assert not spools()
    else:
        with pytest.raises(OSError, match="cannot be written") as error:
            islands.run(simulator.problem, out=out, **SETTINGS)
        out = spool_in(error)
    assert (islands.resume(out, system=simulator.problem).front, simulator.calls) == undisturbed
    assert len(pq.read_table(out / "evaluations")) == simulator.calls
