"""The price of demand by period at any one plan of a stored result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from islands.analysis.trade_off import leading_objective
from islands.kinds.grid_sheets import Column
from islands.kinds.stored_fleet import is_whole
from islands.kinds.unit_sheet import UnitSheet
from operators.plant.proof.held_prices import held_prices
from operators.plant.proof.prices import plant_prices
from systems.about import About
from systems.caps import Cap, CappedProblem
from systems.dispatch.commitment.problem import CommitmentProblem
from systems.dispatch.files.folder import schedule_of
from systems.kernels.warm_up import compile_kernels
from systems.options import ProblemOptions

_ROUNDING = 1e-9
_MOST_OUTPUTS = 30_000  # a held total ties all periods together, so each takes a solve


def price_column(
    sheet: UnitSheet, summary: Mapping[str, Any], point: Mapping[str, Any], measures: Mapping[str, str]
) -> Column | None:
    """The plan's own prices or, where those cannot be had, the best plan's under a header that says so."""
    if "prices" not in summary:
        return None
    objectives = summary["objectives"]
    lead = leading_objective(objectives)
    header = f"price ({measures[lead]}/MWh)" if measures.get(lead) else "price per MWh"
    held = ["the commitment"] if sheet.fleet.chooses_commitment else []
    prices = summary["prices"]["demand"]
    if point[lead] != summary["extremes"][lead][lead]:
        if is_whole(summary["plant"]) and sheet.outputs_mw.size <= _MOST_OUTPUTS:
            totals = {name: point[name] for name in objectives if name != lead}
            prices = _prices_at(sheet, objectives, totals, summary["system"].get("limits", ()))
            held += [f"the total {name}" for name in totals]
        else:
            header = header.replace("price", f"price at the least {lead}")
    note = (
        "A price is what one more MWh adds to the "
        f"{lead}{', with ' + ' and '.join(held) + ' held fixed' if held else ''}."
    )
    prices = prices if isinstance(prices, list) else [prices]
    if None in prices:
        note += " It is empty where the units can supply no more."
    return Column(header, prices, ",.2f" if lead == "cost" else ",.4f", note)


def _prices_at(sheet: UnitSheet, objectives: Sequence[str], held: Mapping[str, float], limits: Sequence[str]) -> Any:
    """What one more MWh adds to the leading objective, with the commitment and the `held` totals as they are."""
    options = ProblemOptions(objectives=list(objectives), limit=list(limits) or None)
    problem: Any = schedule_of("the plan", sheet.fleet, About(), options)
    compile_kernels()
    caps = [cap for cap in options.caps if cap.name not in held]
    caps += [Cap.read(f"{name}<={value + _ROUNDING * abs(value)!r}") for name, value in held.items()]
    is_committed = isinstance(problem, CommitmentProblem)
    row = problem.rows_of(sheet.outputs_mw, sheet.is_on) if is_committed else sheet.outputs_mw.reshape(1, -1)
    priced: Any = held_prices if is_committed else plant_prices
    return priced(CappedProblem(problem, caps), row, np.zeros((1, len(objectives))))["demand"]
