"""Where the work of a search is done: in this process or on Ray. That never changes its result."""
