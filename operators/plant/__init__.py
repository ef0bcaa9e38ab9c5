"""Solvers and proofs that read a plant's curves and rules, and so are not black-box."""
