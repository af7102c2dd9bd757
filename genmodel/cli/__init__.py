"""The `genmodel` command."""

from genmodel.cli._app import app, main

__all__ = ["app", "main"]
