"""The search that a user gets without asking, fitted to the problem and the budget.

benchmarks/cooperation.py has the measurements behind it.
"""

import math
from typing import TypedDict

from islands.kinds import kind_of
from islands.kinds.parts import SearchDefaults
from islands.study.settings import CompareSettings, Settings
from systems.caps import as_capped
from systems.problem import BaseProblem

POPULATION = 100
_LEAST_POPULATION = 6
_LEAST_GENERATIONS = 5  # fewer are no better than sampling at random
_AMPLE_GENERATIONS = 150
_TINY_BUDGET = 2_000
_SMALL_BUDGET = 20_000
_LEAST_FOR_THREE = 500  # evaluations, below which a third island leaves too few generations
_WHOLE_LEAD = 700  # evaluations, up to which the surrogate leads all of a run
_NO_LEAD = 20_000
_LONG_LEAD = 0.5
_LEAST_LEAD = 0.03  # about two epochs
_LEAST_BESIDE_SURROGATE = 400  # evaluations, below which no other island earns its first generation
_MOST_VARIABLES_FOR_SURROGATE = 300
_DIFFERENTIAL = ("de-high", "de-low", "relaxed")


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


def classic_mix(problem: BaseProblem) -> tuple[str, ...]:
    """The contenders of a comparison that names none, and the mix of work that was stored before it was fitted."""
    usual = kind_of(problem).search.defaults
    is_mix = len(set(usual.fixed_mix)) > 1
    return usual.fixed_mix if is_mix else (*usual.specialists, "nsga2", "sms-emoa", "moead", "mnsga2")


def _usual(problem: BaseProblem, settings: Settings) -> SearchDefaults:
    usual = kind_of(problem).search.defaults
    tables = settings.islands if isinstance(settings.islands, list) else []
    listed = [*(settings.algorithms or ()), *(table.get("algorithm") for table in tables)]
    has_others = isinstance(settings, CompareSettings) or any(each not in usual.fixed_mix for each in listed)
    return usual.for_others if has_others and usual.for_others else usual


def default_mix(problem: BaseProblem, settings: Settings) -> tuple[str, ...]:
    usual = _usual(problem, settings)
    if usual.fixed_mix or not settings.revision_rules.fits_default_search:
        return usual.fixed_mix or classic_mix(problem)
    evaluations = _fitted_evaluations(problem, settings) or usual.evaluations
    has_inequalities = problem.constraints.has_inequalities or (bool(as_capped(problem).caps) and not usual.specialists)
    is_wanted = {
        "sms-wide": True,
        "de-high": True,
        "relaxed": problem.constraints.has_equalities or (has_inequalities and evaluations >= _TINY_BUDGET),
        "de-low": evaluations >= _TINY_BUDGET,
        # Its greed pays in a short run, and its directions where few points dominate each other.
        "moead-sync": evaluations >= _LEAST_FOR_THREE and (evaluations < _SMALL_BUDGET or len(problem.objectives) > 2),
    }
    if settings.parallel or settings.order == "arrival":  # it must wait for each whole generation
        is_wanted["moead-sync"] = False
    if problem.space.permutations:  # which have no differences
        is_wanted = {name: wanted for name, wanted in is_wanted.items() if name not in _DIFFERENTIAL}
        is_wanted |= {"mnsga2": evaluations >= _TINY_BUDGET, "nsga2": True}
    names = [name for name, wanted in is_wanted.items() if wanted]
    if problem.constraints.has_equalities:  # which no other can meet, so even a lone island must be this one
        names.sort(key="relaxed".__ne__)
    lead = _lead(problem, settings)
    if not lead:
        return (*usual.specialists, *names)
    if evaluations < _LEAST_BESIDE_SURROGATE and not settings.islands:
        return ("surrogate",)
    return ("surrogate", *names) if lead >= _LONG_LEAD else (*names, "surrogate")


def search_choices(problem: BaseProblem, settings: Settings, count: int) -> Choices:
    """For `count` islands. Those that the user lists get a ring and equal shares."""
    usual = _usual(problem, settings)
    is_fitted = _is_fitted(problem, settings)
    budget = settings.budget or ("adaptive" if is_fitted else "equal")
    topology = settings.topology or ("archive" if is_fitted or usual.migrants else "ring")
    share = (_fitted_evaluations(problem, settings) or 0) // count or None
    shrinks = (is_fitted and not usual.specialists) or (is_starved(share) and not usual.fixed_mix)
    population = settings.population or (
        _fitted_population(problem, share) if shrinks else usual.population or POPULATION
    )
    if share is None:
        generations = 100
    elif budget == "adaptive" or topology == "archive":
        generations = max(round(share / population / 60), 1)
    else:  # without migration, epochs serve only to report progress
        is_watched = settings.stall or settings.callback or not problem.traits.is_vectorised
        epochs = 30 if is_watched or (count > 1 and topology != "none" and settings.migrants) else 5
        generations = max(share // population // epochs, 1 if shrinks and not settings.population else 5)
    has_own_migrants = "migrants" in settings.model_fields_set or not usual.migrants
    sends_ends = topology == "archive" and not usual.migrants
    return {
        "evaluations": _evaluations(problem, settings),
        "budget": budget,
        "topology": topology,
        "population": population,
        "migrate_every": settings.migrate_every or min(generations, 500),
        "migrants": settings.migrants if has_own_migrants else usual.migrants,
        "migrant_choice": settings.migrant_choice or ("ends" if sends_ends else "spread"),
        "lead": _lead(problem, settings) if is_fitted else settings.lead,
    }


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
