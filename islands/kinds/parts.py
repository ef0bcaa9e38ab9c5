"""What a kind knows of a problem that is at hand, in three small interfaces. Each default offers nothing special."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from operators.plant.proof.bound import Prover, no_proof
from operators.population import Population
from systems.about import SystemFacts
from systems.arrays import Mask, Matrix, Vector
from systems.caps import Cap, CappedProblem, as_capped, uncapped
from systems.errors import InputError
from systems.problem import BaseProblem
from systems.revisions import Rules

if TYPE_CHECKING:  # a run of another kind must not load their kernels
    from operators.algorithm import Algorithm
    from systems.dispatch.breaches import Breach
    from systems.network.view import NetworkView


class Part:
    """One side of a kind. `problem` is without its caps, and None for a stored result."""

    def __init__(self, system: Any, problem: Any) -> None:
        self.system: SystemFacts = system
        self.problem: BaseProblem = uncapped(problem)
        self._as_given = problem

    @cached_property
    def capped(self) -> CappedProblem[Any]:
        """The problem with its caps, which may be none."""
        return as_capped(self._as_given)


class Designs(Part):
    """Reads and audits designs from outside: those of `--start`, `check` and `pool`."""

    @property
    def unaudited_variable_count(self) -> int:
        """How many variables an outside point has, if it may be taken on trust while its problem is not at hand."""
        return 0

    def variable_names(self) -> list[str]:
        """The columns from which an outside point can be audited; none if it cannot."""
        return list(self.problem.columns(self.problem.lower[np.newaxis]))

    def column_measure(self, name: str) -> str | None:
        """The measure in which a table's column for one of the variables is read."""
        return {"p": "MW", "q": "Mvar", "v": "pu"}.get(name.partition("_")[0])

    def design_in(self, given: Any) -> list[Any] | None:
        """A value for each variable, from any form that only this kind knows."""
        return None

    def is_near_feasible(self, variables: Matrix, tolerance_mw: float) -> Mask:
        """Which outside points are worth evaluating."""
        return (self.problem.space.clipped(variables) == variables).all(axis=1)

    def rebalanced(self, variables: Matrix) -> Matrix | None:
        """Nearly feasible points made exact, if they can be."""
        return None

    def audit_of(self, variables: Vector) -> dict[str, Any]:
        """What `check` says of a dispatch, besides its objectives and its breaches."""
        return {}

    def breaches(self, variables: Vector, tolerance_mw: float) -> list["Breach"]:
        """Every rule that a dispatch misses by more than the tolerance."""
        return []


class SearchDefaults(NamedTuple):
    """What a search of this problem gets where the user says nothing."""

    specialists: tuple[str, ...] = ()  # structure-aware algorithms that join the default mix
    fixed_mix: tuple[str, ...] = ()  # in place of that mix, where the budget is paced for these in equal shares
    evaluations: int = 300_000
    archive: int = 1_000
    migrants: int = 0  # if its islands need to see the whole front: how many points each gets from the archive
    prunes_each_epoch: bool = False  # the archive, which is otherwise pruned after fixed blocks of evaluations
    population: int | None = None  # in place of the usual one
    for_others: "SearchDefaults | None" = None  # in place of these, if the user lists other algorithms than the mix


class Attachments(NamedTuple):
    """What a result holds beside its front, for the kind to present."""

    plant: dict[str, Any]  # in its summary
    states: dict[str, Matrix]  # for each row of the front, to draw
    files: dict[str, bytes]  # those in the kind's flags


class Filling:
    """The front that is shown, where that is more than the archive: its points, and blends of them."""

    def __init__(self, problem: BaseProblem, points: Population) -> None:
        self._problem = problem
        self.points = points

    def columns(self, variables: Matrix) -> dict[str, Any]:
        """For some rows of `points`, whose variables may be in a form of the filling's own."""
        return self._problem.columns(variables)

    def attachments(self, variables: Matrix) -> Attachments | None:
        return None


class SearchGuide(Part):
    """Says how to search a problem, and what can be proved of the outcome."""

    @property
    def defaults(self) -> SearchDefaults:
        return SearchDefaults()

    def under_caps(self, caps: Sequence[Cap], revision_rules: Rules) -> CappedProblem[Any]:
        """The problem under a user's limits."""
        return CappedProblem(self.problem, caps)

    def require_feasible(self) -> None:
        """Raise an InputError if nothing can be feasible, where finding that out was too slow for the reader."""

    def refusal(self, algorithm: type["Algorithm"]) -> str | None:
        """Why an algorithm cannot search the problem, though it would take it."""
        return None

    def filling(self, points: Population, memories: Sequence[Mapping[str, Any]], most: int) -> Filling | None:
        """For the archive of islands with these memories, with at most so many points."""
        return None

    def prover(self, evaluations: int | None = None) -> Prover:
        """The prover for a search with this budget. Call this before compiling, as it may import kernels."""
        return no_proof("bounds are proved only for fleets and PyPSA networks")

    def with_islands_proofs(self, prover: Prover, memories: Sequence[Mapping[str, Any]]) -> Prover:
        """The prover for a search whose islands have ended with these memories."""
        return prover

    def proved_least(self, cap: Cap, near: Matrix) -> float:
        """A lower bound on what a limit is on, within the other limits. `near` is a row that keeps all else."""
        return -np.inf

    def true_front(self) -> Matrix:
        raise InputError("only the bundled benchmarks have a known true front. Give a file as the reference.")


class Findings(Part):
    """Gives a result what only the problem can tell, to be stored with the front."""

    @property
    def network_json(self) -> str | None:
        """The pandapower network that `export` will need."""
        return None

    def network_view(self, variables: Matrix) -> "NetworkView | None":
        """The network's state for each of these rows."""
        return None

    def plant_facts(self) -> dict[str, Any] | None:
        """What the kind's `sheet` will need."""
        return None

    def notices(self, variables: Matrix) -> list[str]:
        """What a user should know about a front with these rows."""
        return []

    def why_nothing_is_feasible(self) -> str | None:
        """After a search that found nothing, if the problem can tell more than its nearest point does."""
        return None

    def explain_violation(self, variables: Vector) -> str:
        """Why one row is infeasible, in the problem's own terms."""
        return "it breaks the constraints"


class NetworkFindings(Findings):
    """The findings of a problem with a power flow, which works them out itself."""

    problem: Any

    @property
    def network_json(self) -> str | None:
        return self.problem.network_json

    def network_view(self, variables: Matrix) -> "NetworkView":
        return self.problem.network_view(variables)

    def notices(self, variables: Matrix) -> list[str]:
        return self.problem.notices(variables)

    def explain_violation(self, variables: Vector) -> str:
        return self.problem.explain_violation(variables)


class Parts(NamedTuple):
    """The classes of one kind's parts."""

    designs: type[Designs] = Designs
    search: type[SearchGuide] = SearchGuide
    findings: type[Findings] = Findings
