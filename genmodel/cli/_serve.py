"""`genmodel serve`: the page and the HTTP service."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from genmodel.cli._output import say, show


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on; others need a token.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="0 takes any free port.")] = 8000,
    data: Annotated[Path, typer.Option(help="The folder for models and twins.")] = Path("genmodel-data"),
    token: Annotated[
        str | None,
        typer.Option(envvar="GENMODEL_TOKEN", help="A secret that every client must send."),
    ] = None,
    open_page: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
) -> None:
    """Serve the page, and routes to train, simulate and run live twins.

    \b
    Examples:
      genmodel serve --open
      genmodel serve --port 8080 --data plant-twins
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

    service.serve(host=host, port=port, data=data, token=token, ready=announce)
