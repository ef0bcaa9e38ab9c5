"""Plain functions on fronts: how good one is, and which point to take."""
