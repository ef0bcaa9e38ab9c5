"""A paper's main tables: problems, or else metrics, by contenders."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import get_args

from islands.analysis.statistics import SIGNIFICANCE
from islands.common.phrases import metric_title
from islands.common.table import Cell, Table, Value
from islands.comparison.standings import Statistic, contenders_of, metric_for, scores_of, standings_of
from islands.results.record import Record, Score
from islands.study.settings import NAMED_REFERENCES

_SPREADS = {"median": "interquartile range", "mean": "standard deviation"}
_USUAL_DIGITS, _MOST_DIGITS = 4, 9


def tables_by_problem(problems: Mapping[str, Record], metric: str, baseline: str) -> Iterator[Table]:
    """Of the medians, and of the means."""
    labels, results = contenders_of(problems.values()), problems.values()
    for statistic in get_args(Statistic):
        standings = standings_of(problems, metric, statistic, baseline)
        rows = [_row(_title_of(name, problems[name], metric), own, labels) for name, own in standings["scores"].items()]
        totals = {label: "/".join(map(str, own.values())) for label, own in standings["totals"].items()}
        closing: list[list[Value]] = [["+/-/=", *(totals.get(label, "") for label in labels)]] * bool(totals)
        notes = [work_in_a_caption(results), _key(statistic, baseline, "problem", bool(totals))]
        notes += ["A lone dash means that it did not run."] * any(None in row for row in rows)
        if test := standings["friedman"]:
            closing.append(["mean rank", *(test["ranks"].get(label, "") for label in labels)])
            notes += [f"Friedman's test on the ranks gives p = {test['p']:.2g}."] if test["p"] is not None else []
        notes.append(references_in_words(problems))
        better = "more" if metric in next(iter(results)).summary["comparison"]["more_is_better"] else "less"
        title = f"{metric_title(metric)[0].upper()}{metric_title(metric)[1:]} ({better} is better)"
        name, formats = f"main-{metric}{'-mean' * (statistic == 'mean')}", ["", *[".2f"] * len(labels)]
        yield Table(name, title, ["problem", *labels], rows + closing, formats, " ".join(notes), len(closing))


def tables_by_metric(result: Record, baseline: str, metrics: Sequence[str] | None = None) -> Iterator[Table]:
    comparison = result.summary["comparison"]
    labels, has_front = list(comparison["contenders"]), len(result.summary["objectives"]) > 1
    measured = [name for name, own in comparison["statistics"].items() if own and name not in ("points", "seconds")]
    names = metrics or [name for name in measured if has_front or name.startswith("best_")]
    for statistic in get_args(Statistic):
        rows = []
        for name in names:
            better = " (max)" * (name in comparison["more_is_better"])
            rows.append(_row(metric_title(name) + better, scores_of(result, name, statistic, baseline), labels))
        key = _key(statistic, baseline, "metric", bool(comparison["tests"]))
        note = " ".join([work_in_a_caption([result]), key, references_in_words({"": result})])
        title = f"Results on {result.summary['system']['name']} (less is better, unless marked max)"
        formats = ["", *[".2f"] * len(labels)]
        yield Table(f"main{'-mean' * (statistic == 'mean')}", title, ["metric", *labels], rows, formats, note)


def shares_table(problems: Mapping[str, Record]) -> Table:
    labels = contenders_of(problems.values())
    rows: list[list[Value]] = []
    for name, result in problems.items():
        shares = {label: percent / 100 for label, percent in result.summary["contribution"].items()}
        rows.append([_title_of(name, result), *map(shares.get, labels)])
    title, formats = "Share of each problem's pooled front", ["", *[".1%"] * len(labels)]
    return Table("contribution", title, ["problem", *labels], rows, formats, work_in_a_caption(problems.values()))


def scores_table(problems: Mapping[str, Record], baseline: str) -> Table:
    """Every figure behind the main tables, unrounded, with a row for each."""
    rows: list[list[Value]] = []
    for name, result in problems.items():
        for metric in result.summary["comparison"]["statistics"]:
            medians, means = (scores_of(result, metric, statistic, baseline) for statistic in get_args(Statistic))
            for label, own in medians.items():
                outcome = {"+": "better", "-": "worse", "=": "neither", None: None}[own["mark"]]
                figures = own["value"], own["spread"], means[label]["value"], means[label]["spread"], own["p_holm"]
                rows.append([_title_of(name, result), metric, label, *figures, outcome])
    headers = ["problem", "metric", "algorithm", "median", "IQR", "mean", "std", "Holm p", f"against {baseline}"]
    return Table("scores", "Scores", headers, rows, ["", "", "", *[".9g"] * 5, ""])


def work_in_a_caption(results: Collection[Record]) -> str:
    """The runs and the budget."""
    runs = [facts["runs"] for each in results for facts in each.summary["comparison"]["contenders"].values()]
    budgets = []
    for key, measure in (("evaluations", "evaluations"), ("seconds", "s")):
        if given := [own for each in results if (own := each.summary["settings"].get(key))]:
            budgets.append(f"{_span(given)} {measure}")
    noun = "run" if max(runs) == 1 else "runs"
    return f"Each contender has {_span(runs)} {noun}{' of ' * bool(budgets)}{' or '.join(budgets)}."


def references_in_words(problems: Mapping[str, Record]) -> str:
    references = {name: own.summary["comparison"]["reference"] for name, own in problems.items()}
    users: dict[str, list[str]] = {}
    for name, own in references.items():
        users.setdefault(own["name"] if own["name"] in NAMED_REFERENCES else "given", []).append(name)
    usual, *others = sorted(users, key=lambda kind: -len(users[kind]))
    exceptions = "".join(f", but the {kind} one for {', '.join(users[kind])}" for kind in others)
    scaled = "Distances are raw; hypervolume is" if any(own["raw"] for own in references.values()) else "Objectives are"
    return f"The reference is the {usual} front{exceptions}. {scaled} scaled to its range."


def _span(numbers: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{number:,.12g}" for number in (min(numbers), max(numbers))))


def _key(statistic: Statistic, baseline: str, row: str, is_tested: bool) -> str:
    words = f"Cells give the {statistic} ({_SPREADS[statistic]}), with each row's best in bold."
    return words + is_tested * (
        f" Marks say better (+) or worse (-) than {baseline}, or neither (=), by rank-sum tests at the "
        f"{SIGNIFICANCE:.0%} level with Holm's correction for each {row}."
    )


def _title_of(name: str, result: Record, metric: str | None = None) -> str:
    remarks = ["stand-in"] * bool(result.summary["system"]["stand_in"])
    if metric and metric_for(result, metric) != metric:
        remarks.append(metric_title(metric_for(result, metric)))
    return name + f" ({', '.join(remarks)})" * bool(remarks)


def _row(title: str, scores: Mapping[str, Score], labels: Sequence[str]) -> list[Value]:
    """With enough digits to tell the best from the others."""
    known = [(own["value"], own["is_best"]) for own in scores.values() if own["value"] is not None]

    def tells_apart(digits: int) -> bool:
        bests = {_number(value, digits) for value, is_best in known if is_best}
        return bests.isdisjoint(_number(value, digits) for value, is_best in known if not is_best)

    digits = next(filter(tells_apart, range(_USUAL_DIGITS, _MOST_DIGITS)), _MOST_DIGITS)

    def cell(own: Score) -> Cell:
        value = "none" if own["value"] is None else _number(own["value"], digits)
        spread = "" if own["spread"] is None else _number(own["spread"], 2)
        return Cell(value, spread, own["mark"] or "", own["is_best"])

    return [title, *(cell(scores[label]) if label in scores else None for label in labels)]


def _number(value: float, digits: int) -> str:
    if not value:
        return "0"
    power = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return (
        f"{value:.{max(digits - 1 - power, 0)}f}" if -3 <= power < 7 else f"{value:.{digits - 1}e}".replace("e-0", "e-")
    )
