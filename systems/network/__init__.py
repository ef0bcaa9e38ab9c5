"""Electrical networks: their files, and an AC power flow for a whole population."""
