"""The process that does one task for the server.

It reads the task's arguments as JSON, and writes lines of JSON with news, then the result's bytes.
"""

import importlib
import json
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from typing import IO, Any

from genmodel._errors import GenmodelError, GenmodelWarning
from genmodel.service._jobs._process import STOP_SIGNALS
from genmodel.service._jobs._tasks import OF_LOW_PRIORITY, TASKS, fit_to_send

_SECONDS_BETWEEN_HEARTBEATS = 0.5


class _Pipe:
    """The pipe to the server. When a write fails, the server has gone, and this process goes too.

    Waiting for standard input to close would tell the same. But on Windows the libraries of numpy and scipy
    cannot load while a thread is reading it (numpy issue 24290).
    """

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._lock = stream, threading.Lock()

    def tell(self, content: bytes = b"", /, **news: Any) -> None:
        with self._lock:
            try:
                self._stream.write(json.dumps(news).encode() + b"\n" + content)
                self._stream.flush()
            except OSError:
                os._exit(1)

    def keep_beating(self) -> None:
        while True:
            self.tell()
            time.sleep(_SECONDS_BETWEEN_HEARTBEATS)


def main() -> None:
    # A stop reaches the whole process group, and it is for the server to act on it.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    if hasattr(os, "nice") and sys.argv[1] in OF_LOW_PRIORITY:
        os.nice(10)
    warnings.simplefilter("ignore", GenmodelWarning)
    arguments = json.loads(sys.stdin.buffer.read())
    # Whatever a library prints must not mix with the news.
    pipe = _Pipe(os.fdopen(os.dup(sys.stdout.fileno()), "wb"))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=pipe.keep_beating, daemon=True).start()
    try:
        module, function = TASKS[sys.argv[1]]
        task = getattr(importlib.import_module(module), function)
        # Messages and the model then name files as the user does, and not by the server's folders.
        os.chdir(arguments.pop("folder"))
        result = task(pipe.tell, **arguments)
        pipe.tell(result, result_bytes=len(result))
    except GenmodelError as error:
        pipe.tell(error=fit_to_send(str(error)))
    except Exception as error:
        traceback.print_exc()
        pipe.tell(error=f"A fault in genmodel stopped it ({error!r:.200}). The server's log has the details.")


if __name__ == "__main__":
    main()
