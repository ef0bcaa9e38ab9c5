"""`bands` for a schedule without a commitment to choose. docs/explanation/proof.md has the method."""

from operators.algorithms.bands_convex import ConvexBands
from operators.long_schedule.front import schedule_sums
from operators.long_schedule.sums import refusal
from operators.programme.sandwich import Tolerance
from operators.programme.solves import WeightedSums
from systems.caps import as_capped, uncapped
from systems.problem import BaseProblem

_AREA_FOR_ONE_POINT = 0.02  # the solves need be no closer than a front of so few points can show


class ScheduleBands(ConvexBands):
    @classmethod
    def refusal(cls, problem: BaseProblem) -> str | None:
        return refusal(uncapped(problem))

    def weighted_sums(self) -> WeightedSums:
        return schedule_sums(as_capped(self.problem), self.pulse)

    def tolerance(self) -> Tolerance:
        return Tolerance(area=_AREA_FOR_ONE_POINT / uncapped(self.problem).most_front_points, share=1.0)
