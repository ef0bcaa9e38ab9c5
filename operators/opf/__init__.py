"""What the `opf` algorithm is made of: the model, its solver, and the sweep along a front."""
