"""Dispatch on a network, with an AC power flow in every evaluation."""
