"""One island's epoch, from (state, orders) to a report. It asks for designs and is told their outcomes."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from islands.archipelago.candidates import checked, repaired, without_repeats
from islands.archipelago.draws import draws_in
from islands.archipelago.finds import Finds
from islands.archipelago.island import Island, News, Orders, Report, State
from islands.archipelago.trusted import Trusted
from operators.algorithm import Habitat
from operators.population import Population
from operators.samples import Samples, samples_of
from operators.survival.crowding import survive_by_crowding
from operators.survival.ranking import feasible_front, nondominated
from systems.arrays import Indices, Mask, Matrix
from systems.outcomes import Outcomes, design_keys

Pulse = Callable[[], None]  # a sign of life
_MOST_IMMIGRANTS_REMEMBERED = 2_000


class Request(NamedTuple):
    """Every design that an island has asked for and not been told of. After the deadline, fewer answers will do."""

    variables: Matrix
    deadline: float  # by time.time
    numbers: Sequence[int]  # an island numbers its designs from 0 as it asks for them
    wanted: int  # how many answers it needs to go on


class Answers(NamedTuple):
    outcomes: Outcomes
    rows: Indices | None = None  # of the request, in ascending order; None for its first ones


class EpochRecord(NamedTuple):
    """An epoch between two calls, as arrays and plain values. An epoch is pure, so this is enough to rebuild it."""

    state: State
    orders: Orders
    told: Sequence[Answers | None] = ()


class Epoch:
    """Call `ask` and `tell` in turn until it `is_over`, and then `finish`. It waits for each generation whole."""

    def __init__(self, island: Island, state: State, orders: Orders, pulse: Pulse = lambda: None) -> None:
        self._island = island
        self._state = state
        self._orders = orders
        self._pulse = pulse
        self._started = time.time()
        self._nobody = state.population.take(np.empty(0, np.int64))
        self._origin = self._nobody.origin
        self._evaluations = state.evaluations
        self._most_evaluations = orders.evaluations if orders.is_exact else island.budget
        self._tally = state.tally
        self._tried = state.tried
        self._unrepaired: Mask | None = None  # of the rows last asked for
        self._samples: list[Samples] = []
        self._draws: list[Population] = []
        self._repeats = self._nobody.variables if orders.repeats is None else orders.repeats  # not yet answered
        self.is_over = state.evaluations >= orders.evaluations

        self._rng = np.random.default_rng(0)
        self._rng.bit_generator.state = state.generator
        # Migration has a generator of its own, so the cut between epochs leaves evolution's untouched.
        self._migration_rng = np.random.default_rng([island.seed, island.index, state.epochs, 1])
        habitat = Habitat(
            island.problem, island.size, self._rng, island.operators, island.budget, pulse, island.slots, island.seat
        )
        self._algorithm = island.algorithm(habitat, island.parameters)
        self._algorithm.population = state.population
        self._algorithm.memory = {
            name: value.copy() if isinstance(value, np.ndarray) else value for name, value in state.memory.items()
        }
        if island.brood != island.size:
            self._algorithm.brood = island.brood
        if orders.samples:
            self._algorithm.learn(orders.samples)
        self._note_progress()
        if island.trusted and state.epochs < 2:
            self._take_trusted(island.trusted)
        self._received = self._admit(orders.immigrants)
        # Wider than a tie: else a copy tied in one objective and barely better in another would oust its original.
        margins = 10 * island.problem.traits.rounding * np.abs(self._received)
        self._finds = Finds(self._nobody, state.evaluations, self._received - margins)

    def ask(self) -> Request:
        island, algorithm = self._island, self._algorithm
        if len(self._repeats):
            self._unrepaired = None
            return self._request_for(self._repeats)
        if self._is_restarting:
            algorithm.population = self._nobody
            algorithm.memory = {}
        algorithm.asked = self._evaluations
        is_first = self._is_restarting or not (self._evaluations or self._begins_with_trusted)
        candidates = self._unrepeated(checked(algorithm, algorithm.start() if is_first else algorithm.ask()))
        has_designs = self._has_known_designs
        if has_designs:
            candidates = np.concatenate([island.designs, candidates])
        if self._most_evaluations is not None:
            candidates = candidates[: self._most_evaluations - self._evaluations]
        needs_repair = has_designs or not algorithm.repairs_its_candidates
        variables, self._unrepaired = repaired(island.problem, candidates, needs_repair)
        return self._request_for(variables)

    def tell(self, answers: Answers | None) -> None:
        """None ends the epoch without the rows last asked for."""
        algorithm = self._algorithm
        if answers is None:
            if self._is_restarting:
                algorithm.population = self._state.population
                algorithm.memory = self._state.memory
            self.is_over = True
            return
        has_designs = self._has_known_designs
        count = len(answers.outcomes.violation)
        offspring = self._take_in(
            answers.outcomes, self._unrepaired, range(self._evaluations, self._evaluations + count)
        )
        if len(self._repeats):  # they are for the coordinator
            self._repeats = self._repeats[count:]
        elif has_designs:
            self._tell_first_generation(offspring)
        else:
            algorithm.tell(offspring)
        self._pulse()
        self.is_over = self._must_end(count)

    def finish(self) -> Report:
        algorithm = self._algorithm
        emigrants = self._emigrants()
        state = State(
            algorithm.population,
            algorithm.memory,
            self._rng.bit_generator.state,
            self._received,
            epochs=self._state.epochs + 1,
            evaluations=self._evaluations,
            tried=self._tried,
        ).with_tally(self._tally)
        finds = self._finds.blocks()
        seconds = max(time.time() - self._started, 0.0)
        samples = Samples.join(self._samples) if self._samples else None
        return Report(state, News(finds, emigrants, self._finds.least_violating, seconds, samples, self._draws))

    @property
    def _is_restarting(self) -> bool:
        return self._orders.restart and self._evaluations == self._state.evaluations

    @property
    def _has_known_designs(self) -> bool:
        """They come first in the island's first generation."""
        return not self._evaluations and len(self._island.designs) > 0

    @property
    def _begins_with_trusted(self) -> bool:
        """They take the place of a first generation, if there are enough."""
        return self._island.trusted is not None and len(self._island.trusted.rows) >= self._island.size

    def _take_trusted(self, trusted: Trusted) -> None:
        """Too few for a population join the island in its second epoch."""
        algorithm, known = self._algorithm, trusted.population
        if self._state.epochs == 0:
            if self._begins_with_trusted:
                algorithm.start()  # in which it may set itself up
                algorithm.answered = range(self._island.size)
                algorithm.tell(known.take(survive_by_crowding(known, self._island.size)))
            if algorithm.learns_from_all:
                algorithm.learn(samples_of(self._island.problem, trusted.outcomes))
        elif not self._begins_with_trusted and len(algorithm.population):
            algorithm.settle(algorithm.population + known)

    def _request_for(self, variables: Matrix) -> Request:
        count = len(variables)
        return Request(variables, self._orders.deadline, range(self._evaluations, self._evaluations + count), count)

    def _unrepeated(self, candidates: Matrix) -> Matrix:
        if self._island.problem.traits.avoids_repeats:
            candidates, self._tried = without_repeats(self._algorithm, candidates, self._tried)
        return candidates

    def _take_in(self, outcomes: Outcomes, is_unrepaired: Mask | None, numbers: Sequence[int] | Indices) -> Population:
        """Count some outcomes, and note their finds. Returns them as offspring, for the algorithm to be told."""
        problem, algorithm = self._island.problem, self._algorithm
        count = len(outcomes.violation)
        if len(self._origin) != count:
            self._origin = np.tile(np.array([self._island.index, self._state.epochs], np.int64), (count, 1))
        if is_unrepaired is not None:
            outcomes.violation[is_unrepaired[:count]] = np.inf
        if algorithm.learns_from_all or self._orders.reports_samples:
            self._note_samples(samples_of(problem, outcomes))
        if self._orders.repeats is not None:
            self._draws.append(draws_in(outcomes, self._origin))
        if self._island.trusted:
            self._island.trusted.check_against(outcomes)
        outcomes = problem.with_excess(outcomes)
        keys_of = partial(self._keys_of, outcomes.variables, numbers) if self._may_repeat_failures else None
        self._tally.set_aside(outcomes, problem.constraints.grades_failures, self._evaluations, keys_of)
        offspring = Population(*outcomes[:3], self._origin, outcomes.extras or None)
        self._finds.add(offspring)
        self._evaluations += count
        algorithm.residuals = outcomes.residuals
        algorithm.answered = numbers
        self._note_progress()
        return offspring

    @property
    def _may_repeat_failures(self) -> bool:
        """From the ledger. A vectorised function of real numbers is seldom asked twice, and may fail by the million."""
        problem = self._island.problem
        return problem.traits.may_be_slow and (not problem.traits.is_vectorised or problem.space.is_discrete)

    def _keys_of(self, variables: Matrix, numbers: Sequence[int] | Indices, rows: Indices) -> list[bytes]:
        asker = self._island.index if self._island.problem.traits.is_noisy else None
        return design_keys(variables[rows], asker, (numbers[row] for row in rows))

    def _note_samples(self, samples: Samples) -> None:
        if self._algorithm.learns_from_all:
            self._algorithm.learn(samples)
        if self._orders.reports_samples:
            self._samples.append(samples)

    def _must_end(self, generation_size: int) -> bool:
        orders = self._orders
        if self._evaluations >= orders.evaluations or self._evaluations == self._most_evaluations:
            return True
        if self._tally.failed == self._evaluations == generation_size and self._island.problem.traits.may_be_slow:
            return True  # so that the coordinator may give up
        return self._is_out_of_time

    @property
    def _is_out_of_time(self) -> bool:
        return time.time() >= min(self._started + self._orders.seconds, self._orders.deadline)

    def _note_progress(self) -> None:
        algorithm, orders, budget = self._algorithm, self._orders, self._island.budget
        algorithm.evaluations = self._evaluations
        if orders.progress is None:
            algorithm.progress = self._evaluations / budget if budget else 1.0
            return
        before, after = orders.progress
        first = self._state.evaluations
        done = (self._evaluations - first) / max(orders.evaluations - first, 1)
        algorithm.progress = before + (after - before) * min(done, 1.0)

    def _tell_first_generation(self, offspring: Population) -> None:
        """The known designs join as immigrants do, so the algorithm is told only of its own candidates."""
        algorithm = self._algorithm
        designs, bred = map(offspring.take, np.split(np.arange(len(offspring)), [len(self._island.designs)]))
        algorithm.residuals = None
        algorithm.tell(bred or designs.take(np.arange(min(len(designs), self._island.size))))
        algorithm.settle(algorithm.population + designs)

    def _admit(self, immigrants: Population) -> Matrix:
        """Take in the immigrants that are new here. Returns the objectives of all that have been received."""
        received = self._state.received
        if not len(immigrants):
            return received
        residents = self._algorithm.population
        known = {row.tobytes() for row in residents.variables}
        rows = {variables.tobytes(): row for row, variables in enumerate(immigrants.variables)}
        if new_rows := [row for key, row in rows.items() if key not in known]:
            arrivals = immigrants.take(np.array(new_rows))
            staying = self._island.replace(residents, arrivals, self._migration_rng)
            self._algorithm.settle(residents.take(staying) + arrivals)
        received = np.concatenate([received, immigrants.objectives[immigrants.feasible]])
        return received[nondominated(received)][-_MOST_IMMIGRANTS_REMEMBERED:]

    def _emigrants(self) -> Population:
        island, population = self._island, self._algorithm.population
        front = feasible_front(population) if island.migrants else population.take(np.empty(0, np.int64))
        return front.take(island.choose_migrants(front, island.migrants, self._migration_rng)) if len(front) else front
