"""One island as a pure step: (state, orders) -> (state, news). Both backends run this and no more."""

import math
import time
import traceback
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NotRequired

import numpy as np
from typing_extensions import TypedDict

from islands.archipelago.candidates import Prints, checked, repaired, without_repeats
from islands.archipelago.failures import Tally
from islands.archipelago.finds import Finds
from islands.archipelago.migration import MigrantChoice, Replacement
from islands.errors import IslandError
from islands.execution.backend import Request
from operators.algorithm import Algorithm, Habitat, Memory, OperatorSet, Parameters
from operators.population import Population
from operators.survival.ranking import feasible_front, nondominated
from systems.arrays import Matrix
from systems.errors import InputError
from systems.outcomes import Outcomes
from systems.problem import BaseProblem
from systems.user.attempts import SimulationError

if TYPE_CHECKING:
    from operators.variation.deap_slots import DeapOperator

_MOST_IMMIGRANTS_REMEMBERED = 2_000


@dataclass(frozen=True)
class State:
    """All that an island is between epochs: arrays and plain values."""

    population: Population
    memory: Memory
    generator: Mapping[str, Any]
    received: Matrix  # objectives of immigrants, whose copies earn no credit here
    epochs: int = 0
    evaluations: int = 0
    failed_evaluations: int = 0
    failure_causes: dict[str, int] = field(default_factory=dict)
    first_failure: tuple[int, str] | None = None
    tried: Prints = field(default_factory=lambda: np.empty(0, np.uint64))  # the latest designs, if repeats are avoided

    @property
    def tally(self) -> Tally:
        return Tally(self.failed_evaluations, self.failure_causes, self.first_failure)


@dataclass(frozen=True)
class Orders:
    """What the coordinator asks of one epoch."""

    evaluations: int  # evolve whole generations until the island has made this many in all
    immigrants: Population
    seconds: float = math.inf
    deadline: float = math.inf  # by time.time, which all nodes share
    restart: bool = False  # forget the population, and begin again
    is_exact: bool = False  # whether `evaluations` cuts a generation short, in place of the island's budget
    progress: tuple[float, float] | None = None  # of the run, before and after; None goes by the island's budget


@dataclass(frozen=True)
class News:
    finds: list[Population]  # see Finds.blocks
    emigrants: Population
    least_violating: Population
    seconds: float


Stepping = Generator[Request, Outcomes | None, tuple[State, News]]


class IslandFacts(TypedDict):
    algorithm: str
    structure_aware: bool
    population: int
    parameters: dict[str, Any]
    evaluations: NotRequired[int]


@dataclass(frozen=True)
class Island:
    """What stays the same about an island throughout a run."""

    index: int
    label: str
    problem: BaseProblem
    algorithm: type[Algorithm]
    parameters: Parameters
    size: int
    operators: OperatorSet
    budget: int | None  # an equal share of the evaluations; None when only time ends the run
    seed: int
    migrants: int
    choose_migrants: MigrantChoice
    replace: Replacement
    shelter: float = 0.0  # the share of the run for which it takes no migrants
    restarts: bool = False  # when an adaptive run stalls
    slots: tuple["DeapOperator", ...] = ()
    designs: Matrix = field(default_factory=lambda: np.empty((0, 0)))  # known ones, to start from

    def __str__(self) -> str:
        return f"island {self.index} ({self.label})"

    def facts(self) -> IslandFacts:
        aware, parameters = self.algorithm.structure_aware, self.parameters.model_dump(mode="json", fallback=repr)
        parameters |= {operator.slot: operator.table for operator in self.slots}
        return {"algorithm": self.label, "structure_aware": aware, "population": self.size, "parameters": parameters}

    def first_state(self) -> State:
        nobody = Population.empty(len(self.problem.lower), len(self.problem.objectives))
        generator = np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(self.index,)))
        return State(nobody, {}, generator.state, nobody.objectives)

    def is_spent(self, state: State) -> bool:
        return self.budget is not None and state.evaluations >= self.budget

    def step(
        self, state: State, orders: Orders, known: Sequence[Outcomes] = (), *, pulse: Callable[[], None] = lambda: None
    ) -> tuple[State, News]:
        """`known` are the outcomes of its first generations. `pulse` is called after each, as a sign of life."""
        stepping, earlier, outcomes = self._stepping(state, orders, pulse), iter(known), None
        with self._blamed(state):
            while True:
                try:
                    request = stepping.send(outcomes)
                except StopIteration as end:
                    return end.value
                outcomes = next(earlier, None) or self._evaluated(request, pulse)

    def stepping(self, state: State, orders: Orders) -> Stepping:
        """The same step, for a caller that sees to the evaluations."""
        with self._blamed(state):
            return (yield from self._stepping(state, orders, lambda: None))

    @contextmanager
    def _blamed(self, state: State) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self}: {error}") from None
        except (Exception, SystemExit) as error:
            cause = error if isinstance(error, IslandError | SimulationError) else traceback.format_exc()
            raise IslandError(f"{self} failed in epoch {state.epochs}:\n{cause}") from None

    def _stepping(self, state: State, orders: Orders, pulse: Callable[[], None]) -> Stepping:
        started = time.time()
        rng = np.random.default_rng(0)
        rng.bit_generator.state = state.generator
        # Migration has a generator of its own, so the cut between epochs leaves evolution's untouched.
        migration_rng = np.random.default_rng([self.seed, self.index, state.epochs, 1])
        habitat = Habitat(self.problem, self.size, rng, self.operators, self.budget, pulse, self.slots)
        algorithm = self.algorithm(habitat, self.parameters)
        algorithm.population, algorithm.evaluations = state.population, state.evaluations
        algorithm.memory = {
            name: value.copy() if isinstance(value, np.ndarray) else value for name, value in state.memory.items()
        }
        algorithm.progress = self._progress(state, orders, state.evaluations)
        received = self._admit(algorithm, orders.immigrants, state.received, migration_rng)

        nobody = state.population.take(np.empty(0, np.int64))
        # Wider than a tie: else a copy tied in one objective and barely better in another would oust its original.
        finds = Finds(nobody, state.evaluations, received - 10 * self.problem.traits.rounding * np.abs(received))
        evaluations, tally, tried = state.evaluations, state.tally, state.tried
        origin, most = nobody.origin, orders.evaluations if orders.is_exact else self.budget
        while evaluations < orders.evaluations:
            if is_restart := orders.restart and evaluations == state.evaluations:
                algorithm.population, algorithm.memory = nobody, {}
            candidates = checked(algorithm, algorithm.ask() if evaluations and not is_restart else algorithm.start())
            if self.problem.traits.avoids_repeats:
                candidates, tried = without_repeats(algorithm, candidates, tried)
            if has_designs := not evaluations and len(self.designs):
                candidates = np.concatenate([self.designs, candidates])
            if most is not None:
                candidates = candidates[: most - evaluations]
            variables, lost = repaired(
                self.problem, candidates, bool(has_designs) or not algorithm.repairs_its_candidates
            )
            if not (outcomes := (yield Request(variables, orders.deadline, evaluations))):
                if is_restart:
                    algorithm.population, algorithm.memory = state.population, state.memory
                break
            if len(origin) != (count := len(outcomes.violation)):
                origin = np.tile(np.array([self.index, state.epochs], np.int64), (count, 1))
            if lost is not None:
                outcomes.violation[lost[:count]] = np.inf
            outcomes = self.problem.with_excess(outcomes)
            tally.set_aside(outcomes, self.problem.constraints.grades_failures, evaluations)
            offspring = Population(*outcomes[:3], origin, outcomes.extras or None)
            finds.add(offspring)
            evaluations, algorithm.residuals = evaluations + count, outcomes.residuals
            algorithm.evaluations, algorithm.progress = evaluations, self._progress(state, orders, evaluations)
            self._first_generation(algorithm, offspring) if has_designs else algorithm.tell(offspring)
            pulse()
            if evaluations == most or time.time() >= min(started + orders.seconds, orders.deadline):
                break
            if tally.failed == evaluations == count and self.problem.traits.may_be_slow:  # the coordinator may give up
                break

        emigrants = self._emigrants(algorithm.population, migration_rng)
        counts = state.epochs + 1, evaluations, tally.failed, tally.causes, tally.first
        return (
            State(algorithm.population, algorithm.memory, rng.bit_generator.state, received, *counts, tried),
            News(finds.blocks(), emigrants, finds.least_violating, max(time.time() - started, 0.0)),
        )

    def _progress(self, state: State, orders: Orders, evaluations: int) -> float:
        if orders.progress is None:
            return evaluations / self.budget if self.budget else 1.0
        before, after = orders.progress
        done = (evaluations - state.evaluations) / max(orders.evaluations - state.evaluations, 1)
        return before + (after - before) * min(done, 1.0)

    def _evaluated(self, request: Request, pulse: Callable[[], None]) -> Outcomes:
        if self.problem.traits.is_vectorised:
            return self.problem.outcomes(request.variables)
        rows = []
        for row in self.problem.row_outcomes(request.variables):
            rows.append(row)
            pulse()
            if time.time() >= request.deadline:
                break
        return Outcomes.of_rows(request.variables[: len(rows)], rows)

    def _first_generation(self, algorithm: Algorithm, offspring: Population) -> None:
        """The known designs come first in it. They join as immigrants do, so the algorithm is told only of its own."""
        designs, own = map(offspring.take, np.split(np.arange(len(offspring)), [len(self.designs)]))
        algorithm.residuals = None
        algorithm.tell(own or designs.take(np.arange(min(len(designs), self.size))))
        algorithm.settle(algorithm.population + designs)

    def _admit(
        self, algorithm: Algorithm, immigrants: Population, received: Matrix, rng: np.random.Generator
    ) -> Matrix:
        """Take in the immigrants that are new here, and return the updated record of all received."""
        if not len(immigrants):
            return received
        residents = algorithm.population
        known = {row.tobytes() for row in residents.variables}
        rows = {variables.tobytes(): row for row, variables in enumerate(immigrants.variables)}
        if new_rows := [row for key, row in rows.items() if key not in known]:
            arrivals = immigrants.take(np.array(new_rows))
            algorithm.settle(residents.take(self.replace(residents, arrivals, rng)) + arrivals)
        received = np.concatenate([received, immigrants.objectives[immigrants.feasible]])
        return received[nondominated(received)][-_MOST_IMMIGRANTS_REMEMBERED:]

    def _emigrants(self, population: Population, rng: np.random.Generator) -> Population:
        front = feasible_front(population) if self.migrants else population.take(np.empty(0, np.int64))
        return front.take(self.choose_migrants(front, self.migrants, rng)) if len(front) else front
