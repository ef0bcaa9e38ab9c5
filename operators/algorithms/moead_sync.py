"""MOEA/D whose generations are as large as other islands', so that as many CPUs can evaluate them."""

from operators.algorithms.moead import Moead


class MoeadSync(Moead):
    summary = "MOEA/D that breeds for all of its subproblems at once"
    turns = 1
