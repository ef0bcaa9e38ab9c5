"""Folders on disk or behind a URI, and the checkpoints in them."""
