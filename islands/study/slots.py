"""The DEAP operators that an island's table names, checked and tried before any work starts."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from operators.algorithm import Algorithm, Habitat, Parameters
from operators.population import Population
from systems.errors import InputError
from systems.problem import BaseProblem
from systems.reading.session import current_reading

if TYPE_CHECKING:
    from operators.variation.deap_slots import DeapOperator

SLOTS = ("select", "mate", "mutate", "survive")
_REPLACED = {"mate": ("crossover_eta",), "mutate": ("mutation_rate", "mutation_eta")}
_TRIAL_SIZE = 24


def read_slots(
    given: Mapping[str, Any], name: str, algorithm: type[Algorithm], parameters: Parameters, problem: BaseProblem
) -> tuple["DeapOperator", ...]:
    """`given` is the part of the table whose keys are slots, and `name` is the algorithm's."""
    if not given:
        return ()
    from operators.variation.deap_slots import DeapOperator

    habitat = Habitat(problem, _TRIAL_SIZE, np.random.default_rng(0))
    plain = algorithm(habitat, parameters)
    open_slots = [slot for slot in SLOTS if hasattr(plain.toolbox, slot) and slot not in algorithm.closed_slots]
    open_slots *= not algorithm.structure_aware
    operators: dict[str, DeapOperator] = {}
    for key, table in given.items():
        operator = DeapOperator.read(key, table)
        if (slot := operator.slot) != key:
            if slot in given:
                raise InputError(f"{key}: {operator.name} chooses survivors, and so does the operator under {slot}.")
            current_reading().note(f"{operator.name} chooses survivors, not parents, so it fills the slot {slot}.")
        if slot not in open_slots:
            others = f"Its slots are: {', '.join(open_slots)}." if open_slots else "nsga2 has all four."
            raise InputError(f"{name} has no slot {slot} for DEAP's {operator.name}. {others}")
        for replaced in _REPLACED.get(slot, ()):
            if getattr(parameters, replaced, None) != getattr(algorithm.parameters, replaced, None):
                raise InputError(f"{replaced} has no effect with DEAP's {operator.name}; give that its own arguments.")
        plain_genes = len(problem.lower) - len(problem.space.bits) - sum(map(len, problem.space.permutations))
        if slot in _REPLACED and not plain_genes and not operator.combinatorial_role(problem):
            raise InputError(f"{slot}: DEAP's {operator.name} is not made for this problem's permutations or bits.")
        _try_out(operator, problem, habitat.rng)
        operators[slot] = operator
    return tuple(operators.values())


def _try_out(operator: "DeapOperator", problem: BaseProblem, rng: np.random.Generator) -> None:
    """On made-up solutions, so that the problem is not evaluated."""
    variables = Algorithm(Habitat(problem, _TRIAL_SIZE, rng)).start()
    objectives = rng.random((_TRIAL_SIZE, len(problem.objectives)))
    population = Population(variables, objectives, np.zeros(_TRIAL_SIZE), np.zeros((_TRIAL_SIZE, 2), np.int64))
    if operator.combinatorial_role(problem):
        operator.try_on([0, 1])
        return
    inputs = (variables,) if operator.slot in ("mate", "mutate") else (population, _TRIAL_SIZE // 2)
    operator.filling(problem, _TRIAL_SIZE, 1.0, rng)(*inputs)
