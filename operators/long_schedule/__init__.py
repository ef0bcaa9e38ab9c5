"""Weighted sums of a schedule of any length, as linear programmes, for the islands of a convex front."""
