"""A schedule whose commitment is chosen, or that has stores: its programme, its repair and its refusals."""
