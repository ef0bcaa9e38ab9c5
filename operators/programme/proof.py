"""Bounds from solves of a whole programme: which to make next, and what they prove of a front together."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from operators.hypervolume import REFERENCE, Scale
from operators.plant.proof.bound import Proof
from operators.programme.pace import pace_of
from operators.programme.parts import under_ceilings
from operators.programme.planes import PLANES, Planes, bound_of
from operators.programme.relaxation import Relaxation, relax
from operators.programme.solves import Solves
from operators.programme.steps import Aim, branched
from systems.arrays import Matrix, Vector
from systems.caps import CappedProblem
from systems.highs import Effort, Pulse
from systems.programme import ProgrammeProblem

_TRUST = "HiGHS's tolerances, which are about a millionth"
_LEVELS = 60  # at which a band's gap is measured
_SLANTS = 24
_CAPS = 12
_UNDER = 1e-3  # of the span


class Claim(NamedTuple):
    """A weighted sum to bound, among the points whose second objective is at most the cap."""

    weights: Vector
    cap: float = np.inf


_kept: dict[object, Relaxation | None] = {}


def relaxation_of(problem: ProgrammeProblem, ceilings: Vector, count: int, pulse: Pulse) -> Relaxation | None:
    """It depends on nothing but the problem, so the islands of one process share the latest."""
    key = problem, tuple(ceilings), count
    if key not in _kept:
        _kept.clear()
        _kept[key] = relax(problem.programme, ceilings, count, pulse)
    return _kept[key]


def relaxed_planes(relaxation: Relaxation) -> Planes:
    planes = []
    for weights, values, *_ in (*relaxation.least, *relaxation.corners):
        planes.append(Planes.of(weights[: relaxation.objective_count], float(weights @ values)))
    return Planes.joined(planes)


def proved(
    relaxation: Relaxation, claim: Claim, effort: Effort, start: Vector | None, pulse: Pulse
) -> tuple[Planes, Vector | None, bool]:
    """What a solve of the whole programme proves, its best solution, and whether it ended within its nodes."""
    ceilings = np.full(len(relaxation.spans), np.inf)
    ceilings[relaxation.objective_count - 1] = claim.cap
    programme = under_ceilings(relaxation.programme, ceilings)
    weights = np.pad(claim.weights, (0, len(ceilings) - relaxation.objective_count))
    solution, bound, is_closed = branched(programme, programme.bounds, Aim(weights), effort, start, pulse)
    return Planes.of(claim.weights, bound, claim.cap), solution, is_closed


def nearest_to_ceilings(problem: ProgrammeProblem, ceilings: Vector, pulse: Pulse) -> Matrix:
    """A design with the least sum of the capped objectives, each as a share of its ceiling, or none."""
    programme = problem.programme
    weights = np.where(np.isfinite(ceilings), 1 / np.where(ceilings == 0, 1.0, np.abs(ceilings)), 0.0)
    effort = Effort(pace_of(programme, 0).nodes, 1e-3, is_for_bound=True)
    solution = branched(programme, programme.bounds, Aim(weights), effort, None, pulse).solution
    return np.empty((0, len(problem.lower))) if solution is None else problem.designs_of(solution[np.newaxis])


def best_claim(
    planes: Planes, front: Matrix, spans: Vector, levels: tuple[float, float], worth_of_cap: float, least_gain: float
) -> Claim | None:
    """For two objectives: the claim that would close most of the gap between these levels of the second one.

    Each is reckoned to hold up to the best known point. One with a cap counts for only so much of its gain.
    """
    ideal = np.minimum(front.min(axis=0), planes.minima())
    spans = np.maximum(spans[:2], front.max(axis=0) - ideal)
    lowest, highest = np.clip(levels, ideal[1], ideal[1] + REFERENCE * spans[1])
    seconds = lowest + (np.arange(_LEVELS) + 0.5) / _LEVELS * (highest - lowest)
    ceiling = ideal[0] + REFERENCE * spans[0]
    proved_firsts = planes.least_first(seconds).clip(max=ceiling)
    shares = np.linspace(0, 1, _SLANTS, endpoint=False)
    weights = np.column_stack([1 - shares, shares]) / spans

    best = None
    most_gain = least_gain
    for cap in (np.inf, *_caps_between(front, spans, lowest, highest)):
        sums = np.where(front[:, 1] <= cap, weights @ front.T, np.inf).min(axis=1)
        firsts = ((sums[:, np.newaxis] - np.outer(weights[:, 1], seconds)) / weights[:, :1]).clip(max=ceiling)
        gains = ((firsts - proved_firsts).clip(0) * (seconds <= cap)).mean(axis=1) * (highest - lowest) / spans.prod()
        gains *= 1 if np.isinf(cap) else worth_of_cap
        if gains.max() > most_gain:
            best = Claim(weights[gains.argmax()], cap)
            most_gain = gains.max()
    return best


def _caps_between(front: Matrix, spans: Vector, lowest: float, highest: float) -> Vector:
    """Some at even steps, and some just under the points after which the front leaps."""
    front = front[np.argsort(front[:, 0], kind="stable")]
    leaps = np.append(np.diff(front[:, 0]), np.inf)
    caps = front[:, 1] - _UNDER * spans[1]
    is_within = (lowest < caps) & (caps < highest)
    at_leaps = caps[is_within][np.argsort(-leaps[is_within], kind="stable")[: _CAPS // 2]]
    return np.append(np.linspace(lowest, highest, _CAPS + 1)[1:], at_leaps)


def prove(
    capped: CappedProblem[ProgrammeProblem], memories: Sequence[Mapping[str, Any]], variables: Matrix, front: Matrix
) -> Proof:
    """The bound from what the islands have proved. If none has, it is the relaxation's, and a little more."""
    parts = [Planes(*memory[PLANES]) for memory in memories if PLANES in memory]
    if solves := Solves.in_memories(memories):
        parts.append(solves.planes)
    planes = Planes.joined(parts) if parts else _planes_of_our_own(capped, variables, front)
    if planes is None:
        return {"bound": None, "no_proof": "HiGHS found no optimum of the relaxed programme"}
    return {"bound": bound_of(planes, capped.objectives, front), "no_proof": None, "rests_on": _TRUST}


def _planes_of_our_own(capped: CappedProblem[ProgrammeProblem], variables: Matrix, front: Matrix) -> Planes | None:
    count = len(capped.objectives)
    relaxation = relaxation_of(capped.wide, capped.ceilings, count, lambda: None)
    if relaxation is None:
        return None
    parts = [relaxed_planes(relaxation)]
    pace = pace_of(relaxation.part.programme, 0)
    if len(pace.proof_steps) > 1:  # then such a solve is quick
        effort = Effort(pace.nodes, pace.lone_gap if count == 1 else pace.gap, is_for_bound=True)
        weights = list(np.eye(count) / relaxation.spans[:count])
        if count == 2:
            weights += [np.array([1 - share, share]) / Scale.of(front).span for share in (0.25, 0.5, 0.75)]
        for each in weights:
            start = capped.wide.wholes_in(variables[(front @ each).argmin()])
            parts.append(proved(relaxation, Claim(each), effort, start, lambda: None)[0])
    return Planes.joined(parts)
