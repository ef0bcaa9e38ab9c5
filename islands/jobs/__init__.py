"""Carrying work out: a run, a comparison, a pooling or a check, with checkpoints and progress."""
