"""What differs between kinds of problem. A new kind needs a module here, and a place in the list below."""

from islands.kinds.commitment import CommitmentKind
from islands.kinds.dispatch import DispatchKind, NetworkKind
from islands.kinds.functions import BenchmarkKind, FunctionsKind, OutsideFronts
from islands.kinds.kind import Kind
from islands.kinds.planning import PlanningKind
from islands.kinds.pypsa import PypsaKind
from islands.kinds.schedule import ScheduleKind
from systems.about import SystemFacts
from systems.problem import BaseProblem

KINDS: list[type[Kind]] = [
    NetworkKind,
    DispatchKind,
    ScheduleKind,
    CommitmentKind,
    PlanningKind,
    PypsaKind,
    BenchmarkKind,
    FunctionsKind,
    OutsideFronts,
]


def kind_of(subject: BaseProblem | SystemFacts) -> Kind:
    """The kind of a problem, or of what a stored summary says about one."""
    system, problem = (subject.description(), subject) if isinstance(subject, BaseProblem) else (subject, None)
    return next((kind for kind in KINDS if kind.covers(system)), Kind)(system, problem)
