"""The job behind `islands run`: one coordinator, with each island on a worker of its own."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from islands.backends import Backend, Worker
from islands.coordinator import Coordinator
from islands.job import Job
from islands.plan import Plan
from islands.results.assemble import assemble_result
from islands.results.proof_section import ProofSection
from islands.results.result import Result
from islands.words import counted
from operators.population import Population


class Cooperation(Job):
    command = "run"
    plan: Plan

    def __init__(self, plan: Plan) -> None:
        self.plan, self.notices = plan, []
        self._coordinator = Coordinator(plan)

    @property
    def workers(self) -> Sequence[Worker]:
        return self.plan.islands

    @property
    def evaluations(self) -> int:
        return self._coordinator.evaluations

    def run(self, backend: Backend, on_progress: Callable[[], None]) -> None:
        for _ in self._coordinator.epochs_on(backend):
            self.seconds = self._coordinator.seconds
            on_progress()

    def snapshot(self) -> dict[str, Any]:
        return self._coordinator.snapshot()

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._coordinator.restore(snapshot)
        self.seconds = self._coordinator.seconds

    def result(self, proof_section: ProofSection, extras: dict[str, Any]) -> Result:
        return assemble_result(self._coordinator, proof_section, extras)

    def setup(self) -> Any:
        return self.plan.description()

    def least_budgets(self) -> dict[str, float]:
        return self._coordinator.least_budgets

    def sample(self) -> Population:
        return self._coordinator.archive.points

    def opening(self) -> str:
        return counted(len(self.plan.islands), "island")

    def status(self) -> str:
        front, problem = self._coordinator.archive.points.objectives, self.plan.problem
        if not len(front):
            return f"{self.evaluations:,} evaluations, nothing feasible yet"
        best = zip(problem.objectives, front.min(axis=0) * problem.signs, strict=True)
        return f"{self.evaluations:,} evaluations, best " + ", ".join(f"{name} {value:.7g}" for name, value in best)

    def fraction_done(self) -> float:
        settings = self.plan.settings
        spent = self.evaluations / (settings.evaluations or math.inf)
        return min(1.0, max(spent, self.seconds / (settings.seconds or math.inf)))
