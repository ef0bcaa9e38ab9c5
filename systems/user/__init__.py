"""A user's own functions and Python files."""
