"""A PyPSA network."""

from islands.kinds.pypsa.kind import PypsaKind

__all__ = ["PypsaKind"]
