"""A paper's main tables: problems, or else metrics, by contenders."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import get_args

from islands.analysis.statistics import SIGNIFICANCE
from islands.common.phrases import metric_title
from islands.common.table import ReportTable, ScoreCell, Value
from islands.comparison.standings import Statistic, contenders_of, metric_for, scores_of, standings_of
from islands.results.record import Record, Score, Standings
from islands.study.settings import NAMED_REFERENCES

_SPREADS = {"median": "interquartile range", "mean": "standard deviation"}
_NAME_ENDINGS = {"median": "", "mean": "-mean"}
_USUAL_DIGITS = 4
_MOST_DIGITS = 9


def tables_by_problem(problems: Mapping[str, Record], metric: str, baseline: str) -> Iterator[ReportTable]:
    """One metric on every problem of a suite: a table of the medians, and one of the means."""
    for statistic in get_args(Statistic):
        yield _table_by_problem(problems, metric, statistic, baseline)


def _table_by_problem(problems: Mapping[str, Record], metric: str, statistic: Statistic, baseline: str) -> ReportTable:
    results = problems.values()
    labels = contenders_of(results)
    standings = standings_of(problems, metric, statistic, baseline)
    rows = [
        _row(_title_of(name, problems[name], metric), scores, labels) for name, scores in standings["scores"].items()
    ]
    closing = _closing_rows(standings, labels)

    notes = [work_in_a_caption(results), _key(statistic, baseline, "problem", bool(standings["totals"]))]
    if any(None in row for row in rows):
        notes.append("A lone dash means that the contender did not run on that problem.")
    test = standings["friedman"]
    if test and test["p"] is not None:
        notes.append(f"Friedman's test on the ranks gives p = {test['p']:.2g}.")
    notes.append(references_in_words(problems))

    better = "more" if metric in next(iter(results)).summary["comparison"]["more_is_better"] else "less"
    title = metric_title(metric)
    return ReportTable(
        name=f"main-{metric}{_NAME_ENDINGS[statistic]}",
        title=f"{title[0].upper()}{title[1:]} ({better} is better)",
        headers=["problem", *labels],
        rows=rows + closing,
        formats=["", *[".2f"] * len(labels)],
        note=" ".join(notes),
        closing_rows=len(closing),
    )


def _closing_rows(standings: Standings, labels: Sequence[str]) -> list[list[Value]]:
    """The counts of marks against the baseline, and the mean ranks, where there are any."""
    rows: list[list[Value]] = []
    totals = {label: "/".join(map(str, counts.values())) for label, counts in standings["totals"].items()}
    if totals:
        rows.append(["+/-/=", *(totals.get(label, "") for label in labels)])
    if test := standings["friedman"]:
        rows.append(["mean rank", *(test["ranks"].get(label, "") for label in labels)])
    return rows


def tables_by_metric(result: Record, baseline: str, metrics: Sequence[str] | None = None) -> Iterator[ReportTable]:
    """Every metric on one problem: a table of the medians, and one of the means."""
    comparison = result.summary["comparison"]
    labels = list(comparison["contenders"])
    has_front = len(result.summary["objectives"]) > 1
    measured = [name for name, known in comparison["statistics"].items() if known and name not in ("points", "seconds")]
    names = metrics or [name for name in measured if has_front or name.startswith("best_")]
    for statistic in get_args(Statistic):
        rows = []
        for name in names:
            better = " (max)" if name in comparison["more_is_better"] else ""
            rows.append(_row(metric_title(name) + better, scores_of(result, name, statistic, baseline), labels))
        key = _key(statistic, baseline, "metric", bool(comparison["tests"]))
        note = " ".join([work_in_a_caption([result]), key, references_in_words({"": result})])
        title = f"Results on {result.summary['system']['name']} (less is better, unless marked max)"
        formats = ["", *[".2f"] * len(labels)]
        yield ReportTable(f"main{_NAME_ENDINGS[statistic]}", title, ["metric", *labels], rows, formats, note)


def shares_table(problems: Mapping[str, Record]) -> ReportTable:
    labels = contenders_of(problems.values())
    rows: list[list[Value]] = []
    for name, result in problems.items():
        shares = {label: percent / 100 for label, percent in result.summary["contribution"].items()}
        rows.append([_title_of(name, result), *map(shares.get, labels)])
    title = "Share of each problem's pooled front"
    formats = ["", *[".1%"] * len(labels)]
    return ReportTable("contribution", title, ["problem", *labels], rows, formats, work_in_a_caption(problems.values()))


def scores_table(problems: Mapping[str, Record], baseline: str) -> ReportTable:
    """Every figure behind the main tables, unrounded, with a row for each."""
    rows: list[list[Value]] = []
    for name, result in problems.items():
        for metric in result.summary["comparison"]["statistics"]:
            medians, means = (scores_of(result, metric, statistic, baseline) for statistic in get_args(Statistic))
            for label, median in medians.items():
                mean = means[label]
                outcome = {"+": "better", "-": "worse", "=": "neither", None: None}[median["mark"]]
                figures = median["value"], median["spread"], mean["value"], mean["spread"], median["p_holm"]
                rows.append([_title_of(name, result), metric, label, *figures, outcome])
    headers = ["problem", "metric", "algorithm", "median", "IQR", "mean", "std", "Holm p", f"against {baseline}"]
    return ReportTable("scores", "Scores", headers, rows, ["", "", "", *[".9g"] * 5, ""])


def work_in_a_caption(results: Collection[Record]) -> str:
    """A sentence that gives each contender's number of runs and their budget."""
    runs = [facts["runs"] for result in results for facts in result.summary["comparison"]["contenders"].values()]
    settings = [result.summary["settings"] for result in results]
    budgets = []
    for key, measure in (("evaluations", "evaluations"), ("seconds", "s")):
        amounts = [setting[key] for setting in settings if setting.get(key)]
        if amounts:
            budgets.append(f"{_span(amounts)} {measure}")
    noun = "run" if max(runs) == 1 else "runs"
    of_budget = f" of {' or '.join(budgets)}" if budgets else ""
    return f"Each contender has {_span(runs)} {noun}{of_budget}."


def references_in_words(problems: Mapping[str, Record]) -> str:
    references = {name: result.summary["comparison"]["reference"] for name, result in problems.items()}
    users: dict[str, list[str]] = {}  # the problems, by their kind of reference
    for name, reference in references.items():
        kind = reference["name"] if reference["name"] in NAMED_REFERENCES else "given"
        users.setdefault(kind, []).append(name)
    usual, *others = sorted(users, key=lambda kind: -len(users[kind]))
    exceptions = "".join(f", but the {kind} one for {', '.join(users[kind])}" for kind in others)
    is_raw = any(reference["raw"] for reference in references.values())
    scaled = "Distances are raw; hypervolume is" if is_raw else "Objectives are"
    return f"The reference is the {usual} front{exceptions}. {scaled} scaled to its range."


def _span(numbers: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{number:,.12g}" for number in (min(numbers), max(numbers))))


def _key(statistic: Statistic, baseline: str, row: str, is_tested: bool) -> str:
    """How to read a main table's cells. `row` says what a row is of."""
    words = f"Cells give the {statistic} ({_SPREADS[statistic]}), with each row's best in bold."
    if is_tested:
        words += (
            f" Marks say better (+) or worse (-) than {baseline}, or neither (=), by rank-sum tests at the "
            f"{SIGNIFICANCE:.0%} level with Holm's correction for each {row}."
        )
    return words


def _title_of(name: str, result: Record, metric: str | None = None) -> str:
    """A problem's name, with a remark if its data is a stand-in or it is scored by another metric."""
    remarks = []
    if result.summary["system"]["stand_in"]:
        remarks.append("stand-in")
    if metric and metric_for(result, metric) != metric:
        remarks.append(metric_title(metric_for(result, metric)))
    return f"{name} ({', '.join(remarks)})" if remarks else name


def _row(title: str, scores: Mapping[str, Score], labels: Sequence[str]) -> list[Value]:
    """A row of scores, with enough digits to tell the best from the others."""
    known = [(score["value"], score["is_best"]) for score in scores.values() if score["value"] is not None]

    def tells_apart(digits: int) -> bool:
        bests = {_number(value, digits) for value, is_best in known if is_best}
        return bests.isdisjoint(_number(value, digits) for value, is_best in known if not is_best)

    digits = next(filter(tells_apart, range(_USUAL_DIGITS, _MOST_DIGITS)), _MOST_DIGITS)

    def cell(score: Score) -> ScoreCell:
        value = "none" if score["value"] is None else _number(score["value"], digits)
        spread = "" if score["spread"] is None else _number(score["spread"], 2)
        return ScoreCell(value, spread, score["mark"] or "", score["is_best"])

    return [title, *(cell(scores[label]) if label in scores else None for label in labels)]


def _number(value: float, digits: int) -> str:
    """A number with so many significant digits, and an exponent only if it is very large or small."""
    if not value:
        return "0"
    power = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    if -3 <= power < 7:
        return f"{value:.{max(digits - 1 - power, 0)}f}"
    return f"{value:.{digits - 1}e}".replace("e-0", "e-")
