"""What differs between kinds of problem. A new kind needs a module here, and a place in the list below."""

from islands.kinds.dispatch import Dispatch, NetworkDispatch
from islands.kinds.functions import Benchmark, Functions, OutsideFronts
from islands.kinds.kind import Kind
from islands.kinds.planning import Planning
from islands.kinds.schedule import Schedule
from systems.about import SystemFacts
from systems.problem import BaseProblem

KINDS: list[type[Kind]] = [NetworkDispatch, Dispatch, Schedule, Planning, Benchmark, Functions, OutsideFronts]


def kind_of(subject: BaseProblem | SystemFacts) -> Kind:
    """Of a problem, or of what a stored summary says about one."""
    system, problem = (subject.description(), subject) if isinstance(subject, BaseProblem) else (subject, None)
    return next((kind for kind in KINDS if kind.covers(system)), Kind)(system, problem)
