"""The manual's commands, code, figures and links, and the example studies.

A page's `sh` and `python` blocks run in order, in an empty folder. A block that follows the words "as `NAME`:" is saved
under that name instead. In a tutorial all runs at full size, and what the page shows must be what is printed. On the
other pages searches are cut short, and only the exit status counts.

.ci/run runs the README's first two lines as they stand, and tests/islands/execution/test_ray.py the example scripts.
"""

import csv
import io
import math
import re
import runpy
import shlex
import shutil
import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
from typer.testing import CliRunner

import islands
from islands.cli import app
from tests import manual
from tests.manual import PAGES, README, TUTORIALS
from tests.reference import ROOT

OTHER_PAGES = [page for page in PAGES if page not in TUTORIALS]
# That for RTS-GMLC needs its data, so tests/systems/dispatch/test_published_series.py makes some up.
STUDIES = [path for path in sorted((ROOT / "examples").rglob("*.toml")) if path.stem != "rts-gmlc"]
QUICK = {"backend": "inline", "evaluations": 1000}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch, fewer_figures):
    """Work moves to Ray only if a page asks for that, however busy the machine is. The front is the same."""
    monkeypatch.setattr("islands.execution.auto_switch.LEAST_GAIN_SECONDS", math.inf)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name in {path.stem for path in tmp_path.glob("*.py")} & set(sys.modules):  # another page may use the name
        if Path(getattr(sys.modules[name], "__file__", "")).is_relative_to(tmp_path):
            del sys.modules[name]


@pytest.fixture
def in_a_clone(tmp_path, command, brief_surrogate, brief_checks):
    """For searches that are cut short. The `command` fixture refuses to start Ray."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")


def shorten_python_searches(patch):
    run, compare = islands.run, islands.compare

    def short_run(system, evaluations=1500, **settings):
        return run(system, **settings | {"backend": "inline", "evaluations": min(evaluations, 1500)})

    def short_comparison(system, **settings):
        return compare(system, **settings | {"backend": "inline", "evaluations": 200, "runs": 2})

    patch.setitem(vars(islands), "run", short_run)
    patch.setitem(vars(islands), "compare", short_comparison)


def shortened(words):
    if "--evaluations" in words:
        at = words.index("--evaluations") + 1
        words = [*words[:at], str(int(words[at]) // 20), *words[at + 1 :]]
    if words[0] not in ("run", "compare"):
        return words
    budget = "4000" if "dg-" in words[1] else "200"  # a feasible plan takes some finding
    budget_flags = [] if "--evaluations" in words else ["--evaluations", budget]
    return [*words, "--backend", "inline", *budget_flags, *(["--runs", "2"] if words[0] == "compare" else [])]


def command_lines(text):
    """The words of each command. What installs the package before it, as in the README, is left out."""
    lines = text.replace("\\\n", " ").splitlines()
    commands = [shlex.split(line.rpartition("&& .venv/bin/")[2], comments=True) for line in lines]
    return [words for words in commands if words and words[0] != "pytest"]


def run_code(code, names, is_short):
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as output, redirect_stderr(output):
        if is_short:
            shorten_python_searches(patch)
        exec(code, names)
    return output.getvalue()


def run_command(words, is_short):
    program, *arguments = words
    if program == "python":
        return run_code(f"runpy.run_path({arguments[0]!r}, run_name='__main__')", {"runpy": runpy}, is_short)
    assert program == "islands", f"{program} is not run by the tests, so it belongs in a console block"
    outcome = CliRunner().invoke(app, shortened(arguments) if is_short else arguments, catch_exceptions=False)
    assert outcome.exit_code == 0, (shlex.join(words), outcome.output)
    assert outcome.stdout
    return outcome.output


def follow(page, is_short):
    """Do what a page says. Yields each block with what it printed, which is None if it is not run."""
    names = {}
    for block in manual.blocks(page):
        if block.file_name:
            Path(block.file_name).parent.mkdir(parents=True, exist_ok=True)
            Path(block.file_name).write_text(block.text, encoding="utf-8")
        if not block.is_run:
            yield block, None
        elif block.language == "python":
            yield block, run_code(block.text, names, is_short)
        else:
            yield block, "".join(run_command(words, is_short) for words in command_lines(block.text))


def check_excerpt(excerpt, output):
    missing = manual.lines_not_printed(excerpt, output)
    assert not missing, f"The page shows {missing}, but the output is:\n{output}"


def files_not_written(page):
    """Of the LaTeX tables and the figures that a page names."""
    text = page.read_text(encoding="utf-8")
    names = [f"{table}.tex" for table in re.findall(r"\\input\{([\w/-]+)\}", text)]
    names += re.findall(r"[`{]([\w/-]+\.pdf)[`}]", text)
    return [name for name in names if not list(Path().rglob(name))]


def unsaved_blocks(language):
    found = [block for page in OTHER_PAGES for block in manual.blocks(page)]
    return [block.text for block in found if block.language == language and not block.file_name]


@pytest.mark.full_proof
@pytest.mark.parametrize("page", TUTORIALS, ids=manual.name_of)
def test_a_tutorial_shows_what_is_really_printed(page):
    claims, sources, excerpts = [manual.prose(page)], [], 0
    last_output = None
    for block, output in follow(page, is_short=False):
        if block.language != "text" or block.file_name:
            sources += [block.text, output or ""]
            last_output = output
        elif last_output is None:
            claims.append(block.text)
        else:
            check_excerpt(block.text, last_output)
            excerpts += 1
    assert excerpts
    assert manual.figures_without_source("\n".join(claims), "\n".join(sources)) == []
    assert files_not_written(page) == []


@pytest.mark.full_proof
def test_the_readme_shows_what_its_first_command_prints():
    commands = "".join(block.text for block in manual.blocks(README) if block.language == "sh")
    excerpt = next(block.text for block in manual.blocks(README) if block.language == "text")
    output = run_command(command_lines(commands)[0], is_short=False)
    check_excerpt(excerpt, output)


def test_each_figure_in_the_readme_stands_in_the_benchmark_that_it_links_to():
    benchmarks = "docs/explanation/benchmarks.md"
    sections = manual.sections(ROOT / benchmarks)
    tables = re.findall(r"(?m)(?:^\|.*\n)+", manual.prose(README))
    rows = [row for table in tables if f"{benchmarks}#" in table for row in table.splitlines()[2:]]
    assert rows
    unfounded = {}
    for row in rows:
        linked = "".join(sections[anchor] for path, anchor in manual.links(row) if path == benchmarks)
        assert linked, f"no link to a method: {row}"
        if missing := set(manual.numbers(row)) - set(manual.numbers(linked)):
            unfounded[row] = sorted(map(str, missing))
    assert unfounded == {}


@pytest.mark.parametrize(
    "page", [page for page in OTHER_PAGES if any(block.is_run for block in manual.blocks(page))], ids=manual.name_of
)
def test_the_commands_and_code_of_a_page_run(page, in_a_clone):
    outputs = [output for _, output in follow(page, is_short=True)]
    assert set(outputs) != {None}
    assert files_not_written(page) == []


def test_the_tables_of_units_that_the_manual_shows_run(in_a_clone):
    tables = [text for text in unsaved_blocks("csv") if re.match(r"unit,p_min,p_max,.*cost_c1", text)]
    assert tables
    for text in tables:
        Path("units.csv").write_text(text, encoding="utf-8")
        units = list(csv.DictReader(text.splitlines()))
        halfway_mw = sum(float(unit["p_min"]) + float(unit["p_max"]) for unit in units) / 2
        curves = [column.removesuffix("_c1") for column in units[0] if column.endswith("_c1")]
        assert islands.run("units.csv", demand=halfway_mw, **QUICK).summary["objectives"] == curves


def test_the_studies_that_the_manual_shows_run_with_the_islands_that_they_list(in_a_clone):
    studies = [text for text in unsaved_blocks("toml") if {"system", "islands"} <= set(tomllib.loads(text))]
    assert studies
    for text in studies:
        Path("shown.toml").write_text(text, encoding="utf-8")
        summary = islands.run("shown.toml", **QUICK).summary
        for listed, ran in zip(tomllib.loads(text)["islands"], summary["islands"], strict=True):
            algorithm = listed.pop("algorithm")
            assert ran["algorithm"].startswith(listed.pop("label", algorithm))
            assert ran["algorithm"] in summary["contribution"]
            assert listed.items() <= (ran | ran["parameters"]).items()


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: str(study.relative_to(ROOT / "examples")))
def test_each_study_runs_as_its_comment_says(study, in_a_clone):
    lines = re.findall(r"(?m)^# (islands .*)", study.read_text())
    assert lines
    for line in lines:
        run_command(shlex.split(line), is_short=True)


@pytest.mark.parametrize("page", PAGES, ids=manual.name_of)
def test_links_work_on_github(page):
    broken = []
    for target, anchor in manual.links(manual.prose(page)):
        path = page.parent / target if target else page
        if not path.exists() or (anchor and anchor not in manual.sections(path)):
            broken.append(f"{target}#{anchor}")
    assert broken == []


def test_the_architecture_names_only_files_and_code_that_exist():
    files = [path for folder in ("islands", "operators", "systems") for path in (ROOT / folder).rglob("*.py")]
    words = set(re.findall(r"\w+", "".join(f"{path} {path.read_text(encoding='utf-8')}" for path in files)))
    names = re.findall(r"`([\w./]+)`", manual.prose(ROOT / "docs/architecture.md"))

    def exists(name):
        if "/" in name or name.endswith((".py", ".md")):
            return any(
                (ROOT / folder / name).exists() for folder in ("", "islands", "islands/study", "operators", "systems")
            )
        return set(name.split(".")) <= words

    assert len(names) > 100
    assert [name for name in names if not exists(name)] == []


@pytest.mark.parametrize(
    "excerpt", ["cost 1,234.57", "cost 1,234.5", "cost 1", "234.56 $/h", "gap 0.4%\ncost 1,234.56", "2.5 MW"]
)
def test_a_falsified_excerpt_is_noticed(excerpt):
    output = "least cost   1,234.56 $/h, with a\ngap 0.4% at -2.5 MW"
    assert manual.lines_not_printed("cost 1,234.56\n...\nwith a gap   0.4%", output) == []
    assert manual.lines_not_printed(excerpt, output) == excerpt.splitlines()[-1:]


def test_a_figure_in_prose_may_be_rounded_but_not_falsified():
    source = "cost 121412.536\nNorth,100,1150\nevaluations = 90_000"
    assert manual.figures_without_source("121,412.54, 121,413, 121,400, 1,150, 90,000, 7, case1354", source) == []
    wrong = ["121412.53", "121412", "121500", "100000", "1151"]
    assert manual.figures_without_source(" or ".join(wrong), source) == wrong
