"""Dispatch over many periods, coupled by the units' ramps."""
