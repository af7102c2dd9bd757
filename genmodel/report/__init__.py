"""Plots and reports, for people."""
