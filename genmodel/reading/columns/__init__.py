"""A table to samples: which columns count, on which clock and in which unit."""
