"""What a result adds to its front for an engineer: the price along it, the plant's data, and the network's states."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from islands.analysis.trade_off import TradeOff, trade_off
from islands.common.columns import column_of, numbers_in, table_of
from islands.kinds import kind_of
from islands.kinds.parts import Attachments
from islands.results.record import Record
from systems.arrays import Matrix
from systems.problem import BaseProblem

PRICE_COLUMN = "price_{}"


def with_answers(result: Record, problem: BaseProblem | None, variables: Matrix | None = None) -> Record:
    """The result with its column of prices, its plant's data and its network's states, where each applies.

    `variables` are those of the front's rows, where all have them.
    """
    front = _front_with_prices(result)
    summary = result.summary.copy()
    flows = None
    if problem:
        findings = kind_of(problem).findings
        plant = findings.plant_facts()
        if plant:
            summary["plant"] = plant
        view = None if variables is None else findings.network_view(variables)
        if view:
            summary["network"] = view.facts
            flows = table_of(view.states)
    return replace(result, front=front, summary=summary, flows=flows)


def with_attachments(result: Record, attachments: Attachments | None) -> Record:
    if attachments is None:
        return result
    summary = result.summary.copy()
    summary["plant"] = attachments.plant
    return replace(result, summary=summary, flows=table_of(attachments.states), files=attachments.files)


def _front_with_prices(result: Record) -> pa.Table:
    priced = price_along(result)
    if not priced:
        return result.front
    name, (prices, _) = priced
    column = PRICE_COLUMN.format(name)
    if column in result.front.column_names:
        return result.front
    return result.front.append_column(column, column_of(np.ma.masked_invalid(prices)))


def price_along(result: Record) -> tuple[str, TradeOff] | None:
    """For a front of cost and one other objective: that one's name, and its prices."""
    names = result.summary["objectives"]
    is_cost_and_one_more = len(names) == 2 and "cost" in names
    if not is_cost_and_one_more or len(result.front) < 2 or not kind_of(result.summary["system"]).flags.is_plant:
        return None
    other = names[1 - names.index("cost")]
    return other, trade_off(np.column_stack([numbers_in(result.front[name]) for name in ("cost", other)]))
