"""The HTTP service and its page. Needs the extra `genmodel[serve]`."""

from genmodel.service._server import serve

__all__ = ["serve"]
