"""Optimal power flows: the model, its solver, and the sweep along a front."""
