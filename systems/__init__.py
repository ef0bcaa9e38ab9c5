"""What is optimised: the problem interface, dispatch, file readers and bundled data."""
