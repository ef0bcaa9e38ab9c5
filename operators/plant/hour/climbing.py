"""Hill climbing with the moves of `moves`, on a weighted sum or on the advance beyond a front."""

import numpy as np

from operators.plant.hour.draft import Draft, Hour, accept_move, copy_into, price_all, price_move
from operators.plant.hour.moves import borrow_outputs, list_loose_units, propose_move
from operators.variation.draws import Stream, below, uniform
from systems.arrays import Indices, Matrix, Vector
from systems.kernels.compiled import kernel, kernel_routine
from systems.kernels.elementary import exp

_ABSORBERS_TRIED = 40
_UNBALANCED_MW = 1e-7


def descend(
    hour: Hour, draft: Draft, starts_mw: Matrix, weights: Vector, tries: int, stream: Stream
) -> tuple[Matrix, Vector]:
    """Each start, balanced and improved on the weighted sum, with that sum; infinite if it cannot balance."""
    rows = np.arange(len(starts_mw))
    outputs_mw, scores = _climb(hour, draft, starts_mw, rows, np.empty((0, len(weights))), weights, tries, stream)
    return outputs_mw, -scores


def advance(
    hour: Hour,
    draft: Draft,
    front_mw: Matrix,
    front: Matrix,
    parents: Indices,
    scale: Vector,
    tries: int,
    stream: Stream,
) -> Matrix:
    """From each parent, the dispatch that gets farthest beyond the front, which is sorted by objective 0."""
    return _climb(hour, draft, front_mw, parents, front, scale, tries, stream)[0]


@kernel
def _climb(
    hour: Hour,
    draft: Draft,
    starts_mw: Matrix,
    rows: Indices,
    front: Matrix,
    weights: Vector,
    tries: int,
    stream: Stream,
) -> tuple[Matrix, Vector]:
    """From each of some starts, the best dispatch that so many moves reach, and its score."""
    units = starts_mw.shape[1]
    results_mw = np.empty((len(rows), units))
    scores = np.empty(len(rows))
    loose = np.empty(units, np.int64)
    for result, row in enumerate(rows):
        copy_into(draft.outputs_mw, starts_mw[row])
        if len(front) > 1 and uniform(stream) < 0.3:
            borrow_outputs(hour, draft, starts_mw[neighbour_of(front, weights, row, stream)], stream)
        price_all(hour, draft)
        score = _balance(hour, draft, front, weights, row, stream)
        loose_count = list_loose_units(hour, draft, loose)
        accepted = 0
        for _ in range(tries):
            count = propose_move(hour, draft, loose[:loose_count], stream)
            if price_move(hour, draft, count):
                trial = score_of(draft.moved_totals, front, weights, row, score)
                if trial > score:
                    score = trial
                    accepted = accepted + 1
                    accept_move(hour, draft, count)
                    if accepted % (1 + units // 50) == 0:  # a stale list is harmless, and a fresh one O(units)
                        loose_count = list_loose_units(hour, draft, loose)
        copy_into(results_mw[result], draft.outputs_mw)
        scores[result] = score
    return results_mw, scores


@kernel_routine
def _balance(hour: Hour, draft: Draft, front: Matrix, weights: Vector, row: int, stream: Stream) -> float:
    """Let the best single unit take up any imbalance, and return the score; minus infinity if none can."""
    if abs(draft.surplus_mw[0]) <= _UNBALANCED_MW:
        return score_of(draft.totals, front, weights, row, -np.inf)
    units = len(draft.outputs_mw)
    alone = min(units, 1)  # not the literal 1, for which Numba would compile the callees again
    best = -np.inf
    best_unit = 0
    for turn in range(min(units, _ABSORBERS_TRIED + units // 4)):
        draft.moved[0] = turn if units <= _ABSORBERS_TRIED + units // 4 else below(stream, units)
        if price_move(hour, draft, alone):
            score = score_of(draft.moved_totals, front, weights, row, best)
            if score > best:
                best = score
                best_unit = draft.moved[0]
    draft.moved[0] = best_unit
    if best > -np.inf and price_move(hour, draft, alone):
        accept_move(hour, draft, alone)
    return best


@kernel_routine
def score_of(totals: Vector, front: Matrix, weights: Vector, near: int, to_beat: float) -> float:
    """How good some totals are; more is better. Without a front, this is minus their weighted sum.

    With one, it is how much every scaled objective could worsen before a point of the front dominated them. Then any
    value up to `to_beat` means only that they lose.
    """
    if len(front) == 0:
        score = 0.0
        for objective in range(len(totals)):
            score -= weights[objective] * totals[objective]
        return score
    score = np.inf
    for direction in (-1, 1):
        row = near + (direction > 0)
        while 0 <= row < len(front):
            lead = -np.inf
            for objective in range(len(totals)):
                lead = max(lead, (front[row, objective] - totals[objective]) * weights[objective])
            score = min(score, lead)
            if score <= to_beat:
                return score
            # Objective 0 only grows to the right; to the left, with two objectives, the other one does.
            growing = 0 if direction > 0 else len(totals) - 1
            is_sorted = direction > 0 or len(totals) == 2
            if is_sorted and (front[row, growing] - totals[growing]) * weights[growing] >= score:
                break
            row += direction
    return score


@kernel_routine
def neighbour_of(front: Matrix, scale: Vector, row: int, stream: Stream) -> int:
    """A point near this one: the nearest of a few drawn at every distance along the front's order."""
    nearest = row
    least = np.inf
    for _ in range(1 if front.shape[1] == 2 else 8):
        steps = int(exp(5.0 * uniform(stream) ** 2))
        other = min(max(row + (steps if uniform(stream) < 0.5 else -steps), 0), len(front) - 1)
        distance = 0.0
        for objective in range(len(scale)):
            distance += abs(front[other, objective] - front[row, objective]) * scale[objective]
        if other != row and distance < least:
            nearest = other
            least = distance
    return nearest
