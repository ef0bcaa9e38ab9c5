"""One file per algorithm. A new one needs its file and a line in the table below."""

from importlib import import_module

from operators.algorithm import Algorithm
from systems.errors import look_up

# Imported on demand, so that a run compiles only the kernels that it uses.
ALGORITHMS = {
    "lagrange": "Lagrange",
    "opf": "Opf",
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
    "relaxed": "Relaxed",
    "mo-cma-es": "MoCmaEs",
    "pseudo-nsga": "PseudoNsga",
    "nsga": "Nsga",
    "mosa": "Mosa",
    "motabu": "Motabu",
    "rcga": "Rcga",
}


def algorithm_named(name: str) -> type[Algorithm]:
    """The class of a bundled algorithm, to subclass for a variant of it."""
    class_name = look_up("algorithm", name, ALGORITHMS)
    return getattr(import_module(f"{__name__}.{name.replace('-', '_')}"), class_name)
