"""The parts of the surrogate algorithm, which pays only for designs that a model of the problem favours."""
