"""A Dask cluster as workers. Curves travel with the tasks, so the workers need no shared disk."""

import logging
import pickle
import re
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

from genmodel._errors import GenmodelError
from genmodel._version import __version__
from genmodel.jobs._fingerprint import TRAINING, code_digest, differences, versions
from genmodel.training import Workers, on_one_thread

CONNECT_SECONDS = 5.0
# For a first worker to join, or a last one to come back.
PATIENCE_SECONDS = 60.0
_POLL_SECONDS = 1.0
_ANSWER_SECONDS = 60.0
_TRANSFER_SECONDS = 600.0
_ADDRESS = re.compile(r"(?:(?:tcp|tls|wss?)://)?(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):(\d{1,5})")
_SAME_INSTALLATION = "Install the same genmodel[dask] for every worker."

# The limit on BLAS threads and the warning filters belong to the process, so tasks must not overlap in one.
_one_at_a_time = threading.Lock()


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    """Workers behind the scheduler at `address`, such as "tcp://head:8786"."""
    found = _ADDRESS.fullmatch(address) if isinstance(address, str) else None
    if not found or not 0 < int(found[1]) < 65536:
        raise GenmodelError(
            f"{address!r:.100} is no scheduler's address. Give the one that `dask scheduler` printed, in the "
            "form tcp://HOST:PORT."
        )
    try:
        import distributed
    except ImportError as error:
        raise GenmodelError(
            "A scheduler needs Dask, which is not installed. Install genmodel with its extra [dask], or run: "
            'pip install "dask[distributed]"'
        ) from error
    with _without_logged_tracebacks():
        try:
            client = _connected(distributed.Client, address)
        except Exception as error:  # What answers at the address decides what Dask raises.
            raise GenmodelError(
                f"No Dask scheduler answers at {address} ({str(error) or type(error).__name__:.200}). "
                "Check the address and that `dask scheduler` runs there, or leave out --scheduler to use "
                "this computer."
            ) from error
        try:
            yield _Cluster(client, address)
        finally:
            with suppress(OSError):
                client.close(timeout=CONNECT_SECONDS)


def _connected(kind: Callable[..., Any], address: str) -> Any:
    """Dask's own timeout does not cover a port that accepts the connection and then says nothing."""
    attempt: Future[Any] = Future()

    def connect() -> None:
        try:
            attempt.set_result(kind(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except Exception as error:
            attempt.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    try:
        return attempt.result(1.5 * CONNECT_SECONDS)
    except TimeoutError:
        attempt.add_done_callback(lambda late: late.exception() or late.result().close())
        raise TimeoutError("it does not reply") from None


@contextmanager
def _without_logged_tracebacks() -> Iterator[None]:
    """Dask logs each failed attempt to reach a lost scheduler. The job reports the loss once."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith("distributed.")]

    def plain(record: logging.LogRecord) -> bool:
        return not record.exc_info and record.levelno < logging.ERROR

    for name in names:
        logging.getLogger(name).addFilter(plain)
    try:
        yield
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(plain)


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        # Once the cluster is gone, the remaining campaigns of a fleet fail at once.
        self._lost = ""

    def __call__(
        self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], seconds: float
    ) -> Iterator[Any]:
        from distributed import KilledWorker

        try:
            futures = deque(() if self._lost else (self._submit(function, task) for task in tasks))
            while futures and self._finishes(futures[0]):
                yield pickle.loads(futures.popleft().result(timeout=_TRANSFER_SECONDS))
        except KilledWorker as error:
            raise GenmodelError(
                f"{self._address}: one task ended several workers in turn. Give the workers more memory."
            ) from error
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                self._lost = "the connection to it was lost"
            elif isinstance(error, ImportError):
                message = f"{self._address}: a worker cannot run the job ({error}). {_SAME_INSTALLATION}"
                raise GenmodelError(message) from error
            else:
                raise
        if self._lost:
            raise GenmodelError(
                f"The scheduler at {self._address} cannot run the job: {self._lost}. Start the cluster "
                "and run the job again; what is done is kept."
            )

    def _submit(self, function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
        with warnings.catch_warnings():
            # Dask advises scattering large data, but scattered data is lost with the worker that holds it.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(pickle.loads, pickle.dumps(_Sealed(function, task)), pure=False)

    def _finishes(self, future: Any) -> bool:
        """Dask hands a dead worker's tasks to the others, but with none left it would wait for ever."""
        last_seen = time.monotonic()
        asked = last_seen
        while not future.done():
            if self._client.status != "running":
                raise ConnectionError
            time.sleep(0.005)
            if time.monotonic() - asked > _POLL_SECONDS:
                asked = time.monotonic()
                if self._client.nthreads(callback_timeout=_ANSWER_SECONDS):
                    last_seen = asked
                elif asked - last_seen > PATIENCE_SECONDS:
                    self._lost = f"it has had no worker for {PATIENCE_SECONDS:g} s"
                    return False
        return True


class _Sealed:
    """A task that runs when it is unpickled, so that Dask itself handles only bytes and `pickle.loads`.

    A Dask worker that is sent a function which it cannot import shuts down. This way only the task fails,
    and the scheduler needs no genmodel.
    """

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._task = pickle.dumps((versions(), pickle.dumps((function, arguments))))

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_task, (code_digest(TRAINING), self._task)


def _run_task(code: str, task: bytes) -> bytes:
    """What a worker runs. Other code or libraries would give another model than the card tells of."""
    if code != code_digest(TRAINING):
        raise GenmodelError(
            f"A worker's genmodel ({__version__}) is not the same code as the job's. {_SAME_INSTALLATION}"
        )
    wanted, call = pickle.loads(task)
    if different := differences(wanted, versions()):
        raise GenmodelError(
            f"A worker has other libraries than the job: {'; '.join(different)}. Install the job's versions "
            "for every worker."
        )
    function, arguments = pickle.loads(call)
    with _one_at_a_time:
        return pickle.dumps(on_one_thread(function, *arguments))
