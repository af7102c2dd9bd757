"""Starting and stopping the server."""

import asyncio
import errno
import gc
import os
import re
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakSet

from genmodel._errors import GenmodelError
from genmodel._files import file_name
from genmodel.service import _limits as limits
from genmodel.service._jobs._process import STOP_SIGNALS

_SHORTEST_TOKEN = 16
_SECONDS_TO_FINISH = 5
_SECONDS_BETWEEN_LOOKS = 0.2
# Longer than the pause between the readings of most loggers, so that they keep their connection.
_SECONDS_KEPT_ALIVE = 75


def serve(
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    data: str | os.PathLike[str] = "genmodel-data",
    token: str | None = None,
    feeds: str | os.PathLike[str] | None = None,
    ready: Callable[[str], None] | None = None,
) -> None:
    """Serve until Ctrl-C or SIGTERM, with all state in the folder `data`.

    Port 0 takes a free one. `ready` is called with the service's address once it takes connections.
    Any `host` but a loopback address needs a `token`, which clients then send as a bearer token.
    `feeds` is a TOML file that names the brokers and PLCs which feed the twins.
    """
    try:
        import uvicorn

        from genmodel.service._app import create_app
        from genmodel.service._feeds._file import read_feeds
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
    wanted = () if feeds is None else read_feeds(file_name(feeds))
    with (
        _stop_requests() as stop,
        _listen(host, port) as listener,
        closing(Store(Path(data))) as store,
    ):
        config = uvicorn.Config(
            create_app(store, token, wanted),
            log_level="warning",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            ws="none",
            lifespan="on",
            timeout_keep_alive=_SECONDS_KEPT_ALIVE,
            timeout_graceful_shutdown=_SECONDS_TO_FINISH,
        )
        server = uvicorn.Server(config)
        _shorten_pauses()
        if ready is not None:
            ready(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")

        async def serve_until_stopped() -> None:
            serving = asyncio.create_task(server.serve([listener]))
            while not serving.done():
                server.should_exit |= bool(stop)
                await asyncio.wait([serving], timeout=_SECONDS_BETWEEN_LOOKS)
            serving.result()

        # Windows' default loop closes the listening socket when a client resets its connection while it
        # is being accepted (CPython issue 93821). This loop is the default everywhere else.
        with suppress(KeyboardInterrupt), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(serve_until_stopped())


@contextmanager
def _stop_requests() -> Iterator[list[int]]:
    """The signals that asked for a stop, noted and not acted on.

    uvicorn raises a signal again once it has stopped. Left to the system, that would end the process before
    the database is closed.
    """
    received: list[int] = []
    in_main_thread = threading.current_thread() is threading.main_thread()
    # One that is ignored, as under nohup, stays so.
    former = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in STOP_SIGNALS
        if in_main_thread and signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield received
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)


def _shorten_pauses() -> None:
    # A full collection would walk all that the libraries hold, while every request waits.
    gc.freeze()
    # A request needs the interpreter several times, and each time waits this long for a calculating thread.
    sys.setswitchinterval(0.001)


class _BoundedListener(socket.socket):
    """Closes connections past the limit at once. Windows' `select` fails on more than 512 sockets."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._accepted: WeakSet[socket.socket] = WeakSet()

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        if sum(other.fileno() >= 0 for other in self._accepted) == limits.CONNECTIONS:
            connection.close()
            raise ConnectionAbortedError
        self._accepted.add(connection)
        return connection, address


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
    kind = socket.socket if limits.CONNECTIONS is None else _BoundedListener
    return kind(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, bound.detach())
