"""`genmodel serve`: the page and the HTTP service."""

import os
import sys
from pathlib import Path
from typing import Annotated

from genmodel.cli._options import option
from genmodel.cli._output import say, show

DATA = Path("genmodel-data")
DataFolder = Annotated[
    Path,
    option("--data", metavar="FOLDER", help="The models and twins; by default genmodel-data."),
]


def serve(
    host: Annotated[
        str,
        option("--host", metavar="ADDRESS", help="Where to listen; by default 127.0.0.1, this machine only."),
    ] = "127.0.0.1",
    port: Annotated[
        int, option("--port", metavar="PORT", help="By default 8000; 0 takes any free one.")
    ] = 8000,
    data: DataFolder = DATA,
    token: Annotated[
        str | None,
        option("--token", metavar="SECRET", help="What every client must send; by default $GENMODEL_TOKEN."),
    ] = None,
    feeds: Annotated[
        Path | None,
        option("--feeds", metavar="FILE", help="A TOML file of the MQTT topics and OPC UA nodes to read."),
    ] = None,
    open_page: Annotated[bool, option("--open", help="Open the page in a browser.")] = False,
) -> None:
    """Serve the page, and live twins over HTTP.

    The page trains and explores models without any code. Any address but this machine's own needs a token.

    \b
    Examples:
      genmodel serve --open
      genmodel serve --port 8080 --data plant-twins --feeds feeds.toml
    """
    from genmodel import service

    def announce(address: str) -> None:
        show(address)
        sys.stdout.flush()
        say(f"Open that address for the page, or {address}/docs for the routes.")
        say(f"Models and twins are kept in {data}. Ctrl-C stops the service.")
        if open_page:
            import threading
            import webbrowser

            # A browser in the terminal would not return before the service has answered it.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    if token is None:
        token = os.environ.get("GENMODEL_TOKEN") or None
    service.serve(host=host, port=port, data=data, token=token, feeds=feeds, ready=announce)
