"""How one population evolves: variation, ranking, survival, the DEAP bridge and the algorithms."""
