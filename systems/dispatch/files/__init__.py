"""From a user's tables and networks to a dispatch problem."""
