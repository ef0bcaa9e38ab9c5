"""A result, a pick or an audit in words."""

import shlex
from collections.abc import Sequence
from typing import Any

from islands.analysis.choice import RULES
from islands.cli.folding import say
from islands.cli.text import print_system, print_table
from islands.common.phrases import NOT_SOUGHT, counted
from islands.common.table import ReportTable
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
from islands.results.picking import BY_PRICE, BY_ROW
from islands.results.record import ComparisonFacts, Outcome, Record, SuiteRecord, Summary
from systems.options import ProblemOptions
from systems.reading.flags import Flag, flag_name, marked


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
    elif kind_of(summary["system"]).flags.prints_its_compromise:
        whose = "The compromise" if len(summary["objectives"]) > 1 else "The best"
        _print_point(result, summary["compromise"]["row"], whose)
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
    summary = suite.summary
    metric = suite.summary["verdict_metric"]
    say(suite_in_words(suite))
    _print_main(next(tables_by_problem(suite.problems, metric, summary["standings"][metric]["baseline"])))
    shares = shares_table(suite.problems)
    print(f"\n{shares.title}:")
    _print(shares)
    print()
    for line in [*summary["verdict"], *summary["notices"]]:
        say(line)


def _print_main(table: ReportTable) -> None:
    print(f"\n{table.title}:")
    _print(table)
    print()
    say(table.note.replace("in bold", "starred"))


def print_pick(result: Record, row: int, rule: str, limits: Sequence[str], prices: Sequence[str]) -> None:
    summary = result.summary
    point = result._row(row)
    print_system(summary["system"])
    subject = "This"
    if len(result.front) == 1:
        subject = "The result's only point"
    elif rule != BY_ROW:
        subject = f"Among the front's {counted(len(result.front), 'point')}, {_choice_in_words(rule, limits, prices)}"
    say(f"{subject} is row {row}, found by {point['algorithm']}.")
    rows = ([kind_of(summary["system"]).with_measure(name), f"{point[name]:.9g}"] for name in summary["objectives"])
    print_table(["objective", "value"], rows, numeric=["value"])
    _print_point(result, row, "Its")
    print()
    for line in price_at_in_words(result, row):
        say(line)
    if limits:
        say("The front was not searched for that limit, so a better point may exist. This command optimises under it:")
        print(f"  {_command_with(summary, limits, rule)}")


def _choice_in_words(rule: str, limits: Sequence[str], prices: Sequence[str]) -> str:
    if rule == BY_PRICE:
        choice = f"the best at a price of {' and '.join(prices)}"
    elif rule in RULES:
        choice = f"the {rule} compromise"
    else:
        choice = f"the best {rule}"
    return f"{choice} with {' and '.join(limits)}" if limits else choice


def _command_with(summary: Summary, limits: Sequence[str], rule: str) -> str:
    """The `islands run` command that searches a result's problem under these further limits."""
    settings = summary["settings"]
    words = ["islands", "run", summary["source"]["system"] or "SYSTEM"]
    for name, flag in marked(ProblemOptions, Flag).items():
        value = settings.get(name)
        if value is not None and name not in ("objectives", "limit"):
            for each in value if flag.repeats else [value]:
                words += [flag_name(name), _as_argument(each)]
    words += ["--objectives", rule if rule in summary["objectives"] else ",".join(summary["objectives"])]
    for limit in (*(settings.get("limit") or ()), *limits):
        words += ["--limit", limit]
    hint = "  # or its study file, for the [planning] table" if settings.get("planning") else ""
    return shlex.join(words) + hint


def _as_argument(value: Any) -> str:
    """A stored setting as it would follow its flag."""
    if isinstance(value, dict):
        listed = {name: each if isinstance(each, list) else [each] for name, each in value.items()}
        return ",".join(f"{name}={each}" for name, values in listed.items() for each in values)
    if isinstance(value, list):
        return ",".join(map(str, value))
    return str(value).removesuffix(".0")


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


def _print(table: ReportTable) -> None:
    numeric = [header for header, spec in zip(table.headers, table.formats, strict=True) if spec]
    print_table(table.headers, table.texts, numeric)


def print_audit(audit: dict[str, Any]) -> None:
    print_system(audit["system"])
    say(f"{'Feasible' if audit['feasible'] else 'INFEASIBLE'} at a tolerance of {audit['tolerance_mw']:g} MW.")
    for breach in audit["breaches"]:
        say(f"  {breach['text']}")
    for notice in audit["notices"]:
        say(notice)

    better = audit["better"]
    is_schedule = "loss_mwh" in audit
    headers = ["given", "better", "saving"] if better else ["given"]
    print_table(["", *headers], _audit_rows(audit, is_schedule), numeric=headers)
    if better and is_schedule:
        _print_better_schedule(audit["system"]["period_titles"], better["dispatch"])

    print()
    if better:
        say(f"Of the feasible dispatches found that dominate it, this has the least {next(iter(better['saving']))}.")
    elif not any(notice.startswith(NOT_SOUGHT) for notice in audit["notices"]):
        say("We found no feasible dispatch that dominates it.")
        if abs(audit["imbalance_mw"]) >= 5e-5 or audit["breaches"]:
            say("The given dispatch does not keep every constraint exactly, so it can look better than any that does.")


def _audit_rows(audit: dict[str, Any], is_schedule: bool) -> list[list[str]]:
    """The figures of the given dispatch, beside those of a better one if there is one."""
    better = audit["better"]
    dispatches = [audit, better] if better else [audit]
    kind = kind_of(audit["system"])
    rows = []
    for name, value in audit["objectives"].items():
        row = [kind.with_measure(name), *(f"{dispatch['objectives'][name]:.9g}" for dispatch in dispatches)]
        if better:
            row.append(_saving(better["saving"][name], value))
        rows.append(row)

    loss_key, loss_title = ("loss_mwh", "loss (MWh)") if is_schedule else ("loss_mw", "loss (MW)")
    imbalance_title = "largest imbalance (MW)" if is_schedule else "imbalance (MW)"
    rows.append([loss_title, *(f"{dispatch[loss_key]:.4f}" for dispatch in dispatches)])
    rows.append([imbalance_title, *(f"{dispatch['imbalance_mw']:z.4f}" for dispatch in dispatches)])
    if "starts" in audit:
        rows.append(["starts", *(str(dispatch["starts"]) for dispatch in dispatches)])
    if is_schedule:
        return rows

    for key, measure in (("dispatch", "MW"), ("voltage_pu", "pu"), ("reactive_mvar", "Mvar")):
        if key in audit and (better or key != "dispatch"):  # the given outputs alone would tell the user nothing
            for unit in audit[key]:
                rows.append([f"unit {unit} ({measure})", *(f"{dispatch[key][unit]:z.4f}" for dispatch in dispatches)])
    return rows


def _print_better_schedule(period_titles: Sequence[str], outputs_by_unit_mw: dict[str, list[float]]) -> None:
    print("\nThe better schedule (MW):")
    periods = zip(period_titles, *outputs_by_unit_mw.values(), strict=True)
    rows = ([title, *(f"{output_mw:z.3f}" for output_mw in outputs_mw)] for title, *outputs_mw in periods)
    print_table(["period", *outputs_by_unit_mw], rows, numeric=list(outputs_by_unit_mw))


def _saving(saving: float, value: float) -> str:
    if saving <= 1e-9 * abs(value):
        return "0"
    return f"{saving:.6g} ({100 * saving / abs(value):.2g}%)" if value else f"{saving:.6g}"
