"""Settle how many evaluations a run keeps under way, and say what a user should know of that."""

from collections.abc import Iterator

from islands.archipelago.coordinator import Archipelago
from islands.archipelago.island import Island
from islands.archipelago.width import Width
from islands.study.settings import Settings
from systems.errors import InputError
from systems.reading.session import current_reading

_LEAST_ROUNDS = 8  # of evaluations side by side, below which a search learns little


def automatic_parallel(settings: Settings) -> int:
    workers = settings.workers_within_reach()
    if not workers:
        raise InputError(
            "parallel is auto, but no node of the cluster can take an evaluation yet. Give a number, or say with "
            "--cpus how far the cluster may grow."
        )
    most = max((settings.evaluations or 0) // _LEAST_ROUNDS, 1) if settings.evaluations else workers
    if workers > most:
        current_reading().note(
            f"{workers:,} evaluations could run at once, but the budget would then leave too few rounds to learn "
            f"from. So parallel is {most:,}."
        )
    return min(workers, most)


def width_of(settings: Settings, islands: list[Island]) -> Width | None:
    is_by_arrival = settings.order == "arrival"
    if isinstance(settings.parallel, int):
        return Width(settings.parallel, is_by_arrival)
    return Width(sum(island.brood for island in islands), is_by_arrival) if is_by_arrival else None


def notices_of_width(archipelago: Archipelago) -> Iterator[str]:
    width = archipelago.width
    if not width:
        return
    if not archipelago.islands[0].problem.traits.may_be_slow:
        yield (
            "This problem's evaluations are quick, so each island makes its own, and --parallel and --order gain no "
            "time."
        )
        return
    waiting = dict.fromkeys(island.label for island in archipelago.islands if not island.algorithm.overlaps)
    if waiting:
        yield f"--parallel and --order do not apply to {', '.join(waiting)}: each waits for its whole generation."
    if width.is_by_arrival:
        yield (
            "Evaluations were taken in the order in which they came back, so the seed alone does not give this front "
            "again. That order is saved with the evaluations, and `resume` follows it."
        )
    rounds = (archipelago.evaluations or _LEAST_ROUNDS * width.parallel) / width.parallel
    if rounds < _LEAST_ROUNDS:
        yield (
            f"With {width.parallel:,} evaluations at once, the budget lasts for about {max(round(rounds), 1)} rounds, "
            "which leaves the search little to learn from. Lower --parallel, or raise --evaluations."
        )
