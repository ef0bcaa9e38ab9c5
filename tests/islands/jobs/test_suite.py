"""A comparison on several problems, and its main tables."""

import csv
import shutil
import subprocess

import numpy as np
import pyarrow.compute as pc
import pytest
from scipy import stats

import islands
from islands.analysis.statistics import critical_difference
from islands.common.table import ReportTable, ScoreCell
from islands.jobs.compare import Runner
from islands.report.comparison_charts import attainment_surfaces, ranks_charts
from islands.report.paper_tables import as_latex
from tests.reference import ROOT

PROBLEMS, CONTENDERS = ["zdt1", "bnh", "ieee14", "dtlz2"], ["nsga2", "mode-rdc", "mopso"]
QUICK = {"backend": "inline", "evaluations": 600, "population": 20}
TINY = QUICK | {"runs": 2}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("suite")
    islands.compare(PROBLEMS, algorithms=CONTENDERS, runs=7, baseline="mopso", out=folder, **QUICK)
    return folder


def column(suite, problem, label, metric):
    own = suite.metrics.filter((pc.field("problem") == problem) & (pc.field("algorithm") == label))
    return np.array(own[metric].to_pylist(), float)


def untimed(result):
    return sorted(map(repr, result.metrics.drop_columns("seconds").to_pylist()))


@pytest.fixture
def begun(monkeypatch):
    """The contender of each run that is begun."""
    step, labels = Runner.step, []

    def counting(self, problem, key, order, **keywords):
        if order.snapshot is None:
            labels.append(key[0])
        return step(self, problem, key, order, **keywords)

    monkeypatch.setattr(Runner, "step", counting)
    return labels


def test_each_problem_has_the_result_that_it_has_alone(folder):
    suite, alone = islands.load(folder), islands.compare(["bnh"], algorithms=CONTENDERS, runs=7, **QUICK)
    assert suite.metrics["problem"].to_pylist() == [name for name in PROBLEMS for _ in range(21)]
    assert "problem" not in alone.metrics.column_names
    assert untimed(suite.problems["bnh"]) == untimed(alone)
    assert islands.load(folder / "problems/bnh").front == alone.front
    assert suite.summary["problems"]["bnh"]["contribution"] == alone.summary["contribution"]


@pytest.mark.parametrize(("metric", "sign"), [("hypervolume", -1), ("igd_plus", 1)])
def test_the_standings_agree_with_scipy(folder, metric, sign):
    suite = islands.load(folder)
    standings, medians, marks = suite.summary["standings"][metric], [], []
    for problem in PROBLEMS:
        samples, scores = {own: column(suite, problem, own, metric) for own in CONTENDERS}, standings["scores"][problem]
        medians.append([sign * np.median(sample) for sample in samples.values()])
        assert [own["value"] for own in scores.values()] == pytest.approx([*map(np.median, samples.values())])
        assert [own["spread"] for own in scores.values()] == pytest.approx([*map(stats.iqr, samples.values())])
        assert [own["is_best"] for own in scores.values()] == [each == min(medians[-1]) for each in medians[-1]]
        method = stats.PermutationMethod(n_resamples=np.inf)  # exact, even with ties
        p = {own: stats.mannwhitneyu(samples[own], samples["mopso"], method=method).pvalue for own in CONTENDERS[:2]}
        for label, own in p.items():
            corrected = min(max(2 * min(p.values()), own), 1)
            is_better = sign * (np.median(samples[label]) - np.median(samples["mopso"])) < 0
            marks.append((label, "=" if corrected >= 0.05 else "+" if is_better else "-"))
            assert (scores[label]["p_holm"], scores[label]["mark"]) == (pytest.approx(corrected), marks[-1][1])
    assert len({mark for _, mark in marks}) > 1
    assert standings["totals"] == {own: {mark: marks.count((own, mark)) for mark in "+-="} for own in CONTENDERS[:2]}
    assert [*standings["friedman"]["ranks"].values()] == pytest.approx(stats.rankdata(medians, axis=1).mean(axis=0))
    if all(len(set(row)) == 3 for row in medians):
        assert standings["friedman"]["p"] == pytest.approx(stats.friedmanchisquare(*np.transpose(medians)).pvalue)


def test_demsars_example():
    assert critical_difference(4, 14) == pytest.approx(1.25, abs=0.005)
    ranks = {"a": 3.143, "b": 2.0, "c": 2.893, "d": 1.964}
    standings = {"friedman": {"ranks": ranks}, "critical_difference": 1.12, "scores": {}}  # his, at the 10% level
    (chart,) = ranks_charts(standings, "gd")
    bars = [mark.columns[0] for name, mark in chart.marks.items() if name != "difference"]
    assert np.ravel(bars) == pytest.approx([1.964, 2.893, 2.893, 3.143], abs=0.04)


@pytest.mark.parametrize("seed", range(10))
def test_attainment_surfaces_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    fronts = [rng.integers(8, size=(rng.integers(4), 2)).astype(float) for _ in range(rng.integers(2, 8))]
    for percent, surface in zip((25, 50, 75), attainment_surfaces(fronts, (25, 50, 75)), strict=True):
        for goal in np.ndindex(8, 8):
            share = np.mean([(front <= goal).all(axis=1).any() for front in fronts])
            assert (surface <= goal).all(axis=1).any() == (100 * share >= percent)


def test_an_extension_repeats_no_run_and_equals_a_fresh_comparison(tmp_path, begun):
    settings = {"backend": "inline", "evaluations": 600, "runs": 2}
    islands.compare("ieee14", algorithms="nsga2,lagrange", out=tmp_path, **settings)
    begun.clear()
    assert isinstance(islands.resume(tmp_path, add_algorithms="archipelago,nsga2"), islands.Result)
    assert begun == ["archipelago"] * 2
    extended = islands.resume(tmp_path, add_problems=["bnh", "ieee14"])
    assert begun[2:] == ["nsga2", "archipelago"] * 2
    assert "bnh: lagrange is left out" in " ".join(extended.summary["notices"])
    assert not (tmp_path / "front.parquet").exists()
    fresh = islands.compare(["ieee14", "bnh"], algorithms="nsga2,lagrange,archipelago", **settings)
    assert untimed(islands.load(tmp_path)) == untimed(fresh)


def test_an_interrupted_suite_is_resumed_with_a_variant_from_a_new_file(tmp_path, monkeypatch, command):
    step, calls = Runner.step, []

    def stopping(*arguments, **keywords):
        calls.append(None)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return step(*arguments, **keywords)

    monkeypatch.setattr(Runner, "step", stopping)
    with pytest.raises(KeyboardInterrupt):
        islands.compare(["zdt1", "bnh"], algorithms="nsga2", out=tmp_path, **TINY)
    assert not islands.load(tmp_path).summary["finished"]
    variant = f"{ROOT}/examples/new_variant.py:Blend"
    assert command("resume", tmp_path, "--add-algorithms", variant).exit_code == 0
    fresh = islands.compare(["zdt1", "bnh"], algorithms=["nsga2", variant], **TINY)
    assert untimed(islands.load(tmp_path)) == untimed(fresh)


def test_problems_as_objects_studies_and_with_nothing_feasible(tmp_path):
    (tmp_path / "peak.toml").write_text('system = "ieee14"\ndemand = 300')
    box = {"lower": [0], "upper": [1], "objectives": ["a", "b"], "vectorised": True}
    line = islands.Problem(lambda x: np.hstack([x, 1 - x]), name="=line", maximise=["a", "b"], **box)
    never = islands.Problem(lambda x: np.hstack([x, 1 - x]), constraints=lambda x: x + 1, name="never", **box)
    systems = [line, tmp_path / "peak.toml", never, "units6"]
    suite = islands.compare(systems, algorithms="nsga2,mopso", out=tmp_path / "out", **TINY)
    assert list(suite.problems) == ["=line", "peak", "units6"]
    assert suite.problems["peak"].summary["settings"]["demand"] == 300
    assert "never is left out of the tables: none of the" in " ".join(suite.summary["notices"])
    cost = suite.summary["standings"]["hypervolume"]["scores"]["units6"]["nsga2"]["value"]
    assert cost == pytest.approx(np.median(column(suite, "units6", "nsga2", "best_cost")))
    with pytest.raises(islands.InputError, match="=line: its problem was a Python object"):
        islands.resume(tmp_path / "out")
    assert len(islands.resume(tmp_path / "out", system=[line, None, never, None], runs=3).metrics) == 18


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("compare zdt1 zdt2 zdt1", "zdt1 is listed twice"),
        ("compare ieee14 zdt1 --demand 200", "zdt1"),
        ("compare zdt1 zdt2 --baseline nsga", "baseline: unknown contender 'nsga'"),
        ("compare zdt1 zdt2 --reference front.csv", "a reference file fits only one problem"),
        ("pick FOLDER", "holds several problems. Name the folder of one"),
        ("pool FOLDER", "holds several problems"),
        ("report FOLDER --metrics igd+", "unknown metric 'igd+'"),
        ("resume FOLDER --system zdt1", "it has 4 problems, so name as many systems"),
        ("resume FOLDER --add-algorithms nsga9", "unknown algorithm 'nsga9'"),
    ],
)
def test_slips_are_named(command, folder, words, message):
    outcome = command(*words.replace("FOLDER", str(folder)).split())
    assert (outcome.exit_code, message in " ".join(outcome.stderr.split())) == (2, True), outcome.stderr


def test_a_suite_that_is_replaced_leaves_only_the_users_files(folder, tmp_path):
    islands.load(folder).save(tmp_path)
    assert islands.load(tmp_path) == islands.load(folder)
    (tmp_path / "problems/bnh/notes.txt").write_text("mine")
    islands.run("zdt1", out=tmp_path, overwrite=True, **QUICK)
    assert [path.name for path in (tmp_path / "problems").rglob("*")] == ["bnh", "notes.txt"]


@pytest.mark.usefixtures("fewer_figures")
def test_the_main_table_of_the_means(folder, tmp_path, monkeypatch):
    monkeypatch.setattr("islands.report.publishing._OF_EACH_PROBLEM", ())
    names = islands.write_report(folder, out=tmp_path, baseline="nsga2", metrics="gd")
    assert {"figures/ranks-gd.pdf", "figures/ranks-gd-narrow.pdf", "tables/scores.csv"} < set(names)
    with (tmp_path / "tables/main-gd-mean.csv").open(encoding="utf-8-sig") as file:
        header, first, *_, totals, ranks = csv.reader(file)
    sample = column(islands.load(folder), "zdt1", "nsga2", "gd")
    mean, deviation = (float(word.strip("*()")) for word in first[1].split())
    assert (mean, deviation) == (pytest.approx(sample.mean(), 1e-3), pytest.approx(sample.std(ddof=1), 0.05))
    assert (header[1:], totals[1], sum(map(float, ranks[1:]))) == (CONTENDERS, "", 6)
    latex = (tmp_path / "tables/main-gd-mean.tex").read_text()
    assert (latex.count(r"\textbf"), r"\label{tab:main-gd-mean}" in latex) == (4, True)
    assert "7 runs of 600 evaluations" in latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_a_large_table_fits_an_articles_pages(tmp_path):
    rows = [[f"problem_{at}&", *[ScoreCell("1.234e-5", "2.1e-6", "+", at == 3)] * 12] for at in range(40)]
    table = ReportTable("main", "IGD+", ["problem", *["long-algorithm"] * 12], rows, ["", *["f"] * 12], "A note. " * 50)
    greek = "".join(chr(code) for code in [*range(0x391, 0x3A2), *range(0x3A3, 0x3AA), *range(0x3B1, 0x3CA)])
    body = as_latex(table, "main", " ".join(f"{greek}\u03d5\u2264\u2082\u00b2\u00b5"))
    assert "XeLaTeX" not in body
    assert "XeLaTeX" in as_latex(table, "main", "\u98a8").partition("\n")[0]
    head = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{head}\n{body}\\end{{document}}")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, text=True)
    assert body.count("1.234e-5") == 480
    assert ("Overfull" in log, "too large" in log) == (False, False)
