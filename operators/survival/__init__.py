"""Who lives on: domination, ranking, crowding, and cutting a front down to size."""
