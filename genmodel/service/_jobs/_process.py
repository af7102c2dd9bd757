"""Running a task in a process of its own, where it can neither stall nor crash the server."""

import asyncio
import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from genmodel._errors import GenmodelError

# What a terminal or a service manager sends to stop a program, often to all of its processes at once.
STOP_SIGNALS = tuple(
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
)
_WINDOWS_CONTROL_C_EXIT = 0xC000013A

Hear = Callable[[dict[str, Any]], None]


class Interrupted(Exception):
    """The process ended without a result or a reason."""

    def __init__(self, status: int) -> None:
        super().__init__(f"its process ended with status {status}")
        self.by_request = -status in STOP_SIGNALS or status == _WINDOWS_CONTROL_C_EXIT


async def run_apart(task: str, arguments: dict[str, Any], hear: Hear, seconds: float) -> bytes:
    """The result of a task of `_worker`. `hear` gets its news.

    Cancelling this ends the process, as does passing `seconds`, which raises `TimeoutError`.
    """
    # The child imports from where the server does, and from nowhere else.
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", "genmodel.service._jobs._worker", task]
    loop = asyncio.get_running_loop()
    # On Windows, the server's event loop has no subprocesses of its own, so a thread does the talking.
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process,
        ThreadPoolExecutor(1, "task") as thread,
    ):
        talk = thread.submit(
            _converse, process, arguments, lambda news: loop.call_soon_threadsafe(hear, news)
        )
        try:
            async with asyncio.timeout(seconds):
                return await asyncio.wrap_future(talk)
        finally:
            process.kill()
            await asyncio.to_thread(thread.shutdown)


def _converse(
    process: "subprocess.Popen[bytes]", arguments: dict[str, Any], hear: Callable[[dict[str, Any]], object]
) -> bytes:
    assert process.stdin is not None and process.stdout is not None
    with suppress(OSError), process.stdin:
        process.stdin.write(json.dumps(arguments).encode())
    while (line := process.stdout.readline()).endswith(b"\n"):
        news = json.loads(line)
        if "error" in news:
            raise GenmodelError(news["error"])
        if "result_bytes" in news:
            if len(result := process.stdout.read(news["result_bytes"])) == news["result_bytes"]:
                return result
        elif news:
            hear(news)
    raise Interrupted(process.wait())
