"""One island's work in its band. Each step is one mixed-integer solve, and gives at most one new solution."""

from typing import Any

import numpy as np

from operators.population import Population
from operators.programme.band import GENTLE, STEEP, Band, Target, Tolls
from operators.programme.neighbourhoods import Neighbourhoods, bounds_between, choices_of
from operators.programme.pace import STEPS_PER_ROUND, Pace, pace_of
from operators.programme.planes import PLANES, Planes
from operators.programme.proof import Claim, best_claim, proved, relaxed_planes
from operators.programme.steps import Aim, branched
from systems.arrays import Matrix, Vector
from systems.highs import Effort, Pulse
from systems.programme import ProgrammeProblem

_MOVES = ("cross", "small", "small")
_MOVES_AT_END = ("window", "small", "things", "small")
_STEPS_BETWEEN_ENDS = 4
_STEEP_SHARE = 0.5  # of the steps within a band
_FREED = {"small": 100, "things": 200, "window": 300}  # choices, in the first round
_NODES = (30, 60)  # the least and the most for a step in the first round
_NODES_PER_HOLE = 2_000  # for a hole as wide as the spans
_MORE_NODES_ALONE = 3  # times, for the proof of a lone objective
_GAP = 2e-4  # of the spans
# These are in shares of the gap at which a proof stops.
_LEAST_GAIN = 0.3  # that is worth a proof
_LEAST_HOLE = 3.5  # that is worth a search
_LEAST_GAP_AT_END = 0.25
_EXPECTED = 0.6  # the share of its gap that a proof closes
_SOLVED = 1e-5  # the gap from which no better solution is sought


class BandSearch:
    """`front` has the feasible points that the island knows, its own and those from the others."""

    def __init__(
        self,
        problem: ProgrammeProblem,
        band: Band,
        front: Population,
        memory: dict[str, Any],
        rng: np.random.Generator,
        pulse: Pulse,
    ) -> None:
        self._problem = problem
        self._band = band
        self._relaxation = band.relaxation
        self._programme = band.relaxation.programme
        self._near = Neighbourhoods(band.relaxation, rng)
        self._front = front
        self._memory = memory
        self._rng = rng
        self._pulse = pulse
        if PLANES not in memory:
            memory[PLANES] = tuple(relaxed_planes(band.relaxation))

    def step(self, number: int) -> tuple[Vector | None, Aim]:
        """A solution if one is found, and what it was aimed at."""
        round_number, place = divmod(number, STEPS_PER_ROUND)
        pace = pace_of(self._relaxation.part.programme, round_number)
        turn, rest = divmod(number, _STEPS_BETWEEN_ENDS)
        is_lone = self._relaxation.objective_count == 1
        if not len(self._front):
            target = self._band.end(self._band.axes[0]) if self._band.axes and not number else self._target(GENTLE)
            return self._first(target, pace), target.aim
        claim = self._claim(pace) if place in pace.proof_steps else None
        if claim:
            return self._proved(claim, pace), Aim(self._padded(claim.weights))

        axes = self._open_axes(_LEAST_GAP_AT_END * self._gap(pace))
        if axes and (is_lone or not rest):
            move = _MOVES_AT_END[(number if is_lone else turn) % len(_MOVES_AT_END)]
            axis = axes[turn % len(axes)]
            target = self._band.end(axis)._replace(hole=self._lacks[axis])
        else:
            move = _MOVES[(number - 1) % len(_MOVES)]
            target = self._target(STEEP if self._rng.random() < _STEEP_SHARE else GENTLE)
            if is_lone or target.hole < _LEAST_HOLE * pace.gap:
                return None, target.aim
        return self._improved(target, move, round_number), target.aim

    @property
    def is_done(self) -> bool:
        """Whether it is proved that there is no solution, or that a lone objective's best is known."""
        least = self._planes.minima()
        if np.isposinf(least).any():
            return True
        return self._relaxation.objective_count == 1 and bool(self._memory.get("solved")) and len(self._front) > 0

    @property
    def _planes(self) -> Planes:
        return Planes(*self._memory[PLANES])

    def _target(self, tolls: Tolls) -> Target:
        """A place in the band or, for more than two objectives, some weights at random."""
        relaxation = self._relaxation
        if relaxation.objective_count == 1:
            return self._band.end(0)
        if relaxation.objective_count == 2:
            return self._band.target(self._front.objectives, tolls, self._rng)
        shares = self._rng.dirichlet(np.full(relaxation.objective_count, 0.7))
        weights = self._padded(shares) / relaxation.spans
        end = relaxation.corners[shares.argmax()]
        corner = relaxation.solver_at(end, self._pulse).corner(weights) or end
        return Target(Aim(weights), corner.solution)

    def _first(self, target: Target, pace: Pace) -> Vector | None:
        """Round the relaxed solution. Failing that, free more and more choices, and at last all of them."""
        for widening in (0, 1, 4, 16):
            free = self._near.small(target.aim.weights, widening * _FREED["small"])
            bounds = bounds_between(self._programme, target.relaxed[np.newaxis], free)
            effort = Effort(_NODES[0] * (1 + widening), _GAP)
            solution = branched(self._programme, bounds, target.aim, effort, None, self._pulse).solution
            if solution is not None:
                return solution
        weights = target.aim.weights[: self._relaxation.objective_count]
        return self._proved(Claim(weights), pace._replace(nodes=max(pace.nodes, 1000)))

    def _improved(self, target: Target, move: str, round_number: int) -> Vector | None:
        """A solution with other choices than the best known one, from a solve with most of those held."""
        best = self._best_for(target.aim)
        aims = self._band.neighbours(target, self._rng) if move == "cross" else []
        parents = np.array([best, target.relaxed, *map(self._best_for, aims)])
        wanted = round((1 + min(round_number, 4) / 4) * _FREED.get(move, 0))
        if move == "window":
            free = self._near.window(parents, wanted)
        elif move == "things":
            free = self._near.things(parents, wanted)
        else:
            free = self._near.small(target.aim.weights, wanted)
        bounds = bounds_between(self._programme, parents, free)
        effort = Effort((1 + round_number) * int(np.clip(_NODES_PER_HOLE * target.hole, *_NODES)), _GAP)
        # Branching on the modes would use up the nodes. The solution's piece sees to them.
        solution = branched(self._programme.without_modes, bounds, target.aim, effort, best, self._pulse).solution
        if solution is None:
            return None
        # The best may be from outside, and poorly dispatched. Then its own piece is news.
        gain = target.aim.of(self._front.objectives).min() - target.aim.of(self._values(solution))[0]
        is_new = (np.rint(solution) != best)[choices_of(self._programme)].any()
        return solution if is_new or gain > _GAP else None

    def _values(self, solution: Vector) -> Matrix:
        return self._programme.values(solution[np.newaxis])[:, : self._relaxation.objective_count]

    def _gap(self, pace: Pace) -> float:
        return pace.lone_gap if self._relaxation.objective_count == 1 else pace.gap

    def _open_axes(self, gap: float) -> list[int]:
        """Those of the band's own optima that are not proved to within this gap."""
        return [axis for axis in self._band.axes if self._lacks[axis] > gap]

    @property
    def _lacks(self) -> Vector:
        """How far each objective's best is from its bound, in spans."""
        lacks = self._front.objectives.min(axis=0) - self._planes.minima()
        return lacks / self._relaxation.end_spans[: len(lacks)]

    def _claim(self, pace: Pace) -> Claim | None:
        """What is most worth proving: in turn one of the band's own optima, and the gap in its stretch of the front."""
        count = self._relaxation.objective_count
        spans = self._relaxation.end_spans[:count]
        axes = self._open_axes(self._gap(pace))
        turn = self._memory["proofs"] = self._memory.get("proofs", -1) + 1
        claim = None
        # The first objective's optimum is what most readers look for, so it is proved first.
        if count == 2 and (not axes or turn % 2 == (axes[0] == 0)):
            claim = self._claim_in_band(pace, is_first=turn == 0)
        if claim is None and axes:
            claim = Claim(np.eye(count)[axes[turn // min(count, 2) % len(axes)]] / spans)
        return claim

    def _claim_in_band(self, pace: Pace, is_first: bool) -> Claim | None:
        """On a straight stretch of the front, neighbours would make the same claim. So at first each makes way."""
        planes, front = self._planes, self._front.objectives

        def best_in(band: Band, planes: Planes) -> Claim | None:
            spans = self._relaxation.spans[:2]
            return best_claim(planes, front, spans, band.levels(), pace.worth_of_cap, _LEAST_GAIN * pace.gap)

        for number in range(1, self._band.number if is_first else 0):
            theirs = best_in(self._band._replace(number=number), planes)
            if theirs and np.isinf(theirs.cap):
                relaxed = min(theirs.weights @ corner.values[:2] for corner in self._relaxation.corners)
                expected = relaxed + _EXPECTED * ((front @ theirs.weights).min() - relaxed)
                planes = Planes.joined([planes, Planes.of(theirs.weights, expected)])
        return best_in(self._band, planes)

    def _proved(self, claim: Claim, pace: Pace) -> Vector | None:
        front = self._front
        start = None
        if len(front):
            sums = np.where(front.objectives[:, -1] <= claim.cap, front.objectives @ claim.weights, np.inf)
            start = self._problem.wholes_in(front.variables[sums.argmin()])
        gap = self._gap(pace)
        is_of_optimum = start is None or (np.count_nonzero(claim.weights) == 1 and np.isinf(claim.cap))
        nodes = pace.nodes if is_of_optimum else pace.slant_nodes
        if self._relaxation.objective_count == 1:
            nodes *= _MORE_NODES_ALONE
        plane, solution, is_closed = proved(self._relaxation, claim, Effort(nodes, gap, True), start, self._pulse)
        self._memory[PLANES] = tuple(Planes.joined([self._planes, plane]))
        self._memory["solved"] = is_closed and gap <= _SOLVED
        return solution

    def _best_for(self, aim: Aim) -> Vector:
        return self._problem.wholes_in(self._front.variables[aim.of(self._front.objectives).argmin()])

    def _padded(self, weights: Vector) -> Vector:
        return np.pad(weights, (0, len(self._relaxation.spans) - len(weights)))
