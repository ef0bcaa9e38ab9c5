"""Multi-objective tabu search (after Glover and Laguna), with a shared archive.

Each walker tries a few one-variable moves and takes the best that
is not tabu, even if it is a step back. The variable that it changed is then tabu for a while.
"""

import math

import numpy as np
from pydantic import Field

from operators.algorithms.local_search import LocalSearch, WalkParameters
from operators.population import Population
from operators.survival.ranking import constrained_ranks, domination_table
from systems.arrays import IndexMatrix, Indices, Matrix


class TabuParameters(WalkParameters):
    moves: int = Field(default=10, ge=1)  # per walker and generation
    tenure: int | None = Field(default=None, ge=0)  # generations; None is a quarter of the variables
    patience: int = Field(default=5, ge=1)  # steps behind the archive before a walker restarts from it


class Motabu(LocalSearch):
    summary = "Tabu search on one-variable moves, with aspiration and restarts from an archive"
    parameters: TabuParameters = TabuParameters()

    def ask(self) -> Matrix:
        moves = min(self.parameters.moves, self.size)
        bases = self.population.variables[self.rng.integers(len(self.population), size=self.size // moves)]
        if not self.memory:
            tabu = np.zeros(bases.shape, np.int64)  # generations for which each variable stays tabu
            self.memory.update(walkers=bases, tabu=tabu, behind=np.zeros(len(bases), np.int64))
        restart = self.memory["behind"] >= self.parameters.patience
        self.memory["walkers"] = np.where(restart[:, np.newaxis], bases, self.memory["walkers"])
        self.memory["behind"][restart] = self.memory["tabu"][restart] = 0
        candidates, changed = self.neighbours(self.memory["walkers"].repeat(moves, axis=0))
        self.memory["changed"] = changed.reshape(-1, moves)
        return candidates

    def tell(self, offspring: Population) -> None:
        if self.memory and len(offspring) == self.memory["changed"].size:  # fewer come only as the budget ends
            self._move_walkers(offspring)
        super().tell(offspring)

    def _move_walkers(self, offspring: Population) -> None:
        """Let each walker take its best move, and make the variable that it changed tabu."""
        changed = self.memory["changed"]  # by walker and move
        tabu = self.memory["tabu"]  # by walker and variable
        dominators = domination_table(self.population, offspring).sum(axis=0).reshape(changed.shape)
        ranks = constrained_ranks(offspring).reshape(changed.shape)
        walkers = np.arange(len(changed))
        taken = walkers, best_moves(dominators, ranks, np.take_along_axis(tabu, changed, axis=1))

        tenure = self.parameters.tenure
        tabu -= tabu > 0  # a generation has passed
        tabu[walkers, changed[taken]] = math.ceil(tabu.shape[1] / 4) if tenure is None else tenure
        self.memory["walkers"] = offspring.variables.reshape(*changed.shape, -1)[taken]
        self.memory["behind"] = np.where(dominators[taken] > 0, self.memory["behind"] + 1, 0)


def best_moves(dominators: IndexMatrix, ranks: IndexMatrix, tabu: IndexMatrix) -> Indices:
    """Each walker's least dominated move. A tabu one counts only if the archive has nothing better."""
    forbidden = (tabu > 0) & (dominators > 0)
    return np.lexsort((ranks, dominators, forbidden), axis=1)[:, 0]
