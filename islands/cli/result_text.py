"""A result in words."""

from collections.abc import Sequence
from typing import Any

from islands.analysis.choice import RULES
from islands.cli.text import print_system, print_table, say
from islands.report.tables import (
    Table,
    contribution_table,
    extremes_table,
    medians_table,
    point_table,
    statistics_tables,
)
from islands.results.result import Result
from islands.words import proof_in_words, with_measure, work_in_words


def print_result(result: Result) -> None:
    summary = result.summary
    print_system(summary["system"])
    for line in work_in_words(summary):
        say(line)
    _print(extremes_table(result))
    if summary["system"]["kind"] == "planning":
        _print_point(result, result.pick(), "The compromise" if len(summary["objectives"]) > 1 else "The best")
    _print(contribution_table(summary))
    if comparison := summary.get("comparison"):
        _print_comparison(comparison)
    print()
    for line in [*proof_in_words(summary), *summary["notices"]]:
        say(line)


def print_pick(result: Result, row: int, rule: str, limits: Sequence[str]) -> None:
    summary, point = result.summary, result.front.slice(row, 1).to_pylist()[0]
    print_system(summary["system"])
    choice = f"The {rule} compromise" if rule in RULES else f"The best {rule}"
    say(f"{choice}{' with ' * bool(limits)}{' and '.join(limits)} is row {row}, found by {point['algorithm']}.")
    rows = ([with_measure(name, summary["system"]), f"{point[name]:.9g}"] for name in summary["objectives"])
    print_table(["objective", "value"], rows, numeric=["value"])
    _print_point(result, point, "Its")


def _print_point(result: Result, point: dict[str, Any], whose: str) -> None:
    table = point_table(result, point)
    print(f"\n{whose} {table.title[0].lower()}{table.title[1:]}:{'' if table.rows else ' none.'}")
    if table.rows:
        _print(table)


def _print_comparison(comparison: dict[str, Any]) -> None:
    medians = medians_table(comparison)
    _print(medians)
    print()
    say(medians.note)
    for table in statistics_tables(comparison):
        if comparison["tests"] and table.name == f"metric-{comparison['verdict_metric']}":
            print(f"\n{table.title}:")
            _print(table)
    print()
    for sentence in comparison["verdict"]:
        say(sentence)


def _print(table: Table) -> None:
    print_table(
        table.headers, table.texts, [name for name, spec in zip(table.headers, table.formats, strict=True) if spec]
    )
