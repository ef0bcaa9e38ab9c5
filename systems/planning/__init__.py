"""Planning of distributed generation on a feeder."""
