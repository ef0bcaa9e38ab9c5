"""The part of a summary that says what is proved."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from islands.analysis.hypervolume import Scale
from operators.population import Population
from systems.problem import BaseProblem

ProofSection = Callable[[Population, Scale], dict[str, Any]]


def proof_section_for(problem: BaseProblem) -> ProofSection:
    """Call this before compiling: it imports the prover's kernels, and only for a problem that has one."""
    if problem.facts().get("kind") != "dispatch":
        return lambda *_: {"bound": None, "no_proof": "bounds are proved for dispatch only"}
    if problem.facts()["losses"] == "ac":
        return lambda *_: {"bound": None, "no_proof": "AC losses are not known to be convex"}
    from islands.analysis.proof import prove_bound
    from systems.dispatch.losses import IndefiniteLossesError

    def section(problem: Any, front: Population, scale: Scale) -> dict[str, Any]:
        try:
            return {"bound": asdict(prove_bound(problem, front.variables, front.objectives, scale)), "no_proof": None}
        except IndefiniteLossesError as reason:
            return {"bound": None, "no_proof": str(reason)}

    return partial(section, problem)
