"""Optimal power flows: the model, its solver, and the sweep along a front."""

from systems.dispatch.rules.rule import Support

# Here, so that a plant can be refused without loading IPOPT.
SUPPORT = Support("the optimal power flow", ("balance", "limit", "ramp", "zone"))
