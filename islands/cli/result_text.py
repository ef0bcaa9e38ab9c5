"""A result, a pick or an audit in words."""

import shlex
from collections.abc import Sequence
from typing import Any

from islands.analysis.choice import RULES
from islands.cli.folding import say
from islands.cli.options import FILES, PROBLEM
from islands.cli.text import print_system, print_table
from islands.common.phrases import counted
from islands.common.table import Table
from islands.comparison.standings import baseline_of
from islands.kinds import kind_of
from islands.report.main_tables import shares_table, tables_by_metric, tables_by_problem
from islands.report.sentences import limits_in_words, price_at_in_words, proof_in_words, suite_in_words, work_in_words
from islands.report.tables import (
    contribution_table,
    extremes_table,
    medians_table,
    solution_table,
    statistics_tables,
)
from islands.results.picking import PRICE, ROW
from islands.results.record import ComparisonFacts, Outcome, Record, SuiteRecord, Summary


def print_result(result: Outcome) -> None:
    if isinstance(result, SuiteRecord):
        _print_suite(result)
        return
    summary = result.summary
    print_system(summary["system"])
    for line in work_in_words(summary):
        say(line)
    _print(extremes_table(result))
    if "limits" in summary["system"] and len(result.front) == 1:
        _print_point(result, 0, "The best")
    elif kind_of(summary["system"]).prints_its_compromise:
        _print_point(
            result, summary["compromise"]["row"], "The compromise" if len(summary["objectives"]) > 1 else "The best"
        )
    _print(contribution_table(summary))
    if summary["settings"].get("baseline"):
        _print_main(next(tables_by_metric(result, baseline_of([result]))))
    if comparison := summary.get("comparison"):
        _print_comparison(comparison)
    print()
    for line in [*limits_in_words(summary), *proof_in_words(summary), *summary["notices"]]:
        say(line)
    if first := summary.get("first_traceback"):
        print(f"The first failure:\n{first}")


def _print_suite(suite: SuiteRecord) -> None:
    summary, metric = suite.summary, suite.summary["verdict_metric"]
    say(suite_in_words(suite))
    _print_main(next(tables_by_problem(suite.problems, metric, summary["standings"][metric]["baseline"])))
    shares = shares_table(suite.problems)
    print(f"\n{shares.title}:")
    _print(shares)
    print()
    for line in [*summary["verdict"], *summary["notices"]]:
        say(line)


def _print_main(table: Table) -> None:
    print(f"\n{table.title}:")
    _print(table)
    print()
    say(table.note.replace("in bold", "starred"))


def print_pick(result: Record, row: int, rule: str, limits: Sequence[str], prices: Sequence[str]) -> None:
    summary, point = result.summary, result._row(row)
    print_system(summary["system"])
    choice = f"the {rule} compromise" if rule in RULES else f"the best {rule}"
    choice = f"the best at a price of {' and '.join(prices)}" if rule == PRICE else choice
    choice += f" with {' and '.join(limits)}" * bool(limits)
    choice = f"Among the front's {counted(len(result.front), 'point')}, {choice}"
    say(f"{'This' if rule == ROW else choice} is row {row}, found by {point['algorithm']}.")
    rows = ([kind_of(summary["system"]).with_measure(name), f"{point[name]:.9g}"] for name in summary["objectives"])
    print_table(["objective", "value"], rows, numeric=["value"])
    _print_point(result, row, "Its")
    print()
    for line in price_at_in_words(result, row):
        say(line)
    if limits:
        say("The front was not searched for that limit, so a better point may exist. This command optimises under it:")
        print(f"  {_command_with(summary, limits, rule)}")


def _command_with(summary: Summary, limits: Sequence[str], rule: str) -> str:
    settings, source = summary["settings"], summary["source"]
    words = ["islands", "run", source["system"] or "SYSTEM"]
    for name in (*PROBLEM, *FILES):
        value = settings.get(name)
        if value is not None and name not in ("objectives", "limit"):
            value = [*map("=".join, value.items())] if isinstance(value, dict) else value
            text = ",".join(map(str, value)) if isinstance(value, list) else str(value).removesuffix(".0")
            words += [f"--{name.replace('_', '-')}", text]
    words += ["--objectives", rule if rule in summary["objectives"] else ",".join(summary["objectives"])]
    words += [word for limit in (*(settings.get("limit") or ()), *limits) for word in ("--limit", limit)]
    hint = "  # or its study file, for the [planning] table" * bool(settings.get("planning"))
    return shlex.join(words) + hint


def _print_point(result: Record, row: float, whose: str) -> None:
    table = solution_table(result, row)
    print(f"\n{whose} {table.title[0].lower()}{table.title[1:]}:{'' if table.rows else ' none.'}")
    if table.rows:
        _print(table)


def _print_comparison(comparison: ComparisonFacts) -> None:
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


def print_audit(audit: dict[str, Any]) -> None:
    print_system(audit["system"])
    say(f"{'Feasible' if audit['feasible'] else 'INFEASIBLE'} at a tolerance of {audit['tolerance_mw']:g} MW.")
    for breach in audit["breaches"]:
        say(f"  {breach['text']}")
    for notice in audit["notices"]:
        say(notice)

    better = audit["better"]
    dispatches = [audit, better] if better else [audit]
    rows = []
    for name, value in audit["objectives"].items():
        row = [kind_of(audit["system"]).with_measure(name), *(f"{each['objectives'][name]:.9g}" for each in dispatches)]
        rows.append([*row, _saving(better["saving"][name], value)] if better else row)
    loss, measure = ("loss_mwh", "MWh") if (is_schedule := "loss_mwh" in audit) else ("loss_mw", "MW")
    rows.append([f"loss ({measure})", *(f"{each[loss]:.4f}" for each in dispatches)])
    rows.append([f"{'largest ' * is_schedule}imbalance (MW)", *(f"{each['imbalance_mw']:z.4f}" for each in dispatches)])
    for key, measure in (("dispatch", "MW"), ("voltage_pu", "pu"), ("reactive_mvar", "Mvar")):
        if key in audit and not is_schedule and (better or key != "dispatch"):
            rows += [
                [f"unit {unit} ({measure})", *(f"{each[key][unit]:z.4f}" for each in dispatches)] for unit in audit[key]
            ]
    headers = ["given", "better", "saving"] if better else ["given"]
    print_table(["", *headers], rows, numeric=headers)

    if better and is_schedule:
        print("\nThe better schedule (MW):")
        periods = zip(audit["system"]["period_titles"], *better["dispatch"].values(), strict=True)
        texts = ([title, *(f"{output_mw:z.3f}" for output_mw in outputs_mw)] for title, *outputs_mw in periods)
        print_table(["period", *better["dispatch"]], texts, numeric=list(better["dispatch"]))

    print()
    if better:
        say(f"Of the feasible dispatches found that dominate it, this has the least {next(iter(better['saving']))}.")
    else:
        say("We found no feasible dispatch that dominates it.")
        if abs(audit["imbalance_mw"]) >= 5e-5 or audit["breaches"]:
            say("It does not keep every rule exactly, which can make it look better than any that does.")


def _saving(saving: float, value: float) -> str:
    if saving <= 1e-9 * abs(value):
        return "0"
    return f"{saving:.6g} ({100 * saving / abs(value):.2g}%)" if value else f"{saving:.6g}"
