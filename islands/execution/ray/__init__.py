"""Tasks on Ray: its session, the actors, and what is done when one is lost."""
