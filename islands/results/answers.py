"""What a result adds to its front for an engineer: the price along it, the plant's data, and the network's states."""

from dataclasses import replace

import numpy as np

from islands.analysis.trade_off import TradeOff, trade_off
from islands.common.columns import column_of, numbers_in, table_of
from islands.kinds import kind_of
from islands.results.record import Record
from systems.arrays import Matrix
from systems.problem import BaseProblem

PRICE = "price_{}"


def with_answers(result: Record, problem: BaseProblem | None, variables: Matrix | None = None) -> Record:
    """`variables` are those of the front's rows, where all have them."""
    front, summary, flows = result.front, result.summary.copy(), None
    if (priced := price_along(result)) and PRICE.format(priced[0]) not in front.column_names:
        front = front.append_column(PRICE.format(priced[0]), column_of(np.ma.masked_invalid(priced[1].prices)))
    if problem and (plant := kind_of(problem).plant_facts()):
        summary["plant"] = plant
    if problem and variables is not None and (view := problem.network_view(variables)):
        summary["network"], flows = view.facts, table_of(view.states)
    return replace(result, front=front, summary=summary, flows=flows)


def price_along(result: Record) -> tuple[str, TradeOff] | None:
    """For a front of cost and one other objective: that one's name, and its prices."""
    names = result.summary["objectives"]
    if (
        len(names) != 2
        or "cost" not in names
        or len(result.front) < 2
        or not kind_of(result.summary["system"]).is_plant
    ):
        return None
    other = names[1 - names.index("cost")]
    return other, trade_off(np.column_stack([numbers_in(result.front[name]) for name in ("cost", other)]))
