"""Finding and proving the front of a `Programme`. Nothing here knows what its columns stand for."""
