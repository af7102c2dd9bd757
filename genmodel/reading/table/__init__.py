"""The one table type, and what its cells and headers mean."""
