"""A comparison on several problems: the runs of all of them share the workers and the checkpoints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from islands.archipelago.coordinator import Snapshot
from islands.common.phrases import counted
from islands.comparison.suite import assemble_suite
from islands.errors import IslandError, NothingFeasibleError
from islands.execution.backend import Backend, Worker
from islands.jobs.compare import Comparison, Runner, deal_runs
from islands.jobs.job import Job, RunKey, SuiteCheckpoint
from islands.results.record import Ending, SuiteRecord
from systems.errors import InputError
from systems.problem import BaseProblem

SuiteKey = tuple[str, RunKey]  # with the problem's name


@dataclass(frozen=True)
class SuiteRunner:
    runners: dict[str, Runner]

    def __str__(self) -> str:
        return "a worker of the comparison"

    def step(self, snapshot: Snapshot | None, orders: tuple[SuiteKey, float], *, pulse: Callable[[], None]) -> Snapshot:
        (name, key), seconds = orders
        try:
            return self.runners[name].step(snapshot, (key, seconds), pulse=pulse)
        except (InputError, IslandError) as error:
            raise type(error)(f"{name}, {error}") from None


class SuiteJob(Job):
    command = "compare"

    def __init__(self, parts: dict[str, Comparison]) -> None:
        self._parts, self.notices = parts, []
        self.setup = next(iter(parts.values())).setup
        self._runner = SuiteRunner({name: part.runner for name, part in parts.items()})
        self._run_count = sum(part.run_count for part in parts.values())

    @property
    def problems(self) -> Sequence[BaseProblem]:
        return [part.setup.problem for part in self._parts.values()]

    @property
    def workers(self) -> Sequence[Worker]:
        return [self._runner]

    @property
    def lanes(self) -> int:
        return max(len(self.unfinished()), 1)

    @property
    def evaluations(self) -> int:
        return sum(part.evaluations for part in self._parts.values())

    def run(self, backend: Backend, on_progress: Callable[[], None]) -> None:
        deal_runs(self, backend, on_progress)

    def unfinished(self) -> list[SuiteKey]:
        """Seed by seed, so that work that is cut short covers every problem."""
        keys = [(name, key) for name, part in self._parts.items() for key in part.unfinished()]
        return sorted(keys, key=lambda each: each[1][1])

    def state_of(self, key: SuiteKey) -> Snapshot | None:
        return self._parts[key[0]].state_of(key[1])

    def keep(self, key: SuiteKey, snapshot: Snapshot) -> bool:
        return self._parts[key[0]].keep(key[1], snapshot)

    def checkpoint(self) -> SuiteCheckpoint:
        problems = {name: part.checkpoint() for name, part in self._parts.items()}
        return {"command": self.command, "problems": problems, "seconds": self.seconds, "notices": self.notices}

    def result(self, ending: Ending) -> SuiteRecord:
        results, left_out = {}, []
        for name, part in self._parts.items():
            part.seconds = part.seconds_of_runs
            try:
                results[name] = part.result(ending)
            except NothingFeasibleError as error:
                left_out.append(f"{name} is left out of the tables: {error}")
        if not results:
            raise NothingFeasibleError(" ".join(left_out))
        return assemble_suite(results, ending | {"notices": self.notices + ending["notices"] + left_out}, self.seconds)

    def opening(self) -> str:
        return f"{counted(self._run_count, 'run')} on {len(self._parts)} problems"

    def status(self) -> str:
        return f"{self._run_count - len(self.unfinished()):,} of {counted(self._run_count, 'run')} finished"

    def fraction_done(self, evaluations: int = 0) -> float:
        return sum(part.fraction_done() * part.run_count for part in self._parts.values()) / self._run_count


def comparison_job(parts: dict[str, Comparison]) -> Job:
    return SuiteJob(parts) if len(parts) > 1 else next(iter(parts.values()))
