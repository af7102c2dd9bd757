"""Rows of cells to a table: preamble, header, data and footer told apart."""
