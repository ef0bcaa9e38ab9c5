"""The workers that do an island's own work: a whole epoch, or the breeding of one generation."""

from collections.abc import Sequence
from dataclasses import dataclass

from islands.archipelago.epoch import Answers, Epoch, EpochRecord, Pulse, Request
from islands.archipelago.island import Island, Report
from islands.archipelago.stepping import epoch_from, whole_epoch
from islands.execution.evaluator import Evaluator
from islands.execution.tasks import Worker, WorkerKey

Ticket = tuple[int, int]  # an island's epoch, and how many generations of it have been told


@dataclass(frozen=True)
class EpochWorker:
    island: Island

    def __str__(self) -> str:
        return str(self.island)

    def step(self, record: EpochRecord, *, pulse: Pulse) -> Report:
        return whole_epoch(self.island, record, pulse)


class Breeder:
    """Takes epochs from one generation to the next. It keeps each island's, so that it need not be rebuilt."""

    def __init__(self, islands: Sequence[Island]) -> None:
        self._islands = islands
        self._kept: dict[int, tuple[Ticket, Epoch, EpochRecord]] = {}

    def __reduce__(self) -> tuple[type, tuple[Sequence[Island]]]:
        return Breeder, (self._islands,)

    def step(
        self, index: int, ticket: Ticket, told: EpochRecord | Answers | None, *, pulse: Pulse = lambda: None
    ) -> Request | Report | None:
        """`told` is the epoch's whole record, or only the latest answers. Returns None if that is not enough."""
        island = self._islands[index]
        kept = self._kept.pop(index, None)
        if isinstance(told, EpochRecord):
            record = told
            with island.blamed(record.state):
                epoch = epoch_from(island, record, pulse)
        elif kept and kept[0] == (ticket[0], ticket[1] - 1):
            _, epoch, record = kept
            with island.blamed(record.state):
                epoch.tell(told)
        else:
            return None
        with island.blamed(record.state):
            if epoch.is_over:
                return epoch.finish()
            self._kept[index] = ticket, epoch, record
            return epoch.ask()


def workers_of(islands: Sequence[Island]) -> dict[WorkerKey, Worker]:
    """One for each island. A problem that may be slow also gets the two that part breeding from evaluating."""
    workers: dict[WorkerKey, Worker] = {island.index: EpochWorker(island) for island in islands}
    if islands[0].problem.traits.may_be_slow:
        workers["breeder"] = Breeder(islands)
        workers["evaluator"] = Evaluator(islands[0].problem)
    return workers
