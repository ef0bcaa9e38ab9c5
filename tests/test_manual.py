"""The manual's commands, code and links, and the example studies. Searches are cut short and run inline.

.ci/run runs the README's first two lines as they stand, and tests/islands/execution/test_ray.py the example scripts.
"""

import re
import shlex
import shutil

import pytest

import islands
from tests.reference import ROOT

pytestmark = pytest.mark.usefixtures("brief_surrogate", "brief_checks", "fewer_figures")
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# That for RTS-GMLC needs its data, so tests/systems/dispatch/test_published_series.py makes some up.
STUDIES = [path for path in sorted((ROOT / "examples").rglob("*.toml")) if path.stem != "rts-gmlc"]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [page for page in PAGES if blocks(page, language)], ids=lambda page: page.name
    )


def shortened(words):
    if "--evaluations" in words:
        at = words.index("--evaluations") + 1
        words = [*words[:at], str(int(words[at]) // 20), *words[at + 1 :]]
    if words[0] not in ("run", "compare"):
        return words
    budget = "4000" if "dg-" in words[1] else "200"  # a feasible plan takes some finding
    budget_flags = [] if "--evaluations" in words else ["--evaluations", budget]
    return [*words, "--backend", "inline", *budget_flags, *(["--runs", "2"] if words[0] == "compare" else [])]


@pytest.fixture(autouse=True)
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pages_with("sh")
def test_commands(command, page, tmp_path):
    if page.name == "your-paper.md":
        (tmp_path / "blend.toml").write_text(*blocks(page, "toml"))
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line.rpartition("&& .venv/bin/")[2], comments=True)
        assert program in ("islands", "pytest")
        if program == "islands":
            outcome = command(*shortened(words))
            assert outcome.exit_code == 0, (line, outcome.stderr)
            assert outcome.stdout
    for name in re.findall(r"`(?:\\input\{blend/tables/([\w-]+)\}|([\w-]+\.pdf))`", page.read_text()):
        assert list(tmp_path.rglob(name[1] or f"{name[0]}.tex")), name


@pages_with("python")
def test_code(page, monkeypatch):
    run, results = islands.run, []

    def short_run(system, **settings):
        results.append(run(system, **settings, backend="inline", evaluations=1500))
        return results[-1]

    monkeypatch.setattr(islands, "run", short_run, raising=False)
    for block in blocks(page, "python"):
        exec(block, {})
    assert len(results) == "".join(blocks(page, "python")).count("islands.run(")


def test_the_table_and_the_study_that_the_manual_shows(tmp_path):
    (tmp_path / "units.csv").write_text(*blocks(ROOT / "docs/own-system.md", "csv"))
    (tmp_path / "shown.toml").write_text(*blocks(ROOT / "docs/running.md", "toml"))
    quick = {"backend": "inline", "evaluations": 1000}
    assert islands.run("units.csv", demand=500, **quick).summary["objectives"] == ["cost", "nox"]
    assert list(islands.run("shown.toml", **quick).summary["contribution"]) == ["coarse", "nsga2"]
    (tmp_path / "slots.toml").write_text(*blocks(ROOT / "docs/algorithms.md", "toml"))
    assert islands.run("slots.toml", **quick).summary["islands"][0]["parameters"]["survive"] == {"deap": "selSPEA2"}


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: str(study.relative_to(ROOT / "examples")))
def test_each_study_runs_as_its_comment_says(command, study):
    lines = re.findall(r"(?m)^# islands (.*)", study.read_text())
    assert lines
    for line in lines:
        outcome = command(*shortened(shlex.split(line)))
        assert outcome.exit_code == 0, (line, outcome.stderr)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], anchor
