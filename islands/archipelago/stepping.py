"""Take an island through an epoch, or through as much of it as has been told."""

import time
from collections.abc import Callable
from dataclasses import replace

from islands.archipelago.epoch import Answers, Epoch, EpochRecord, Pulse, Request
from islands.archipelago.island import Island, News, Report
from islands.archipelago.overlap import OverlappingEpoch
from systems.outcomes import Outcomes

Evaluate = Callable[[Island, Request, Pulse], Outcomes]


def epoch_from(island: Island, record: EpochRecord, pulse: Pulse = lambda: None) -> Epoch:
    """By asking again for what it was told. An algorithm may hold anything between two calls, so none is stored."""
    state, orders, told = record
    if orders.window:
        epoch: Epoch = OverlappingEpoch(island, state, orders, pulse, orders.window)
    else:
        epoch = Epoch(island, state, orders, pulse)
    for answers in told:
        epoch.ask()
        epoch.tell(answers)
    return epoch


def evaluated(island: Island, request: Request, pulse: Pulse) -> Outcomes:
    variables = request.variables[: request.wanted]
    if island.problem.traits.is_vectorised:
        return island.problem.outcomes(variables)
    rows = []
    for row in island.problem.row_outcomes(variables):
        rows.append(row)
        pulse()
        if time.time() >= request.deadline:
            break
    return Outcomes.of_rows(variables[: len(rows)], rows)


def whole_epoch(
    island: Island, record: EpochRecord, pulse: Pulse = lambda: None, evaluate: Evaluate = evaluated
) -> Report:
    """Take an island to the end of an epoch in one call, with its designs evaluated in this process."""
    if _is_idle(island, record):
        nobody = record.orders.immigrants
        return Report(replace(record.state, epochs=record.state.epochs + 1), News([nobody], nobody, nobody, 0.0))
    with island.blamed(record.state):
        epoch = epoch_from(island, record, pulse)
        while not epoch.is_over:
            request = epoch.ask()
            epoch.tell(Answers(evaluate(island, request, pulse)) if request.wanted else None)
        return epoch.finish()


def _is_idle(island: Island, record: EpochRecord) -> bool:
    """Whether it has nothing to evaluate, take in or send, so that its algorithm need not be built."""
    state, orders, _ = record
    has_exchanges = len(orders.immigrants) or orders.samples or island.migrants or island.trusted
    return state.evaluations >= orders.evaluations and not (has_exchanges or orders.window)
