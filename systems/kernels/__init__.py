"""Compiled loops: how they are declared, cached and warmed up."""
