"""Operators that read the curves of a dispatch problem, and so are not black-box."""
