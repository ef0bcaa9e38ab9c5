"""A PyPSA network as a problem. PyPSA builds the model, and we take its matrices."""
