"""Stored twins, their observations and their routes."""
