"""A result's tables."""

from collections.abc import Iterator, Sequence
from typing import cast

from islands.common.phrases import counted, metric_title
from islands.common.table import ReportTable, Value
from islands.comparison.standings import baseline_of
from islands.kinds import kind_of
from islands.kinds.kind import SolutionLayout
from islands.report.main_tables import shares_table, tables_by_metric, tables_by_problem
from islands.results.record import ComparisonFacts, Record, SuiteRecord, Summary


def solution_layout(result: Record) -> SolutionLayout:
    """How one solution is laid out as a table, with only the rows whose columns the front has."""
    present = dict.fromkeys(result.front.column_names)
    layout = kind_of(result.summary["system"]).solution_layout(present)
    return layout._replace(rows=[row for row in layout.rows if row[1][0] in present])


def solution_table(result: Record, row: float) -> ReportTable:
    point = result._row(row)
    title, headers, formats, rows = solution_layout(result)
    shown = [[*texts, *(point[name] for name in columns)] for texts, columns in rows if point[columns[0]] is not None]
    padded = [cells + [""] * (len(headers) - len(cells)) for cells in shown]
    return ReportTable("compromise", title, headers, padded, formats)


def extremes_table(result: Record) -> ReportTable:
    summary = result.summary
    names = result.summary["objectives"]
    points = {
        f"{'most' if name in summary['maximised'] else 'least'} {name}": summary["extremes"][name] for name in names
    }
    if len(names) > 1:
        points["compromise"] = summary["compromise"]
    rows: list[list[Value]] = [
        [title, *(point[name] for name in names), result._row(point["row"])["algorithm"]]
        for title, point in points.items()
    ]
    headers = ["", *(kind_of(summary["system"]).with_measure(name) for name in names), "found by"]
    return ReportTable("extremes", "Extremes and compromise", headers, rows, ["", *[".9g"] * len(names), ""])


def contribution_table(summary: Summary) -> ReportTable:
    kinds = {True: "structure-aware", False: "black-box", None: None}
    headers = ["algorithm", "share of the front"]
    title = "Contribution to the pooled front"
    if comparison := summary.get("comparison"):
        aware = {label: facts["structure_aware"] for label, facts in comparison["contenders"].items()}
        rows: list[list[Value]] = [
            [label, percent / 100, comparison["hypervolume_lost"][label], kinds[aware[label]]]
            for label, percent in summary["contribution"].items()
        ]
        return ReportTable(
            "contribution", title, [*headers, "hypervolume lost without it", "kind"], rows, ["", ".1%", ".3g", ""]
        )
    aware = {island["algorithm"]: island["structure_aware"] for island in summary["islands"]}
    rows = [[label, percent / 100, kinds[aware[label]]] for label, percent in summary["contribution"].items()]
    note = (
        "Islands build on each other's designs, so a share says only who found the points. To rank algorithms, use "
        "`islands compare`. A structure-aware algorithm reads the problem's equations; a black-box one sees only the "
        "values of its designs."
    )
    return ReportTable("contribution", title, [*headers, "kind"], rows, ["", ".1%", ""], note)


def medians_table(comparison: ComparisonFacts) -> ReportTable:
    labels = list(comparison["contenders"])
    has_front = len(comparison["reference"]["ideal"]) > 1
    rows = [
        [
            metric_title(name),
            _better(comparison, name),
            *(_rounded_median(name, by_label.get(label)) for label in labels),
        ]
        for name, by_label in comparison["statistics"].items()
        if has_front or name.startswith(("best_", "seconds"))
    ]
    headers = ["median", "better", *labels]
    formats = ["", "", *[".9g"] * len(labels)]
    note = reference_in_words(comparison) if has_front else "With one objective, its best value is what counts."
    return ReportTable("medians", "Medians over the runs", headers, rows, formats, note)


def _rounded_median(name: str, statistics: dict[str, float | None] | None) -> float | None:
    return float(format(statistics["median"], _format_of(name))) if statistics else None


def _format_of(metric: str) -> str:
    if metric.startswith(("best_", "points")):
        return ".9g"
    return ".6g" if metric == "hypervolume" else ".4g"


def _better(comparison: ComparisonFacts, name: str) -> str:
    return "more" if name in comparison["more_is_better"] else "less"


def reference_in_words(comparison: ComparisonFacts) -> str:
    reference = comparison["reference"]
    name = reference["name"]
    front = f"the {name} front" if name in ("pooled", "true", "rcga") else name
    units = "Distances are in raw units; hypervolume is" if reference["raw"] else "Objectives are"
    return f"The reference is {front} ({counted(reference['points'], 'point')}). {units} scaled to its range."


def statistics_tables(comparison: ComparisonFacts) -> Iterator[ReportTable]:
    keys = ["best", "worst", "mean", "median", "std", "runs"]
    for name, by_label in comparison["statistics"].items():
        if by_label:
            rows = [[label, *(values[key] for key in keys)] for label, values in by_label.items()]
            title = f"{metric_title(name)} ({_better(comparison, name)} is better)"
            yield ReportTable(
                f"metric-{name}", title, ["algorithm", *keys], rows, ["", *[_format_of(name)] * 4, ".3g", "d"]
            )


def coverage_table(comparison: ComparisonFacts) -> ReportTable:
    labels = list(comparison["coverage"])
    rows = [[label, *map(covered.get, labels)] for label, covered in comparison["coverage"].items()]
    note = (
        "Each cell is the share of the column contender's points that the row contender dominates or equals. It is "
        "the median over pairs of runs with the same number."
    )
    return ReportTable("coverage", "Set coverage", ["", *labels], rows, ["", *[".1%"] * len(labels)], note)


def tests_table(comparison: ComparisonFacts, name: str) -> ReportTable:
    keys = ["first", "second", "p", "p_holm", "a12", "wins", "losses", "sign_p"]
    rows = [
        [*map(cast(dict[str, Value], pair).get, keys), pair["better"] or "no significant difference"]
        for pair in comparison["tests"][name]["pairs"]
    ]
    headers = ["A", "B", "rank-sum p", "Holm p", "A12", "A wins", "B wins", "sign p", "better"]
    formats = ["", "", ".2g", ".2g", ".2f", "d", "d", ".2g", ""]
    note = "A12 is the chance that a run of A beats a run of B. Wins compare runs with the same number."
    return ReportTable(f"tests-{name}", f"Tests on {metric_title(name)}", headers, rows, formats, note)


def friedman_table(comparison: ComparisonFacts) -> ReportTable:
    labels = list(comparison["contenders"])
    rows = [
        [metric_title(name), *map(test["ranks"].get, labels), test["p"]]
        for name, tests in comparison["tests"].items()
        if (test := tests["friedman"])
    ]
    formats = ["", *[".2f"] * len(labels), ".2g"]
    note = "Mean ranks; 1 is the best. The test needs three contenders."
    return ReportTable("friedman", "Friedman ranks", ["metric", *labels, "p"], rows, formats, note)


def every_table(
    result: Record, baseline: str | None = None, metrics: Sequence[str] | None = None
) -> dict[str, ReportTable]:
    """All tables of a result that have rows, by name."""
    tables = [
        extremes_table(result),
        solution_table(result, result.summary["compromise"]["row"]),
        contribution_table(result.summary),
    ]
    if comparison := result.summary.get("comparison"):
        tables += tables_by_metric(result, baseline or baseline_of([result]), metrics)
        tables += [medians_table(comparison), coverage_table(comparison), friedman_table(comparison)]
        tables += [*statistics_tables(comparison), *(tests_table(comparison, name) for name in comparison["tests"])]
    return {table.name: table for table in tables if table.rows}


def suite_tables(suite: SuiteRecord, baseline: str, metrics: Sequence[str]) -> dict[str, ReportTable]:
    tables = [table for metric in metrics for table in tables_by_problem(suite.problems, metric, baseline)]
    return {table.name: table for table in (*tables, shares_table(suite.problems))}
