"""The default search of a mixed-integer programme, be it a fleet's or a PyPSA network's."""

from islands.kinds.parts import SearchDefaults
from systems.problem import BaseProblem

_BANDS = 6
_MIGRANTS = 40


def bands_defaults(problem: BaseProblem, archive: int) -> SearchDefaults:
    """One round of steps on each island. A lone objective has no bands to share out."""
    from operators.programme.pace import EVALUATIONS_PER_STEP, STEPS_PER_ROUND, most_designs  # it needs SciPy

    islands = _BANDS if len(problem.objectives) > 1 else 1
    return SearchDefaults(
        specialists=("bands",),
        fixed_mix=("bands",) * islands,
        evaluations=islands * STEPS_PER_ROUND * EVALUATIONS_PER_STEP,
        archive=archive,
        migrants=min(_MIGRANTS, most_designs(len(problem.lower))),
        prunes_each_epoch=True,
    )
