"""A result's tables, in one form for the terminal, the page, LaTeX and CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from islands.results.result import Result
from islands.words import counted, metric_title, with_measure

Value = str | float | None


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Value]]
    formats: Sequence[str]  # for each column; empty for text
    note: str = ""

    @property
    def texts(self) -> list[list[str]]:
        return [[_shown(value, spec) for value, spec in zip(row, self.formats, strict=True)] for row in self.rows]


def _shown(value: Value, spec: str) -> str:
    return "-" if value is None else value if isinstance(value, str) else format(value, spec)


class PointLayout(NamedTuple):
    """How to show any one point. A row is left out where its first column of the front is null."""

    title: str
    headers: list[str]
    formats: list[str]
    rows: list[tuple[list[str], list[str]]]  # fixed texts, then columns of the front


def point_layout(result: Result) -> PointLayout:
    system, present = result.summary["system"], set(result.front.column_names)
    if system["kind"] == "planning":
        parts = [(part, level) for level in system["load_factors"] for part in "pq"]
        headers = ["unit", "technology", "bus", *(f"{part.upper()} {level}" for part, level in parts)]
        rows = [
            ([unit, technology], [f"bus_{unit}", *(f"{part}_{unit}_{level}" for part, level in parts)])
            for unit, technology in zip(system["units"], system["technologies"], strict=True)
        ]
        layout = PointLayout("Plan (P in MW, Q in Mvar)", headers, ["", "", ".0f", *["z.4f"] * len(parts)], rows)
    elif system["kind"] == "dispatch":
        measures = {"p": "MW", "q": "Mvar", "v": "pu"} if f"v_{system['units'][0]}" in present else {"p": "MW"}
        rows = [([unit], [f"{part}_{unit}" for part in measures]) for unit in system["units"]]
        formats = ["", "z.4f", "z.4f", ".6f"][: 1 + len(measures)]
        layout = PointLayout("Schedule", ["unit", *measures.values()], formats, [*rows, (["(loss)"], ["loss_mw"])])
    else:
        rows = [([f"x{at + 1}"], [f"x{at + 1}"]) for at in range(len(system.get("lower", ())))]
        layout = PointLayout("Variables", ["variable", "value"], ["", ".9g"], rows)
    return layout._replace(rows=[row for row in layout.rows if row[1][0] in present])


def point_table(result: Result, point: dict[str, Any]) -> Table:
    title, headers, formats, rows = point_layout(result)
    shown = [[*texts, *(point[name] for name in columns)] for texts, columns in rows if point[columns[0]] is not None]
    return Table("compromise", title, headers, [[*row, *[""] * (len(headers) - len(row))] for row in shown], formats)


def extremes_table(result: Result) -> Table:
    summary, names = result.summary, result.summary["objectives"]
    points = {
        f"{'most' if name in summary['maximised'] else 'least'} {name}": summary["extremes"][name] for name in names
    }
    if len(names) > 1:
        points["compromise"] = summary["compromise"]
    rows = [
        [title, *(point[name] for name in names), result.front["algorithm"][point["row"]].as_py()]
        for title, point in points.items()
    ]
    headers = ["", *(with_measure(name, summary["system"]) for name in names), "found by"]
    return Table("extremes", "Extremes and compromise", headers, rows, ["", *[".9g"] * len(names), ""])


def contribution_table(summary: dict[str, Any]) -> Table:
    kinds = {True: "structure-aware", False: "black-box", None: None}
    headers, title = ["algorithm", "share of the front"], "Contribution to the pooled front"
    if comparison := summary.get("comparison"):
        aware = {label: facts["structure_aware"] for label, facts in comparison["contenders"].items()}
        rows = [
            [label, percent / 100, comparison["hypervolume_lost"][label], kinds[aware[label]]]
            for label, percent in summary["contribution"].items()
        ]
        return Table(
            "contribution", title, [*headers, "hypervolume lost without it", "kind"], rows, ["", ".1%", ".3g", ""]
        )
    aware = {island["algorithm"]: island["structure_aware"] for island in summary["islands"]}
    rows = [[label, percent / 100, kinds[aware[label]]] for label, percent in summary["contribution"].items()]
    note = "Islands build on each other, so shares say who found what. Only `islands compare` ranks algorithms."
    return Table("contribution", title, [*headers, "kind"], rows, ["", ".1%", ""], note)


def medians_table(comparison: dict[str, Any]) -> Table:
    labels, has_front = list(comparison["contenders"]), len(comparison["reference"]["ideal"]) > 1
    rows = [
        [metric_title(name), _better(comparison, name), *(_rounded(name, own.get(label)) for label in labels)]
        for name, own in comparison["statistics"].items()
        if has_front or name.startswith(("best_", "seconds"))
    ]
    headers, formats = ["median", "better", *labels], ["", "", *[".9g"] * len(labels)]
    note = reference_in_words(comparison) if has_front else "With one objective, its best value is what counts."
    return Table("medians", "Medians over the runs", headers, rows, formats, note)


def _rounded(name: str, statistics: dict[str, float] | None) -> float | None:
    return float(format(statistics["median"], _format_of(name))) if statistics else None


def _format_of(metric: str) -> str:
    return ".9g" if metric.startswith(("best_", "points")) else ".6g" if metric == "hypervolume" else ".4g"


def _better(comparison: dict[str, Any], name: str) -> str:
    return "more" if name in comparison["more_is_better"] else "less"


def reference_in_words(comparison: dict[str, Any]) -> str:
    reference = comparison["reference"]
    name = reference["name"]
    front = f"the {name} front" if name in ("pooled", "true", "rcga") else name
    units = "Distances are in raw units; hypervolume is" if reference["raw"] else "Objectives are"
    return f"The reference is {front} ({counted(reference['points'], 'point')}). {units} scaled to its range."


def statistics_tables(comparison: dict[str, Any]) -> Iterator[Table]:
    keys = ["best", "worst", "mean", "median", "std", "runs"]
    for name, own in comparison["statistics"].items():
        if own:
            rows = [[label, *(values[key] for key in keys)] for label, values in own.items()]
            title = f"{metric_title(name)} ({_better(comparison, name)} is better)"
            yield Table(f"metric-{name}", title, ["algorithm", *keys], rows, ["", *[_format_of(name)] * 4, ".3g", "d"])


def coverage_table(comparison: dict[str, Any]) -> Table:
    labels = list(comparison["coverage"])
    rows = [[label, *map(own.get, labels)] for label, own in comparison["coverage"].items()]
    note = "The share of the column's points that the row's dominate or equal; the median over runs side by side."
    return Table("coverage", "Set coverage", ["", *labels], rows, ["", *[".1%"] * len(labels)], note)


def tests_table(comparison: dict[str, Any], name: str) -> Table:
    keys = ["first", "second", "p", "p_holm", "a12", "wins", "losses", "sign_p"]
    rows = [
        [*(pair[key] for key in keys), pair["better"] or "no significant difference"]
        for pair in comparison["tests"][name]["pairs"]
    ]
    headers = ["A", "B", "rank-sum p", "Holm p", "A12", "A wins", "B wins", "sign p", "better"]
    formats = ["", "", ".2g", ".2g", ".2f", "d", "d", ".2g", ""]
    note = "A12 is the chance that a run of A beats a run of B. Wins compare runs with the same number."
    return Table(f"tests-{name}", f"Tests on {metric_title(name)}", headers, rows, formats, note)


def friedman_table(comparison: dict[str, Any]) -> Table:
    labels = list(comparison["contenders"])
    rows = [
        [metric_title(name), *map(test["ranks"].get, labels), test["p"]]
        for name, tests in comparison["tests"].items()
        if (test := tests["friedman"])
    ]
    formats, note = ["", *[".2f"] * len(labels), ".2g"], "Mean ranks; 1 is the best. The test needs three contenders."
    return Table("friedman", "Friedman ranks", ["metric", *labels, "p"], rows, formats, note)


def every_table(result: Result) -> dict[str, Table]:
    """Those with rows, by name."""
    tables = [extremes_table(result), point_table(result, result.pick()), contribution_table(result.summary)]
    if comparison := result.summary.get("comparison"):
        tables += [medians_table(comparison), coverage_table(comparison), friedman_table(comparison)]
        tables += [*statistics_tables(comparison), *(tests_table(comparison, name) for name in comparison["tests"])]
    return {table.name: table for table in tables if table.rows}
