import io
import os
import signal
import zipfile

import numpy as np
import pytest
from pyarrow import fs

import islands
from islands.storage import checkpoints, places
from islands.storage.codec import read_tree, write_tree
from islands.storage.places import open_store
from islands.storage.store import LocalStore
from tests.traps import SETTINGS, Trapped, without_times

INLINE = SETTINGS | {"backend": "inline", "algorithms": "nsga2-eda,mode-rdc,moead", "topology": "random"}


@pytest.fixture(autouse=True)
def every_epoch(monkeypatch):
    monkeypatch.setattr(checkpoints.Checkpoints, "is_due", True)


def parabolas(stop_at=None, number=signal.SIGINT):
    calls = iter(range(10**6))

    def evaluate(x):
        if next(calls) == stop_at:
            os.kill(os.getpid(), number)
        return np.column_stack([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])

    return islands.Problem(evaluate, [-2] * 4, 2, ["a", "b"])


def interrupted(folder, stop_at=100, work=islands.run, **settings):
    with pytest.raises(KeyboardInterrupt, match="islands resume") as stop:
        work(parabolas(stop_at), out=folder, **INLINE | settings)
    return str(stop.value)


@pytest.fixture(scope="module")
def undisturbed():
    return without_times(islands.run(parabolas(), **INLINE))


def newest(folder):
    return sorted((folder / "checkpoints").iterdir())


@pytest.mark.parametrize(("stop_at", "number"), [(31, signal.SIGINT), (70, signal.SIGTERM), (222, signal.SIGINT)])
def test_a_signal_saves_the_front_so_far_and_resuming_gives_the_undisturbed_one(tmp_path, undisturbed, stop_at, number):
    with pytest.raises(KeyboardInterrupt, match="front so far is saved"):
        islands.run(parabolas(stop_at, number), out=tmp_path, **INLINE)
    assert 0 < islands.load(tmp_path).summary["evaluations"] < 3000
    with pytest.raises(islands.InputError, match="Pass it again"):
        islands.resume(tmp_path)
    assert without_times(islands.resume(tmp_path, system=parabolas())) == undisturbed
    assert without_times(islands.load(tmp_path)) == undisturbed


def test_without_out_the_work_is_saved_in_a_temporary_folder(tmp_path, monkeypatch, undisturbed):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    words = interrupted(None)
    (folder,) = tmp_path.iterdir()
    assert str(folder) in words
    assert without_times(islands.resume(folder, system=parabolas())) == undisturbed


def test_a_comparison_resumes_within_a_run_and_takes_more_runs(tmp_path, monkeypatch):
    monkeypatch.setattr("islands.jobs.compare.SLICE_SECONDS", 0.0)
    settings = {"algorithms": "nsga2,archipelago", "evaluations": 800, "lead": 0}
    interrupted(tmp_path, 110, islands.compare, runs=2, **settings)
    assert 0 < len(islands.load(tmp_path).metrics) < 4
    resumed = islands.resume(tmp_path, system=parabolas(), runs=3)
    assert resumed.fronts == islands.compare(parabolas(), runs=3, **INLINE | settings).fronts
    assert set(islands.resume(tmp_path, system=parabolas(), evaluations=1000).metrics["evaluations"].to_pylist()) == {
        1000
    }


def test_extending_from_another_folder_equals_the_longer_run(command, own_folder, monkeypatch):
    settings = SETTINGS | {"backend": "inline", "objectives": "cost,loss"}
    monkeypatch.chdir(own_folder.parent)
    islands.run("plant", out="out", **settings)
    longer = islands.run("plant", **settings | {"evaluations": 5000})
    monkeypatch.chdir(own_folder)
    assert "evaluations must be at least 3,000" in command("resume", "../out", "--evaluations", 100).stderr
    assert command("resume", "../out", "--evaluations", 5000).exit_code == 0
    assert islands.load("../out").front == longer.front


def test_an_extended_comparison_goes_on_migrating_and_finds_its_reference_again(tmp_path, monkeypatch):
    quick = {"backend": "inline", "population": 10}
    monkeypatch.chdir(tmp_path)
    islands.run("zdt1", evaluations=400, out="best", **quick)
    before = islands.compare(
        "zdt1", algorithms="archipelago", runs=1, evaluations=1800, reference="best", out="out", **quick
    )
    islands.run("zdt1", evaluations=800, out="best", overwrite=True, **quick)
    monkeypatch.chdir("out")
    resumed = islands.resume(".", evaluations=6000)  # for which a new run would have another mix, and longer epochs
    assert set(resumed.history["algorithm"].to_pylist()) == {"sms-wide", "de-high", "moead-sync"}
    epochs = [max(each.history["epoch"].to_pylist()) + 1 for each in (before, resumed)]
    assert epochs == [1800 / 30, 6000 / 30]  # three islands of ten
    assert "best has changed" in resumed.summary["notices"][0]


def test_an_interrupted_extension_keeps_the_finished_comparison_and_its_budget_can_be_corrected(tmp_path):
    finished = islands.compare(parabolas(), out=tmp_path, **INLINE | {"runs": 2, "evaluations": 200})
    with pytest.raises(KeyboardInterrupt, match="is kept"):
        islands.resume(tmp_path, system=parabolas(45), evaluations=500)
    assert islands.load(tmp_path) == finished
    with pytest.raises(islands.InputError, match="runs must be at least 2"):
        islands.resume(tmp_path, system=parabolas(), runs=1)
    with pytest.raises(KeyboardInterrupt):
        islands.resume(tmp_path, system=parabolas(2), evaluations=6_000_000)
    assert islands.resume(tmp_path, system=parabolas(), evaluations=600).summary["evaluations"] == 6 * 600


def test_a_budget_that_would_change_nothing_is_refused(tmp_path):
    islands.run("zdt1", out=tmp_path, **INLINE)
    with pytest.raises(islands.InputError, match="spent its evaluations"):
        islands.resume(tmp_path, seconds=1000)


def test_a_damaged_checkpoint_falls_back_to_the_one_before(tmp_path, undisturbed):
    interrupted(tmp_path)
    content = bytearray(newest(tmp_path)[-1].read_bytes())
    content[len(content) * 3 // 4] ^= 1
    newest(tmp_path)[-1].write_bytes(content)
    resumed = islands.resume(tmp_path, system=parabolas())
    assert without_times(resumed) == undisturbed
    assert "is damaged" in resumed.summary["notices"][0]
    for path in newest(tmp_path):
        path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(islands.InputError, match="no checkpoint can be read"):
        islands.resume(tmp_path, system=parabolas())


def test_a_newer_format_is_refused_and_not_skipped(tmp_path):
    interrupted(tmp_path)
    with zipfile.ZipFile(newest(tmp_path)[-1], "w") as archive:
        archive.writestr("format_version", "99")
    with pytest.raises(islands.InputError, match=r"\.zip: format version 99 is newer"):
        islands.resume(tmp_path, system=parabolas())


def test_changed_data_is_refused_by_name_but_data_saved_anew_is_not(own_folder, tmp_path):
    islands.run(own_folder, out=tmp_path / "out", backend="inline", evaluations=500)
    (own_folder / "loss_b00.csv").write_text("0.57")
    with pytest.raises(islands.InputError, match=r"has changed.*loss_b00\.csv"):
        islands.resume(tmp_path / "out")
    (own_folder / "loss_b00.csv").write_text("0,56\r\n")
    assert islands.resume(tmp_path / "out", evaluations=600).summary["evaluations"] == 600


@pytest.mark.parametrize(
    ("name", "message"), [("model.py", r"changed.*model\.py"), ("data/weight.txt", "other values")]
)
def test_changed_code_and_its_data_are_refused(tmp_path, name, message):
    user = Trapped(tmp_path)
    islands.run(user.system, out=user.out, **INLINE | {"evaluations": 300})
    (user.folder / name).write_text((user.folder / name).read_text() + "0")
    with pytest.raises(islands.InputError, match=message):
        islands.resume(user.out)


def test_a_full_disk_loses_neither_the_earlier_result_nor_its_checkpoints(tmp_path, monkeypatch):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def no_space(_):
        raise OSError(28, "No space left on device")

    islands.run(parabolas(), out=tmp_path, **INLINE)
    before = contents()
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match="No space left"):
        islands.resume(tmp_path, system=parabolas(), evaluations=4000)
    with pytest.raises(OSError, match="No space left"):
        islands.run("zdt1", out=tmp_path, overwrite=True, **INLINE)
    assert contents() == before


def test_a_damaged_checkpoint_never_falls_back_to_that_of_another_job(tmp_path):
    islands.run("zdt1", out=tmp_path, **INLINE)
    (tmp_path / "checkpoints/000099-other.zip").write_text("damaged")
    with pytest.raises(islands.InputError, match="no checkpoint can be read"):
        islands.resume(tmp_path)


def test_unfinished_work_is_not_overwritten_unasked(tmp_path):
    interrupted(tmp_path)
    for path in tmp_path.glob("*.*"):
        path.unlink()
    with pytest.raises(islands.InputError, match="unfinished work"):
        islands.run("zdt1", out=tmp_path)


def test_memory_that_cannot_be_stored_costs_the_checkpoints_but_not_the_run(tmp_path):
    class Hoarder(islands.algorithm_named("nsga2")):
        def tell(self, offspring):
            self.memory["thing"] = object()
            super().tell(offspring)

    result = islands.run("zdt1", out=tmp_path, **INLINE | {"algorithms": [Hoarder]})
    assert "type object is neither an array nor a plain value" in result.summary["notices"][0]


def test_plain_values_and_arrays_come_back_exactly():
    plain = {"format_version": 1, "big": 2**127 + 1, "$": (1, {2}, [np.inf, 0.1, None]), "keys": {(None, 0): "a"}}
    arrays = [np.asfortranarray(np.arange(6.0).reshape(2, 3)), np.empty((0, 3), bool), np.float32(0.1)]
    write_tree(file := io.BytesIO(), plain | {"arrays": arrays})
    tree = read_tree(file.getvalue())
    assert repr(tree.pop("arrays")) == repr(arrays)
    assert tree == plain


class TestAtUris:
    @pytest.fixture(autouse=True)
    def bucket(self, monkeypatch):
        """A stand-in for an object store: PyArrow's own filesystem in memory."""
        memory, real = fs._MockFileSystem(), places.filesystem_at
        monkeypatch.setattr(places, "filesystem_at", lambda uri: (memory, uri[7:]) if "mock:" in uri else real(uri))

    def test_a_run_is_interrupted_resumed_and_loaded(self, undisturbed):
        interrupted("mock://bucket/run")
        islands.resume("mock://bucket/run", system=parabolas())
        assert without_times(islands.load("mock://bucket/run")) == undisturbed

    def test_two_runs_cannot_share_a_folder(self, tmp_path):
        for uri in ("mock://bucket/run", (tmp_path / "a b").as_uri()):
            with open_store(uri).claimed(), pytest.raises(islands.InputError, match="another run is writing"):
                islands.run("zdt1", out=uri, **INLINE)
            islands.run("zdt1", out=uri, **INLINE)
        assert "summary.json" in LocalStore(tmp_path / "a b").names()

    def test_an_unknown_scheme_exits_2(self, command):
        outcome = command("run", "zdt1", "--out", "nosuch://x/y")
        assert (outcome.exit_code, "not a place that PyArrow can open" in outcome.stderr) == (2, True)


def test_constraints_that_have_changed_behind_the_function_are_refused(tmp_path):
    def problem(least):
        return islands.Problem(lambda x: np.c_[x, 1 - x], [0], 1, "a,b", constraints=lambda x: least - x)

    islands.run(problem(0.1), out=tmp_path, **INLINE)
    with pytest.raises(islands.InputError, match="other values"):
        islands.resume(tmp_path, system=problem(0.5))
