"""The search that a user gets without asking, fitted to the problem and the budget.

benchmarks/cooperation.py has the measurements behind it.
"""

import math
from typing import TypedDict

from islands.kinds import kind_of
from islands.kinds.parts import SearchDefaults
from islands.study.mix import Entry, classic_mix, fitted_mix
from islands.study.settings import CompareSettings, Settings
from systems.problem import BaseProblem

POPULATION = 100
MIGRANTS = 5
_LEAST_POPULATION = 6
_LEAST_GENERATIONS = 5  # fewer are no better than sampling at random
_AMPLE_GENERATIONS = 150
_MOST_AWAKE = 3  # islands of the default mix, as the others soon sleep
_MIGRANTS_FOR_SLEEPERS = 8  # more than others get, as they miss epochs
_WHOLE_LEAD = 700  # evaluations, up to which the surrogate leads all of a run
_NO_LEAD = 20_000
_LONG_LEAD = 0.5
_LEAST_LEAD = 0.03  # about two epochs
_LEAST_BESIDE_SURROGATE = 400  # evaluations, below which no other island earns its first generation
_MOST_VARIABLES_FOR_SURROGATE = 300


class Choices(TypedDict):
    """The settings that depend on each other, as given or as chosen."""

    evaluations: int | None
    budget: str
    topology: str
    population: int
    migrate_every: int
    migrants: int
    migrant_choice: str
    lead: float | None


def _usual(problem: BaseProblem, settings: Settings) -> SearchDefaults:
    usual = kind_of(problem).search.defaults
    tables = settings.islands if isinstance(settings.islands, list) else []
    listed = [*(settings.algorithms or ()), *(table.get("algorithm") for table in tables)]
    has_others = isinstance(settings, CompareSettings) or any(each not in usual.fixed_mix for each in listed)
    return usual.for_others if has_others and usual.for_others else usual


def default_mix(problem: BaseProblem, settings: Settings) -> list[Entry]:
    usual = _usual(problem, settings)
    if usual.fixed_mix or not settings.revision_rules.fits_default_search:
        return list(map(Entry, usual.fixed_mix or classic_mix(problem)))
    evaluations = _fitted_evaluations(problem, settings) or usual.evaluations
    mix = fitted_mix(problem, settings, evaluations)
    lead = _lead(problem, settings)
    if not lead:
        return mix
    surrogate = Entry("surrogate")
    if evaluations < _LEAST_BESIDE_SURROGATE and not settings.islands:
        return [surrogate]
    return [surrogate, *mix] if lead >= _LONG_LEAD else [*mix, surrogate]


def search_choices(problem: BaseProblem, settings: Settings, count: int) -> Choices:
    """For `count` islands. Those that the user lists get a ring and equal shares."""
    usual = _usual(problem, settings)
    is_fitted = _is_fitted(problem, settings)
    budget = settings.budget or ("adaptive" if is_fitted else "equal")
    topology = settings.topology or ("archive" if is_fitted or usual.migrants else "ring")
    population, generations = _population_and_generations(problem, settings, count, budget, topology)
    sends_ends = topology == "archive" and not usual.migrants
    return {
        "evaluations": _evaluations(problem, settings),
        "budget": budget,
        "topology": topology,
        "population": population,
        "migrate_every": settings.migrate_every or min(generations, 500),
        "migrants": _migrants(problem, settings, budget),
        "migrant_choice": settings.migrant_choice or ("ends" if sends_ends else "spread"),
        "lead": _lead(problem, settings) if is_fitted else settings.lead,
    }


def _population_and_generations(
    problem: BaseProblem, settings: Settings, count: int, budget: str, topology: str
) -> tuple[int, int]:
    """The usual size of an island, and its generations in an epoch."""
    usual = _usual(problem, settings)
    share = (_fitted_evaluations(problem, settings) or 0) // count or None
    shrinks = (_is_fitted(problem, settings) and not usual.specialists) or (is_starved(share) and not usual.fixed_mix)
    population = settings.population or (
        _fitted_population(problem, share) if shrinks else usual.population or POPULATION
    )
    if share is None:
        return population, 100
    if _may_sleep(problem, settings, budget) and not settings.islands:
        population = settings.population or _fitted_population(problem, share * count // min(count, _MOST_AWAKE))
        epochs = 70 if problem.constraints.has_inequalities else 45  # `relaxed` joins late, and then needs several
        return population, max(round(share / population / epochs), 1)
    if budget == "adaptive" or topology == "archive":
        return population, max(round(share / population / 60), 1)
    # Without migration, epochs serve only to report progress.
    is_watched = settings.stall or settings.callback or not problem.traits.is_vectorised
    epochs = 30 if is_watched or (count > 1 and topology != "none" and settings.migrants != 0) else 5
    return population, max(share // population // epochs, 1 if shrinks and not settings.population else 5)


def is_starved(evaluations: int | None) -> bool:
    """Whether they are too few for an island with the usual population."""
    return 0 < (evaluations or 0) < _LEAST_GENERATIONS * POPULATION


def _lead(problem: BaseProblem, settings: Settings) -> float | None:
    """The share of the run that the default mix's surrogate island leads, or None if the mix has none."""
    is_possible = problem.traits.may_be_slow and not problem.space.permutations
    if not is_possible or not settings.revision_rules.has_surrogate or settings.lead is not None:
        return settings.lead if is_possible else None
    evaluations = _fitted_evaluations(problem, settings)
    if not evaluations or len(problem.lower) > _MOST_VARIABLES_FOR_SURROGATE:
        return None
    fading = math.log(_NO_LEAD / evaluations) / math.log(_NO_LEAD / _WHOLE_LEAD)
    lead = round(min(max(fading, 0.0), 1.0) ** 1.5, 2)
    # With equal shares it would work to the end, whatever its lead.
    return lead if lead >= (_LONG_LEAD if settings.budget == "equal" else _LEAST_LEAD) else None


def _is_fitted(problem: BaseProblem, settings: Settings) -> bool:
    usual = _usual(problem, settings)
    is_listed = settings.algorithms or isinstance(settings.islands, list)
    return not (is_listed or usual.fixed_mix or not settings.revision_rules.fits_default_search)


def _migrants(problem: BaseProblem, settings: Settings, budget: str) -> int:
    if settings.migrants is not None:
        return settings.migrants
    if _may_sleep(problem, settings, budget):
        return _MIGRANTS_FOR_SLEEPERS
    return _usual(problem, settings).migrants or MIGRANTS


def _may_sleep(problem: BaseProblem, settings: Settings, budget: str) -> bool:
    """Whether this is the default mix, with islands that work only while they earn."""
    is_blind = _is_fitted(problem, settings) and not kind_of(problem).search.defaults.specialists
    return is_blind and budget == "adaptive" and settings.revision_rules.follows_evidence


def _evaluations(problem: BaseProblem, settings: Settings) -> int | None:
    if settings.evaluations or settings.seconds:
        return settings.evaluations
    usual = _usual(problem, settings)
    # A specialist wins three quarters of an adaptive budget, and a fifth of an equal one.
    is_led = usual.specialists and _is_fitted(problem, settings) and settings.budget != "equal"
    return usual.evaluations // (3 if is_led else 1)


def _fitted_evaluations(problem: BaseProblem, settings: Settings) -> int | None:
    return _evaluations(problem, settings) if settings.fitted_to is None else settings.fitted_to


def _fitted_population(problem: BaseProblem, share: int | None) -> int:
    """Size and generations grow alike with an island's share of the evaluations."""
    usual = kind_of(problem).search.defaults
    if share is None:
        size = POPULATION // 2
    elif usual.specialists:  # which lead the search, and gain nothing from more generations
        size = share // _LEAST_GENERATIONS
    else:
        size = 2 * round(1.5 + math.sqrt(share) / 6)
        if problem.constraints.has_repair:  # which makes rows alike, so that a small population settles too soon
            size = max(size, 2 * min(len(problem.lower), share // (2 * _AMPLE_GENERATIONS)))
    return min(max(size, _LEAST_POPULATION, 2 * len(problem.objectives)), POPULATION)
