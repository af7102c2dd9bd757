"""Bytes to rows of cells, or straight to a table where the format names its columns."""
