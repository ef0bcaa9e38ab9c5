"""What no dispatch or schedule can beat, and what its limits and its demand cost. See docs/explanation/proof.md."""
