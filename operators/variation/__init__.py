"""How children are made: choosing parents, crossover and mutation, for each kind of variable."""
