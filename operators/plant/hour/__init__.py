"""The structure-aware search for the dispatch of one hour."""
