"""The model of a plant: its units, its rules, and its dispatch for one hour, over a schedule or on a network."""
