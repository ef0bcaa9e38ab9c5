"""MATPOWER's case files, and its rules for what they mean."""
