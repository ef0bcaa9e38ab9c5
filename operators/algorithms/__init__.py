"""The algorithms. A new one needs its file and a line in the table below."""

from importlib import import_module

from operators.algorithm import Algorithm
from systems.caps import CappedProblem
from systems.errors import look_up
from systems.problem import BaseProblem

# Imported on demand, so that a run compiles only the kernels that it uses.
ALGORITHMS = {
    "lagrange": "Lagrange",
    "opf": "Opf",
    "bands": "Bands",
    "surrogate": "Surrogate",
    "nsga2": "Nsga2",
    "nsga2-dcd": "Nsga2Dcd",
    "mnsga2": "Mnsga2",
    "nsga2-acd": "Nsga2Acd",
    "nsga2-eda": "Nsga2Eda",
    "mode-rdc": "ModeRdc",
    "mopso": "Mopso",
    "spea2": "Spea2",
    "nsga3": "Nsga3",
    "moead": "Moead",
    "moead-sync": "MoeadSync",
    "sms-emoa": "SmsEmoa",
    "sms-wide": "SmsWide",
    "de-high": "DeHigh",
    "de-low": "DeLow",
    "de-mean": "DeMean",
    "cma-es": "CmaEs",
    "relaxed": "Relaxed",
    "mo-cma-es": "MoCmaEs",
    "pseudo-nsga": "PseudoNsga",
    "nsga": "Nsga",
    "mosa": "Mosa",
    "motabu": "Motabu",
    "rcga": "Rcga",
}
# Where another class does an algorithm's work on some kind of problem: by that kind, its module and its name.
BY_KIND = {
    "lagrange": {"schedule": ("lagrange_schedule", "ScheduleLagrange")},
    "bands": {
        "commitment": ("bands_commitment", "CommitmentBands"),
        "schedule": ("bands_schedule", "ScheduleBands"),
        "linear": ("bands_convex", "ConvexBands"),
    },
}


def algorithm_named(name: str) -> type[Algorithm]:
    """The class of a bundled algorithm, which you can subclass to make a variant of it.

    Args:
        name: The name of an algorithm, as `islands list` shows it.

    Returns:
        A subclass of `Algorithm`.

    Raises:
        InputError: No bundled algorithm has that name.

    >>> class Halving(islands.algorithm_named("nsga2")):
    ...     def equip(self, toolbox):
    ...         super().equip(toolbox)
    ...         toolbox.register("mutate", lambda variables: variables / 2)
    >>> islands.run("zdt1", algorithms=[Halving], evaluations=200).summary["contribution"]
    {'Halving': 100.0}
    """
    return _imported(name.replace("-", "_"), look_up("algorithm", name, ALGORITHMS))


def algorithm_for(algorithm: type[Algorithm], problem: BaseProblem) -> type[Algorithm]:
    """The class that does an algorithm's work on a problem. Only bundled, structure-aware ones have others."""
    package, _, module = algorithm.__module__.rpartition(".")
    if package != __name__ or not algorithm.structure_aware:
        return algorithm
    facts = problem.facts()
    stand_in = BY_KIND.get(module, {}).get("linear" if facts.get("is_linear") else facts.get("kind", ""))
    if stand_in:
        algorithm = _imported(*stand_in)
    if isinstance(problem, CappedProblem) and problem.has_ceilings and not algorithm.keeps_caps:
        from operators.algorithms.capped import under_caps

        algorithm = under_caps(algorithm)
    return algorithm


def _imported(module: str, class_name: str) -> type[Algorithm]:
    return getattr(import_module(f"{__name__}.{module}"), class_name)
