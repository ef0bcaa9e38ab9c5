"""A colleague's files run no code that the user did not name, and a user's secrets stay out of messages."""

import json

import pandapower as pp
import pandapower.networks
import pytest
from pyarrow import fs

import islands
from islands.storage import places
from systems.errors import without_secrets

QUICK = {"backend": "inline", "evaluations": 400, "algorithms": "nsga2"}
CODE = "import islands\nopen({!r}, 'w').close()\nproblem = islands.Problem(lambda x: x, [0, 0], 1, ['f1', 'f2'])\n"


@pytest.fixture
def ran(tmp_path):
    """The mark that model.py leaves when it runs."""
    (tmp_path / "model.py").write_text(CODE.format(str(tmp_path / "ran")))
    return tmp_path / "ran"


@pytest.mark.parametrize("system", ["study.toml", ".", "model.py:problem"])
def test_no_reader_of_a_result_runs_the_code_that_its_summary_names(tmp_path, ran, system):
    (tmp_path / "study.toml").write_text('system = "model.py:problem"')
    summary = islands.run("zdt1", out=(out := tmp_path / "out"), **QUICK).summary
    summary["source"]["system"] = str(tmp_path / system)
    (out / "summary.json").write_text(json.dumps(summary))
    assert len(islands.pool([out]).front) == len(islands.load(out).front)
    assert not ran.exists()


def test_resume_checks_code_before_it_runs_it_and_says_so(tmp_path, ran, caplog):
    islands.run(f"{tmp_path}/model.py:problem", out=tmp_path / "out", **QUICK)
    islands.resume(tmp_path / "out", evaluations=500)
    assert f"Running {tmp_path}/model.py, unchanged" in caplog.text
    ran.unlink()
    (tmp_path / "model.py").write_text((tmp_path / "model.py").read_text() + "# changed")
    for again in ({}, {"system": f"{tmp_path}/model.py:problem"}):
        with pytest.raises(
            islands.InputError, match=r"changed since the checkpoint: .*model\.py is different, so it was not run"
        ):
            islands.resume(tmp_path / "out", evaluations=600, **again)
    assert not ran.exists()


@pytest.mark.parametrize("place", ["top", "cell", "text"])
def test_a_network_cannot_name_a_module_to_import(tmp_path, ran, monkeypatch, place):
    monkeypatch.syspath_prepend(tmp_path)
    net, stranger = (
        json.loads(pp.to_json(pandapower.networks.case9())),
        {"_module": "model", "_class": "X", "_object": 1},
    )
    if place == "cell":
        table = json.loads(net["_object"]["bus"]["_object"])
        table["data"][0][0] = stranger
        net["_object"]["bus"]["_object"] = json.dumps(table).replace("_module", r"\u005fmodule")
    else:
        net["_object"]["name"] = stranger
        net["_object"] = json.dumps(net["_object"]) if place == "text" else net["_object"]
    (tmp_path / "net.json").write_text(json.dumps(net))
    with pytest.raises(islands.InputError, match=r"net\.json: it holds a 'X' of the module 'model'"):
        islands.run(tmp_path / "net.json", **QUICK)
    assert not ran.exists()


def test_a_saved_controller_passes_the_screen_and_is_refused_by_its_name(tmp_path):
    net = pandapower.networks.case14()
    pp.control.DiscreteTapControl(net, 0, 0.99, 1.01)
    pp.to_json(net, tmp_path / "net.json")
    with pytest.raises(islands.InputError, match="does not model controller 0"):
        islands.run(tmp_path / "net.json", **QUICK)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("in s3://AKIA:se/cr@et@bucket/run.", "in s3://bucket/run."),
        ("s3:/AKIA:secret@bucket: no such file", "s3:/bucket: no such file"),
        ("gs://b/run?scheme=https&access_token=secret: damaged", "gs://b/run?scheme=https&access_token=...: damaged"),
        ("abfs://container@account/run, C:/a:b@c and me@x.org", "abfs://container@account/run, C:/a:b@c and me@x.org"),
    ],
)
def test_credentials_are_stripped(text, shown):
    assert without_secrets(text) == shown


def test_a_secret_in_a_uri_is_neither_printed_nor_stored(command, monkeypatch, tmp_path):
    memory, uri = fs._MockFileSystem(), "mock://key:hunter2@bucket/run"
    monkeypatch.setattr(places, "filesystem_at", lambda uri: (memory, uri.rpartition("@")[2]))
    run = ("run", "zdt1", "--backend", "inline", "--evaluations", 400, "--out", uri)
    outcomes = [command(*run), command(*run), command("pool", uri, "--out", tmp_path), command("pick", uri + "x")]
    outcomes += [command("run", uri), command("pool", uri, "--reference", uri)]
    assert [each.exit_code for each in outcomes] == [0, 2, 0, 2, 2, 2]
    shown = "".join(each.output for each in outcomes) + (tmp_path / "summary.json").read_text()
    assert "mock://bucket/run" in shown
    assert "hunter2" not in shown + (tmp_path / "report.html").read_text()
