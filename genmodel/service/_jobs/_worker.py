"""The process that trains for the server.

It reads its arguments as one line of JSON, and writes lines of JSON with news, then the model's file.
"""

import json
import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError, GenmodelWarning

_LONGEST_TEXT = 20_000
_MOST_WARNINGS = 30
Tell = Callable[..., None]


def _train(tell: Tell, folder: str, table: str, map: str, seed: int, reading: dict[str, Any]) -> bytes:
    tell(stage="Reading the files", done=0, total=1)
    from genmodel.model import dumps
    from genmodel.reading import read_campaign
    from genmodel.training import train

    def progress(stage: str, done: int, total: int) -> None:
        tell(stage=stage, done=done, total=total)

    # Messages and the model then name files as the user does, and not by the server's folders.
    os.chdir(folder)
    with warnings.catch_warnings(record=True, action="always", category=GenmodelWarning) as caught:
        campaign = read_campaign(table, confine_to=Path(), **reading)
    doubts = [_fit_to_send(str(one.message)) for one in caught if one.category is GenmodelWarning]
    tell(campaign=_fit_to_send(str(campaign)), warnings=doubts[:_MOST_WARNINGS])
    return dumps(train(campaign, map, seed=seed, n_jobs=1, progress=progress)).encode()


def _fit_to_send(text: str) -> str:
    return text[:_LONGEST_TEXT].encode(errors="replace").decode()


def _end_with_the_server() -> None:
    """The server holds standard input open, so it closes however the server ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    # Ctrl-C reaches the whole process group, and it is for the server to act on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(10)
    warnings.simplefilter("ignore", GenmodelWarning)
    arguments = json.loads(sys.stdin.buffer.readline())
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    # Whatever a library prints must not mix with the news.
    output = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def tell(content: bytes = b"", /, **news: Any) -> None:
        output.write(json.dumps(news).encode() + b"\n" + content)
        output.flush()

    try:
        result = _train(tell, **arguments)
        tell(result, result_bytes=len(result))
    except GenmodelError as error:
        tell(error=str(error)[:_LONGEST_TEXT])
    except Exception as error:
        traceback.print_exc()
        tell(
            error=f"A fault in genmodel stopped training ({error!r:.200}). The server's log has the details."
        )


if __name__ == "__main__":
    main()
