"""What no dispatch or schedule can beat, and what its limits and its demand cost. docs/proof.md has the argument."""
