"""Lower bounds on a dispatch, by its Lagrangian dual."""
