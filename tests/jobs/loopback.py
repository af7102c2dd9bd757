"""A Dask cluster of real processes on 127.0.0.1, for tests and benchmarks. As a script, one of its nodes."""

import asyncio
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HOST = "127.0.0.1"


class Cluster:
    """Its nodes refuse to open anything under `unshared`, as if they ran on other computers."""

    def __init__(self, unshared):
        self._unshared = str(unshared)
        self._folder = tempfile.TemporaryDirectory()
        self._processes = []

    def __enter__(self):
        self.scheduler = self._start("scheduler", bare=True)
        self.address = _ready(self.scheduler)
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.communicate()
        self._folder.cleanup()

    def add_workers(self, *lives, bare=False):
        """One for each of `lives`: the task on which it is killed, or None. Bare ones lack genmodel."""
        workers = [self._start("worker", self.address, str(life or 0), bare=bare) for life in lives]
        for worker in workers:
            _ready(worker)
        return workers

    def _start(self, *arguments, bare):
        command = [sys.executable, __file__, self._unshared, str(bare), *arguments]
        settings = {"DASK_TEMPORARY_DIRECTORY": self._folder.name, "DASK_LOGGING__DISTRIBUTED": "error"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._processes.append(
            subprocess.Popen(command, cwd=self._folder.name, env=os.environ | settings, **pipes)
        )
        return self._processes[-1]


def _ready(process):
    address = process.stdout.readline().strip()
    assert address.startswith(f"tcp://{HOST}:"), "the node did not start"
    return address


def _confine(unshared):
    def check(event, arguments):
        if event in ("socket.bind", "socket.connect") and arguments[1][0] != HOST:
            raise PermissionError(f"{arguments[1]} is not {HOST}")
        if event == "open" and isinstance(arguments[0], str) and Path(arguments[0]).is_relative_to(unshared):
            raise FileNotFoundError(f"{arguments[0]} is on another computer")

    sys.addaudithook(check)


async def _serve(role, address=None, life="0"):
    from distributed import Scheduler, Worker, WorkerPlugin, worker

    # A worker would find its own address by pointing a socket at another port.
    worker.get_ip = lambda *_: HOST

    class Mortal(WorkerPlugin):
        begun = 0

        def transition(self, key, start, finish, **_):
            self.begun += finish == "executing"
            if self.begun == int(life) > 0:
                os.kill(os.getpid(), 9)

    place = {"host": HOST, "port": 0, "dashboard": False, "dashboard_address": f"{HOST}:0"}
    node = (
        Scheduler(**place)
        if role == "scheduler"
        else Worker(address, nthreads=1, plugins=[Mortal()], **place)
    )
    await node
    print(node.address, flush=True)
    # Standard input closes when the process that started this one ends, however it ends.
    await asyncio.to_thread(sys.stdin.read)
    os._exit(0)


if __name__ == "__main__":
    _confine(sys.argv[1])
    if sys.argv[2] == "True":
        sys.modules["genmodel"] = None
    asyncio.run(_serve(*sys.argv[3:]))
