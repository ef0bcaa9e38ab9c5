"""How a schedule is searched and proved: a day by `lagrange`, and a long horizon by `bands`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from islands.kinds.parts import Filling, SearchDefaults
from islands.kinds.plant import PlantGuide
from operators.hypervolume import Scale
from operators.plant.proof.bound import Proof, Prover, spread_normals
from operators.population import Population
from systems.arrays import Matrix
from systems.caps import Cap, CappedProblem
from systems.reading.session import current_reading
from systems.revisions import Rules

if TYPE_CHECKING:
    from operators.programme.solves import Solves
    from systems.dispatch.schedule.problem import ScheduleProblem

_LONGEST_DAY = 25  # periods
_MANY_OUTPUTS = 5_000  # from which IPOPT is slow, and so is the model of prices
_TOO_MANY_TO_ANNEAL = 10_000
_OUTPUTS_SOLVED_IN_SPACE = 200_000  # over all solves, for more than two objectives
_SLANTS = 5


class ScheduleGuide(PlantGuide):
    problem: "ScheduleProblem"

    @property
    def defaults(self) -> SearchDefaults:
        """No black-box algorithm comes near either of these."""
        defaults = super().defaults._replace(archive=self.problem.most_front_points)
        count = len(self.problem.objectives)
        if self.problem.is_smooth and count == 1:  # one solve is all that it takes
            defaults = defaults._replace(fixed_mix=("lagrange",), evaluations=500)
        else:
            defaults = defaults._replace(fixed_mix=("lagrange", "lagrange"), evaluations=40_000)
        if not self._suits_bands:
            return defaults
        from operators.programme.pace import CONVEX_GENERATIONS

        solves = {1: 4, 2: 72}.get(count) or int(np.clip(_OUTPUTS_SOLVED_IN_SPACE / self._outputs, 48, 1_000))
        return defaults._replace(
            specialists=("bands",) if self._is_large else defaults.specialists,
            fixed_mix=("bands",),
            evaluations=solves,
            migrants=count,
            population=max(solves // CONVEX_GENERATIONS, 4),
            for_others=defaults,
        )

    @property
    def _outputs(self) -> int:
        return len(self.problem.lower)

    @property
    def _suits_bands(self) -> bool:
        from operators.long_schedule.sums import is_piecewise_linear, refusal
        from systems.dispatch.curves import hinges_of

        problem = self.problem
        count = len(problem.objectives)
        if not problem.may_go_to_bands or refusal(problem):
            return False
        is_long = len(problem.periods.hours) > _LONGEST_DAY
        if not problem.is_smooth:
            return is_long and self._outputs > _TOO_MANY_TO_ANNEAL
        if is_long:
            # Straight pieces come only slowly to the least loss.
            return (count > 1 and "loss" not in self.capped.wide.objectives) or self._outputs > _MANY_OUTPUTS
        has_corners = is_piecewise_linear(problem) or hinges_of(problem.curves)[1].any()
        return count > 2 and bool(has_corners) and not problem.has_losses

    @property
    def _is_large(self) -> bool:
        return self._outputs > _MANY_OUTPUTS and self._suits_bands

    def under_caps(self, caps: Sequence[Cap], revision_rules: Rules) -> CappedProblem[Any]:
        return CappedProblem(self.problem, caps) if self._is_large else super().under_caps(caps, revision_rules)

    def require_feasible(self) -> None:
        """The reader has seen to that. But a user should know at once of a size that is out of reach."""
        from operators.long_schedule.sums import refusal

        if self._outputs <= _TOO_MANY_TO_ANNEAL or (self._suits_bands and self.problem.is_smooth):
            return
        size = f"With {self._outputs:,} outputs (units x periods)"
        if self._suits_bands:
            current_reading().warn(
                f"{size}, valve points, zones and non-convex costs are followed only roughly, so expect a wider "
                f"proved gap. To avoid that, run at most {_TOO_MANY_TO_ANNEAL // len(self.problem.units):,} periods "
                "at a time."
            )
        else:
            cause = refusal(self.problem)
            current_reading().warn(
                f"{size}, this search may take hours and many gigabytes{f', since {cause}' if cause else ''}. "
                "Run fewer periods at a time, with --days."
            )

    def filling(self, points: Population, memories: Sequence[Mapping[str, Any]], most: int) -> Filling | None:
        from operators.long_schedule.front import blended
        from operators.programme.filling import blends_between
        from operators.programme.solves import Solves

        solves = Solves.in_memories(memories)
        if solves is None:
            return None
        blends = blends_between(
            points.objectives, solves, most - len(points) if points.objectives.shape[1] < 3 else most
        )
        variables = np.empty((len(blends.parents), self._outputs))
        for place, (parents, shares) in enumerate(zip(*blends, strict=True)):
            variables[place] = blended(self.problem, points.variables[parents], shares)
        outcomes = self.capped.with_excess(self.capped.outcomes(variables))
        filled = points + Population(*outcomes[:3], points.origin[blends.main_parents], outcomes.extras or None)
        return Filling(self.problem, filled if filled.feasible.all() else filled.where(filled.feasible))

    def prover(self, evaluations: int | None = None) -> Prover:
        from operators.plant.proof.schedule import prove

        return self._prove_afresh if self._is_large else self._with_prices(prove, evaluations)

    def with_islands_proofs(self, prover: Prover, memories: Sequence[Mapping[str, Any]]) -> Prover:
        from operators.programme.solves import Solves

        solves = Solves.in_memories(memories)
        return partial(self._prove_by, solves) if solves else prover

    def _prove_afresh(self, variables: Matrix, front: Matrix) -> Proof:
        """For a large front that `bands` did not find."""
        from operators.long_schedule.front import schedule_sums
        from operators.programme.solves import Solves

        sums = schedule_sums(self.capped, lambda: None)
        solves = [sums.end(axis, None).solves for axis in range(front.shape[1])]
        for weights in spread_normals(_SLANTS) / Scale.of(front).span if front.shape[1] == 2 else ():
            solves.append(sums.least(weights, None).solves)
        return self._prove_by(Solves.joined(solves), variables, front)

    def _prove_by(self, solves: "Solves", variables: Matrix, front: Matrix) -> Proof:
        from operators.long_schedule.front import solved_prices
        from operators.plant.proof.prices import plant_prices, with_prices
        from operators.programme.planes import bound_of

        proof: Proof = {"bound": bound_of(solves.planes, self.capped.objectives, front), "no_proof": None}
        if self._outputs > _MANY_OUTPUTS:
            return proof | {"prices": solved_prices(self.capped, solves)}
        return with_prices(lambda *_: proof, partial(plant_prices, self.capped))(variables, front)
