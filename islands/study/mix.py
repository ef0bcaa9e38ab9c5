"""The islands that a user gets without asking. They follow the kinds of variable, and the run finds out which pay.

benchmarks/cooperation.py has the measurements behind them.
"""

from dataclasses import dataclass, field
from typing import Any, get_args

from islands.kinds import kind_of
from islands.study.settings import Settings
from operators.variation.compiled_combinatorial import Move
from systems.caps import as_capped
from systems.problem import BaseProblem

# Evaluations, below which more islands would spend too much on their first generations.
_LEAST_FOR_THREE = 500
_LEAST_FOR_ALL = 2_000
_SHORT_RUN = 20_000
_MANY_VARIABLES = 50
_DIFFERENTIAL = ("de-high", "de-low", "relaxed")


@dataclass(frozen=True)
class Entry:
    """One island of a mix."""

    algorithm: str
    least_evaluations: int = 0  # of a run that has it
    size: float = 1.0  # of its population, as a multiple of the usual one
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def is_plain(self) -> bool:
        """Whether its algorithm's name says all."""
        return self.size == 1 and not self.settings

    def table(self, population: int, objectives: int) -> dict[str, Any]:
        """As a study would list it."""
        size = max(2 * round(population * self.size / 2), 2 * objectives, 4)
        return {"algorithm": self.algorithm, **({} if self.size == 1 else {"population": size}), **self.settings}


def classic_mix(problem: BaseProblem) -> tuple[str, ...]:
    """The contenders of a comparison that names none, and the mix of work that was stored before it was fitted."""
    usual = kind_of(problem).search.defaults
    is_mix = len(set(usual.fixed_mix)) > 1
    return usual.fixed_mix if is_mix else (*usual.specialists, "nsga2", "sms-emoa", "moead", "mnsga2")


def fitted_mix(problem: BaseProblem, settings: Settings, evaluations: int) -> list[Entry]:
    """Without the surrogate. The most useful come first, for a user who wants fewer islands."""
    specialists = kind_of(problem).search.defaults.specialists
    is_wide = bool(settings.parallel) or settings.order == "arrival"
    if specialists or not settings.revision_rules.follows_evidence:
        mix = [*map(Entry, specialists), *_by_budget(problem, evaluations, is_wide)]
    elif problem.space.permutations:
        mix = _for_permutations(is_wide)
    elif 2 * len(problem.space.bits) > len(problem.lower):
        mix = _for_bits(problem, is_wide)
    else:
        mix = _for_numbers(problem, is_wide)
    mix = [entry for entry in mix if evaluations >= entry.least_evaluations]
    if problem.constraints.has_equalities:  # which no other can meet, so even a lone island must be this one
        mix.sort(key=lambda entry: entry.algorithm not in (*specialists, "relaxed"))
    return mix


def _for_numbers(problem: BaseProblem, is_wide: bool) -> list[Entry]:
    space, has_equalities = problem.space, problem.constraints.has_equalities
    mix = [Entry("sms-wide"), Entry("de-high")]
    if has_equalities or problem.constraints.has_inequalities or as_capped(problem).caps:
        mix.append(Entry("relaxed", 0 if has_equalities else _LEAST_FOR_ALL))
    mix.append(Entry("de-low", _LEAST_FOR_ALL))
    if not is_wide:  # it must wait for each whole generation
        mix.append(Entry("moead-sync", _LEAST_FOR_THREE))
    if len(space.lower) > _MANY_VARIABLES:
        mix.append(Entry("de-mean", _LEAST_FOR_ALL))
    elif not (len(space.bits) or len(space.categories.positions) or has_equalities or is_wide):
        mix.append(Entry("cma-es", _LEAST_FOR_ALL))
    return mix


def _for_permutations(is_wide: bool) -> list[Entry]:
    """Which move suits a permutation depends on what it means, so each gets a small, greedy island."""
    greedy = "nsga2" if is_wide else "moead-sync"
    movers = [
        Entry(greedy, _LEAST_FOR_THREE, 0.6, {"label": move, "discrete_move": move, "crossover_rate": 0.0})
        for move in get_args(Move)
    ]
    return [Entry(greedy), Entry("sms-wide"), *movers]


def _for_bits(problem: BaseProblem, is_wide: bool) -> list[Entry]:
    greedy = "sms-emoa" if is_wide else "moead-sync"
    mix = [
        Entry(greedy, size=2.0),
        Entry(greedy, settings={"label": "exchange", "discrete_move": "exchange"}),
        Entry("nsga2", _LEAST_FOR_THREE, 2.0),
        Entry("sms-wide", _LEAST_FOR_ALL),
    ]
    return [*mix, Entry("relaxed")] if problem.constraints.has_equalities else mix


def _by_budget(problem: BaseProblem, evaluations: int, is_wide: bool) -> list[Entry]:
    """The few islands beside a specialist, which leads the search. Runs that were stored earlier have them too."""
    has_specialists = bool(kind_of(problem).search.defaults.specialists)
    has_inequalities = problem.constraints.has_inequalities or (bool(as_capped(problem).caps) and not has_specialists)
    is_wanted = {
        "sms-wide": True,
        "de-high": True,
        "relaxed": problem.constraints.has_equalities or (has_inequalities and evaluations >= _LEAST_FOR_ALL),
        "de-low": evaluations >= _LEAST_FOR_ALL,
        # Its greed pays in a short run, and its directions where few points dominate each other.
        "moead-sync": not is_wide
        and evaluations >= _LEAST_FOR_THREE
        and (evaluations < _SHORT_RUN or len(problem.objectives) > 2),
    }
    if problem.space.permutations:  # which have no differences
        is_wanted = {name: wanted for name, wanted in is_wanted.items() if name not in _DIFFERENTIAL}
        is_wanted |= {"mnsga2": evaluations >= _LEAST_FOR_ALL, "nsga2": True}
    return [Entry(name) for name, wanted in is_wanted.items() if wanted]
