"""Starting and stopping the server."""

import asyncio
import errno
import gc
import os
import re
import socket
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from genmodel._errors import GenmodelError

_SHORTEST_TOKEN = 16
_SECONDS_TO_FINISH = 5
# Longer than the pause between the readings of most loggers, so that they keep their connection.
_SECONDS_KEPT_ALIVE = 75


def serve(
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    data: str | os.PathLike[str] = "genmodel-data",
    token: str | None = None,
    ready: Callable[[str], None] | None = None,
) -> None:
    """Serve until interrupted, with all state in the folder `data`.

    Port 0 takes a free one. `ready` is called with the service's address once it takes connections.
    Any `host` but a loopback address needs a `token`, which clients then send as a bearer token.
    """
    try:
        import uvicorn

        from genmodel.service._app import create_app
        from genmodel.service._storage._store import Store
        from genmodel.service._web._guard import is_loopback
    except ModuleNotFoundError as error:
        raise GenmodelError(
            f"The service needs the package {error.name}. Install genmodel with its extra `serve`: in the "
            'project\'s folder, pip install ".[serve]"'
        ) from None

    host = host.strip("[]")
    if token is not None and not re.fullmatch(f"[!-~]{{{_SHORTEST_TOKEN},}}", token):
        raise GenmodelError(
            f"The token must have at least {_SHORTEST_TOKEN} ASCII characters and no spaces. To make one: "
            'python -c "import secrets; print(secrets.token_urlsafe())"'
        )
    if token is None and not is_loopback(host):
        raise GenmodelError(
            f"Other machines could reach the service at {host!r}, so it needs a token. Set GENMODEL_TOKEN "
            "or give --token, or leave out --host to serve this machine only."
        )
    with _listen(host, port) as listener, closing(Store(Path(data))) as store:
        config = uvicorn.Config(
            create_app(store, token),
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            ws="none",
            lifespan="on",
            timeout_keep_alive=_SECONDS_KEPT_ALIVE,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        _shorten_pauses()
        if ready is not None:
            ready(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
        with suppress(KeyboardInterrupt):
            asyncio.run(uvicorn.Server(config).serve([listener]))


def _shorten_pauses() -> None:
    # A full collection would walk all that the libraries hold, while every request waits.
    gc.freeze()
    # A request needs the interpreter several times, and each time waits this long for a calculating thread.
    sys.setswitchinterval(0.001)


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise GenmodelError(f"The port is {port}. Give 1 to 65535, or 0 for any free one.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        bound = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise GenmodelError(
                f"Port {port} is in use. Stop what uses it, or give another --port."
            ) from None
        raise GenmodelError(f"Cannot listen on {host}:{port} ({error}). Check --host and --port.") from None
    # asyncio turns Nagle's algorithm off only where the protocol is named; with it on, answers wait 40 ms.
    return socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, bound.detach())
