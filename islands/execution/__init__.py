"""Where steps are computed: in this process, or on Ray."""
