"""How hard an island works on a programme of some size. All of it is counted in steps and nodes, never in time."""

from typing import NamedTuple

from systems.programme import Programme

EVALUATIONS_PER_STEP = 100
STEPS_PER_ROUND = 14  # a default search is one round
CONVEX_GENERATIONS = 12  # in a default search of a convex front
GENERATIONS_TO_ARRIVE = 2  # for what one island finds to reach the others
_ENTRIES_PER_GENERATION = 800_000
_MOST_NUMBERS_KEPT = 750_000  # by an island, whose designs are copied several times in each epoch


class Pace(NamedTuple):
    """The gaps are shares of the front's span, or of a tenth of a lone objective."""

    proof_steps: tuple[int, ...]  # those of a round that solve the whole programme
    nodes: int  # for such a solve of one objective alone
    slant_nodes: int  # and of a weighted sum, whose bound gains little after the first few
    lone_gap: float  # at which it stops, with one objective
    gap: float  # and with more
    worth_of_cap: float  # for how much of its gain a solve under a cap counts, as it takes longer


# By the most whole columns that are free.
_PACES = {
    120: Pace((1, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13), 1000, 500, 1e-7, 1e-4, 0.7),
    1_200: Pace((4, 10), 300, 60, 1e-6, 2e-3, 0.1),
    4_500: Pace((8,), 300, 120, 5e-3, 3e-3, 0.0),
    20_000: Pace((12,), 1, 1, 4e-2, 1e-2, 0.0),
}
_WITHOUT_PROOFS = Pace((), 1, 1, 4e-2, 1e-2, 0.0)
_MORE_NODES = 40


def pace_of(programme: Programme, round_number: int) -> Pace:
    """Each later round has more nodes and smaller gaps, so that a larger budget tightens the proof."""
    size = programme.is_whole.sum()
    pace = next((pace for most, pace in _PACES.items() if size <= most), _WITHOUT_PROOFS)
    factor = (1 + round_number) ** 2
    return Pace(
        pace.proof_steps or ((STEPS_PER_ROUND - 1,) if round_number >= 2 else ()),
        pace.nodes * factor + _MORE_NODES * (factor - 1),
        pace.slant_nodes * factor + _MORE_NODES * (factor - 1),
        pace.lone_gap / factor,
        pace.gap / factor,
        max(pace.worth_of_cap, min(0.1 * round_number, 0.5)),
    )


def most_designs(variable_count: int) -> int:
    """How many an island keeps, and how many a step gives. Large designs are fewer, to save memory."""
    return min(max(_MOST_NUMBERS_KEPT // variable_count, 10), EVALUATIONS_PER_STEP)


def convex_generation(entries: int, islands: int) -> int:
    """How many solves make an island's generation, for a linear programme with so many entries in its matrix."""
    return min(max(_ENTRIES_PER_GENERATION // max(entries * islands, 1), 4), 50)
