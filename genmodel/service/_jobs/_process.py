"""Training runs in a process of its own, where it can neither stall nor crash the server."""

import asyncio
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from genmodel._errors import GenmodelError
from genmodel.service import _limits as limits

_LONGEST_LINE = 2**22


class Interrupted(Exception):
    """The process ended without a result or a reason."""


async def train_apart(arguments: dict[str, Any], hear: Callable[[dict[str, Any]], None]) -> bytes:
    """The model file that `_trainer` makes. `hear` gets its news. Cancelling this ends the process."""
    # The child imports from where the server does, and from nowhere else.
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "genmodel.service._jobs._worker"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        env=environment,
        limit=_LONGEST_LINE,
    )
    try:
        async with asyncio.timeout(limits.JOB_SECONDS):
            return await _converse(process, arguments, hear)
    except TimeoutError:
        raise GenmodelError(
            f"Training took longer than the limit of {limits.JOB_SECONDS:,} s. Use `genmodel train` for it."
        ) from None
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.communicate()


async def _converse(
    process: asyncio.subprocess.Process,
    arguments: dict[str, Any],
    hear: Callable[[dict[str, Any]], None],
) -> bytes:
    assert process.stdin is not None and process.stdout is not None
    process.stdin.write(json.dumps(arguments).encode() + b"\n")
    with suppress(asyncio.IncompleteReadError):
        while True:
            news = json.loads(await process.stdout.readuntil())
            if "error" in news:
                raise GenmodelError(news["error"])
            if "result_bytes" in news:
                return await process.stdout.readexactly(news["result_bytes"])
            hear(news)
    raise Interrupted(f"its process ended with status {await process.wait()}")
