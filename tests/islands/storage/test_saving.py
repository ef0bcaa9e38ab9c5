"""A folder holds the old result or the new one, or is refused by name."""

import os
from itertools import count
from pathlib import Path

import pytest

import islands


@pytest.fixture(scope="module")
def results():
    quick = {"backend": "inline", "evaluations": 300, "algorithms": "nsga2"}
    return islands.compare("ieee14", demand=200, runs=1, **quick), islands.run("ieee14", demand=300, **quick)


@pytest.fixture(autouse=True)
def short_pages(monkeypatch):
    monkeypatch.setattr("islands.report.page.page_of", lambda result: str(result.summary["system"]))


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(".")}


@pytest.mark.parametrize("lasts", [False, True], ids=["once", "from then on"])
def test_a_failure_at_each_step(results, tmp_path, monkeypatch, lasts):
    old, new = results
    outcomes = set()
    for step in count():
        old.save(folder := tmp_path / str(step))
        before, calls = files_in(folder), count()

        def failing(real, step=step, calls=calls):
            def call(*arguments, **keywords):
                if (number := next(calls)) == step or (lasts and number > step):
                    raise PermissionError(13, "Access is denied")
                return real(*arguments, **keywords)

            return call

        with monkeypatch.context() as patch:
            for name in ("replace", "unlink", "fsync"):
                patch.setattr(os, name, failing(getattr(os, name)))
            try:
                new.save(folder, overwrite=True)
                message = ""
            except (OSError, islands.InputError) as error:
                message = str(error)
        if "no whole result" in message:
            outcomes.add("refused")
            with pytest.raises(islands.InputError, match="Saving was cut short"):
                islands.load(folder)
            assert {name: (folder / f".earlier-{name}").read_bytes() for name in before} == before
        elif message:
            outcomes.add("old")
            assert files_in(folder) == before
        else:
            assert islands.load(folder) == new
        if next(calls) <= step:
            break
    assert outcomes == ({"old", "refused"} if lasts else {"old"})


def test_a_file_that_is_open_in_a_spreadsheet_is_named(results, tmp_path, monkeypatch):
    old, new = results
    old.save(tmp_path)
    real = Path.replace

    def replace(source, target):
        if target.name == "front.csv":
            raise PermissionError(13, "Access is denied", str(source), 5, str(target))
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(OSError, match=r"denied \(front\.csv\)\. Earlier files are unchanged\. Close any program"):
        new.save(tmp_path, overwrite=True)
    assert islands.load(tmp_path) == old
    assert not [path.name for path in tmp_path.iterdir() if path.name.startswith(".")]


def test_an_unwritable_folder_is_tried_once(results, tmp_path, monkeypatch):
    """On Windows, tempfile takes a denial for a name that is taken, and tries two billion others."""
    attempts = []

    def denied(path, *_):
        attempts.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", denied)
    with pytest.raises(islands.InputError, match="cannot be written: Access is denied"):
        results[0].save(tmp_path)
    assert [Path(each).name[:6] for each in attempts] == [".probe"]
