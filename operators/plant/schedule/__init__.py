"""The structure-aware search for schedules."""
