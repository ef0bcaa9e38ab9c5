"""The job behind `islands run`: one coordinator, with each island on a worker of its own."""

import math
import time
from collections.abc import Callable, Sequence

from islands.analysis.bound import Prover
from islands.archipelago.coordinator import Coordinator, Snapshot
from islands.archipelago.failures import failure_facts
from islands.archipelago.island import IslandFacts
from islands.common.phrases import counted
from islands.execution.backend import Backend, Worker
from islands.jobs.job import ProblemJob
from islands.results.answers import with_answers
from islands.results.assembly import front_section, front_table, nothing_feasible, opening_section, users_order
from islands.results.record import Ending, Record, Summary
from islands.study.setup import RunSetup
from operators.hypervolume import Scale, hypervolume
from operators.population import Population


class Run(ProblemJob):
    command = "run"
    setup: RunSetup

    def __init__(self, setup: RunSetup) -> None:
        super().__init__(setup)
        self._coordinator = Coordinator(setup.archipelago, may_give_up=True)
        self._started = math.inf

    @property
    def workers(self) -> Sequence[Worker]:
        return self.setup.archipelago.islands

    @property
    def evaluations(self) -> int:
        return self._coordinator.evaluations

    def run(self, backend: Backend, on_progress: Callable[[], None]) -> None:
        self._started = time.monotonic() - self.seconds
        for _ in self._coordinator.epochs_on(backend):
            self.seconds = self._coordinator.seconds
            on_progress()

    def halt(self) -> None:
        self._coordinator.is_halted = True

    def snapshot(self) -> Snapshot:
        return self._coordinator.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self._coordinator.restore(snapshot)
        self.seconds = self._coordinator.seconds

    def _assembled(self, prover: Prover, ending: Ending) -> Record:
        run, problem, archive = self._coordinator, self.setup.problem, self._coordinator.archive.pruned()
        if not len(archive.points):
            raise nothing_feasible(self.setup, run, run.evaluations)
        order = users_order(archive.points.objectives, problem.signs)
        points, finders, scale = archive.points.take(order), archive.finders[order], Scale.of(archive.points.objectives)
        summary: Summary = {
            **opening_section("run", self.setup),
            "islands": [
                {**island, "evaluations": state.evaluations}
                for island, state in zip(self.algorithms(), run.states, strict=True)
            ],
            "evaluations": run.evaluations,
            **failure_facts(state.tally for state in run.states),
            "ended_by": (run.ended_by or "seconds") if ending["finished"] else None,
            "seconds": run.seconds,
            **front_section(points.objectives, problem.objectives, problem.signs, finders, archive.labels),
            "convergence": {
                "evaluations": [evaluations for _, evaluations, _ in run.history.snapshots],
                "hypervolume": [hypervolume(front, scale, roughly=True) for *_, front in run.history.snapshots],
            },
            **prover(points.variables, points.objectives),
            **ending,
            "notices": ending["notices"] + problem.notices(points.variables),
        }
        front = front_table(run.archipelago.islands, points)
        result = Record(front=front, summary=summary, history=run.history.table(), network_json=problem.network_json)
        return with_answers(result, problem, points.variables)

    def algorithms(self) -> list[IslandFacts]:
        return self.setup.archipelago.facts()

    def least_budgets(self) -> dict[str, float]:
        return self._coordinator.least_budgets

    def sample(self) -> Population:
        return self._coordinator.archive.points

    def opening(self) -> str:
        return counted(len(self.setup.archipelago.islands), "island")

    def status(self) -> str:
        front, problem = self._coordinator.archive.points.objectives, self.setup.problem
        if not len(front):
            return "nothing feasible yet" if self.evaluations else "in the first epoch"
        best = zip(problem.objectives, front.min(axis=0) * problem.signs, strict=True)
        return "best " + ", ".join(f"{name} {value:.7g}" for name, value in best)

    def fraction_done(self, evaluations: int = 0) -> float:
        by_clock = max(time.monotonic() - self._started, 0.0) / self.setup.archipelago.seconds
        return max(self._coordinator.fraction_done(evaluations), min(by_clock, 1.0))
