import json

import numpy as np
import pyarrow.parquet
import pytest

import islands
from islands.analysis.choice import fuzzy_compromise
from tests.reference import objectives_of, rows_of


@pytest.fixture(scope="module")
def result():
    return islands.run("ieee14", backend="inline", evaluations=4000, archive=50)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_saved_result_opens_whole(result, tmp_path):
    result.save(tmp_path / "new" / "folder")
    assert islands.load(tmp_path / "new" / "folder") == result
    rows = rows_of(tmp_path / "new/folder/front.csv")
    outputs = [f"p_{unit}" for unit in "12345"]
    assert list(rows[0]) == ["cost", "emission", "algorithm", "island", *outputs, "loss_mw", "price_emission"]
    assert [float(row["p_1"]) for row in rows] == result.front["p_1"].to_pylist()


def test_the_summary_describes_the_front(result):
    points, summary = objectives_of(result), result.summary
    scaled = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    assert summary["hypervolume"]["value"] == pytest.approx(np.diff([*scaled[:, 0], 1.1]) @ (1.1 - scaled[:, 1]))
    makers = result.front["algorithm"].to_pylist()
    assert summary["contribution"] == pytest.approx({name: 2 * makers.count(name) for name in summary["contribution"]})
    last = {row["island"]: row["evaluations"] for row in result.history.to_pylist()}
    assert sum(last.values()) == 4000


def test_fuzzy_compromise_by_hand():
    assert fuzzy_compromise(np.array([[600, 0.22], [610, 0.205], [630, 0.2], [650, 0.195]])) == 1  # 0.8 + 0.6
    assert fuzzy_compromise(np.array([[600.0, 1.0]])) == 0


def test_a_result_is_not_overwritten_unasked(result, tmp_path):
    result.save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(islands.InputError, match="already holds a result"):
        islands.run("ieee30", out=tmp_path)
    assert contents(tmp_path) == before
    islands.run("ieee30", out=tmp_path, overwrite=True, backend="inline", evaluations=100)
    assert islands.load(tmp_path).summary["system"]["name"] == "ieee30"
    assert contents(tmp_path).keys() == before.keys()


@pytest.mark.usefixtures("fewer_figures")
def test_figures_go_with_their_result_but_the_users_own_files_stay(tmp_path):
    quick = {"backend": "inline", "evaluations": 100, "algorithms": "nsga2", "objectives": "cost", "out": tmp_path}
    islands.run("ieee14", **quick)
    islands.write_report(tmp_path)
    for name in ("figures/mine.png", "tables/extremes.tex"):
        (tmp_path / name).write_text("mine")
    islands.run("ieee30", overwrite=True, **quick)
    assert [*contents(tmp_path / "figures"), *contents(tmp_path / "tables")] == ["mine.png", "extremes.tex"]


def test_a_failed_write_leaves_the_earlier_result(result, tmp_path, monkeypatch):
    islands.run("ieee30", out=tmp_path, backend="inline", evaluations=100)
    before, write = contents(tmp_path), pyarrow.parquet.write_table

    def fill_the_disk(table, file):
        if table is result.history:
            raise OSError(28, "No space left on device")
        write(table, file)

    monkeypatch.setattr(pyarrow.parquet, "write_table", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(tmp_path, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("summary.json", json.dumps({"format_version": 99}), "format version 99 is newer"),
        ("summary.json", "[]", "no format_version"),
        ("summary.json", "{", "summary.json: missing or damaged"),
        ("summary.json", json.dumps({"format_version": 1}), "summary.json is damaged at command"),
        ("front.parquet", "junk", "front.parquet: missing or damaged"),
    ],
)
def test_a_damaged_or_newer_folder_is_refused_by_name(result, tmp_path, name, text, message):
    result.save(tmp_path)
    (tmp_path / name).write_text(text)
    with pytest.raises(islands.InputError, match=message):
        islands.load(tmp_path)
