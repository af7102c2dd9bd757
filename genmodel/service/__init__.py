"""The HTTP service and its page. `serve` needs the extra `genmodel[serve]`."""

from genmodel.service._server import serve
from genmodel.service._storage._backups import backup, restore

__all__ = ["backup", "restore", "serve"]
