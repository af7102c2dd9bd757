"""The server's side of reading a log. A damaged file may crash a reader, so the worker process does it."""

import asyncio
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from genmodel.service import _limits as limits
from genmodel.service._jobs._process import Interrupted, run_apart
from genmodel.service._refusals import Refusal, temporary_folder_failed


class LogReader:
    def __init__(self) -> None:
        self._reading = 0

    async def read(self, content: bytes, name: str, model_file: str, reading: dict[str, Any]) -> bytes:
        """The JSON of a `Log`."""
        file = re.sub(r"[^\w.-]+", "_", name).strip(".")[-60:] or "log"

        def lay_out(folder: Path) -> dict[str, Any]:
            (folder / file).write_bytes(content)
            return {"file": file, "model_file": model_file, "reading": reading}

        return await self.run("read_log", lay_out, file)

    async def run(self, task: str, lay_out: Callable[[Path], dict[str, Any]], place: str) -> bytes:
        """The result of a task on the files that `lay_out` writes. It returns the task's arguments."""
        if self._reading >= limits.LOGS_AT_ONCE:
            raise Refusal("busy", "Other logs are being read. Wait for one to end.", {"Retry-After": "2"})
        self._reading += 1
        folder = None
        try:
            folder = tempfile.mkdtemp()
            arguments = {"folder": folder, **await asyncio.to_thread(lay_out, Path(folder))}
            return await run_apart(task, arguments, lambda news: None, limits.LOG_SECONDS)
        except (TimeoutError, Interrupted):
            cause = f"{place}: reading it broke off, or took more than {limits.LOG_SECONDS} s."
            raise Refusal("invalid", f"{cause} Save it as CSV, or split it.") from None
        except OSError as error:
            raise temporary_folder_failed(error) from None
        finally:
            self._reading -= 1
            if folder:
                shutil.rmtree(folder, ignore_errors=True)
