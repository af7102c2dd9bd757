"""Running independent tasks on all cores, and telling how far they are."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

from genmodel._errors import GenmodelError

# Called with the name of a stage, the tasks done, and the tasks in all.
Progress = Callable[[str, int, int], None]


class Workers(Protocol):
    """Yields `function(*task)` for each task, in order. `seconds` estimates their total work on one core."""

    def __call__(
        self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], seconds: float
    ) -> Iterator[Any]: ...


# Starting worker processes and importing the libraries in them takes a few seconds.
_SECONDS_WORTH_PROCESSES = 6.0


def local_workers(n_jobs: int | None) -> Workers:
    """joblib's processes. By default all cores are used, but only for work that repays starting them."""

    def run(function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], seconds: float) -> Iterator[Any]:
        from joblib import Parallel, delayed
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        count = n_jobs or (-1 if seconds > _SECONDS_WORTH_PROCESSES else 1)
        parallel = Parallel(count if len(tasks) > 1 else 1, return_as="generator", max_nbytes=None)
        try:
            yield from parallel(delayed(on_one_thread)(function, *task) for task in tasks)
        except TerminatedWorkerError:
            raise GenmodelError(
                "A worker process was killed, most likely because memory ran out. Use fewer processes at "
                "once: --jobs 1, or n_jobs=1 in Python."
            ) from None

    return run


def on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """The matrices are too small to gain from threads, and sums then round alike on any number of cores."""
    import scipy.linalg  # noqa: F401  (its own BLAS must be loaded before it can be limited)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return function(*arguments)


@contextmanager
def progress_display(wanted: bool | Progress | None) -> Iterator[Progress]:
    """The caller's own callback, or a bar on standard error; by default only if that is a terminal."""
    if callable(wanted):
        yield wanted
    elif wanted or (wanted is None and sys.stderr is not None and sys.stderr.isatty()):
        from rich import console, progress

        with progress.Progress(
            console=console.Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task("Starting")
            yield lambda stage, done, total: bar.update(task, description=stage, completed=done, total=total)
    else:
        yield lambda stage, done, total: None


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """For `Workers` whose tasks each begin with a function of their own."""
    return function(*arguments)
