"""An audit in words."""

from typing import Any

from islands.cli.text import print_system, print_table, say
from islands.words import with_measure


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
        row = [with_measure(name, audit["system"]), *(f"{each['objectives'][name]:.9g}" for each in dispatches)]
        rows.append([*row, _saving(better["saving"][name], value)] if better else row)
    rows.append(["loss (MW)", *(f"{each['loss_mw']:.4f}" for each in dispatches)])
    rows.append(["imbalance (MW)", *(f"{each['imbalance_mw']:z.4f}" for each in dispatches)])
    for key, measure in (("dispatch", "MW"), ("voltage_pu", "pu"), ("reactive_mvar", "Mvar")):
        if key in audit and (better or key != "dispatch"):
            rows += [
                [f"unit {unit} ({measure})", *(f"{each[key][unit]:z.4f}" for each in dispatches)] for unit in audit[key]
            ]
    headers = ["given", "better", "saving"] if better else ["given"]
    print_table(["", *headers], rows, numeric=headers)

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
