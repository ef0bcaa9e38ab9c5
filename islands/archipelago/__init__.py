"""The island model: islands, migration between them, and the coordinator with its archive."""
