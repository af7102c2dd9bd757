"""Stored models, and the calculations that their routes offer."""
