"""The part of a summary that says what is proved."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from islands.analysis.hypervolume import Scale
from systems.arrays import Matrix
from systems.problem import BaseProblem

ProofSection = Callable[[Matrix, Matrix], dict[str, Any]]  # of a front's variables and objectives


def no_proof(reason: str) -> ProofSection:
    return lambda *_: {"bound": None, "no_proof": reason}


NOT_DISPATCH = no_proof("bounds are proved for dispatch only")


def proof_section_for(problem: BaseProblem) -> ProofSection:
    """Call this before compiling: it imports the prover's kernels, and only for a problem that has one."""
    if problem.facts().get("kind") != "dispatch":
        return NOT_DISPATCH
    if problem.facts()["losses"] == "ac":
        return no_proof("AC losses are not known to be convex, so any optimum may be only a local one")
    from islands.analysis.proof import prove_bound
    from systems.dispatch.losses import IndefiniteLossesError

    def section(problem: Any, variables: Matrix, front: Matrix) -> dict[str, Any]:
        try:
            return {"bound": asdict(prove_bound(problem, variables, front, Scale.of(front))), "no_proof": None}
        except IndefiniteLossesError as reason:
            return {"bound": None, "no_proof": str(reason)}

    return partial(section, problem)
