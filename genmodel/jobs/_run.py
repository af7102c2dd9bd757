"""Running a job: every campaign is tried, whatever became of the others."""

import os
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from genmodel._errors import GenmodelError
from genmodel.jobs._build import Materials, Products, build
from genmodel.jobs._cache import Cache
from genmodel.jobs._cluster import cluster_workers
from genmodel.jobs._job import ResolvedJob, read_job
from genmodel.jobs._result import Result
from genmodel.jobs._steps import Prepared, conclude, prepare
from genmodel.training import Progress, Workers, check_settings, local_workers, progress_display

# A fleet is trained in waves, which bound the memory that it takes.
_CAMPAIGNS_A_WAVE = 256
_SAMPLES_A_WAVE = 5_000_000
# With fewer, the workers have more to do if each campaign's folds are shared out among them.
_FEWEST_TO_TRAIN_WHOLE = 4
_SECONDS_A_CAMPAIGN = 3.0


def run_job(
    path: str | os.PathLike[str],
    *,
    scheduler: str | None = None,
    n_jobs: int | None = None,
    progress: bool | Progress | None = None,
    finished: Callable[[Result], None] | None = None,
) -> tuple[Result, ...]:
    """Run a job file, and return one result for each of its campaigns.

    A faulty job file or an unreachable scheduler raises `GenmodelError` before any work. A campaign that
    fails or is rejected does not: look at each result's `status`.

    Args:
        scheduler: the address of a Dask scheduler. By default the job runs on this computer.
        n_jobs: processes to use on this computer. By default all cores, where the work repays starting them.
        progress: whether to show a bar (by default on a terminal), or a function of (stage, done, total).
        finished: called with each result as soon as it is known.

    Examples:
        >>> from pathlib import Path
        >>> from genmodel.jobs import run_job
        >>> _ = Path("quick.toml").write_text('campaign = "data/reactor/runs.csv"\\nmap = "linear"')
        >>> [(result.status, result.grade) for result in run_job("quick.toml")]
        [('trained', 'good')]
    """
    job = read_job(Path(path))
    settings = job.orders[0].settings
    check_settings(settings.map, settings.method, settings.seed, n_jobs)
    if scheduler is not None and n_jobs is not None:
        raise GenmodelError("A cluster has its own workers. Give a scheduler or a number of jobs, not both.")
    place = nullcontext(local_workers(n_jobs)) if scheduler is None else cluster_workers(scheduler)
    results = {}
    with place as workers, progress_display(progress) as report:
        for result in _results(job, Cache(job.cache), workers, report):
            results[result.name] = result
            if finished:
                finished(result)
    return tuple(results[order.name] for order in job.orders)


def _results(job: ResolvedJob, cache: Cache, workers: Workers, progress: Progress) -> Iterator[Result]:
    wave: list[Prepared] = []
    samples = 0
    for order in job.orders:
        try:
            found = prepare(job, order, cache, workers, _naming(order.name, progress))
        except Exception as error:
            found = Result(name=order.name, status="failed", reason=_reason(error))
        if isinstance(found, Result):
            yield found
        else:
            wave.append(found)
            samples += sum(run.curve.time.size for run in found.materials.campaign)
        if len(wave) >= _CAMPAIGNS_A_WAVE or samples >= _SAMPLES_A_WAVE or order is job.orders[-1]:
            for prepared, built in zip(wave, _built(wave, workers, progress), strict=True):
                yield _concluded(prepared, built, cache)
            wave, samples = [], 0


def _built(wave: list[Prepared], workers: Workers, progress: Progress) -> Iterator[Products | str]:
    """Each campaign's products, or the reason why it has none."""
    done = 0
    if len(wave) >= _FEWEST_TO_TRAIN_WHOLE:
        tasks = [(prepared.materials,) for prepared in wave]
        progress("Training campaigns", 0, len(wave))
        try:
            for built in workers(_attempt, tasks, _SECONDS_A_CAMPAIGN * len(tasks)):
                done += 1
                progress("Training campaigns", done, len(wave))
                yield built
        except Exception:
            # A worker that died does not tell which campaign was to blame. Taken one by one, each will.
            progress("Training the remaining campaigns one by one", done, len(wave))
    for prepared in wave[done:]:
        yield _attempt(prepared.materials, workers, _naming(prepared.so_far.name, progress))


def _attempt(
    materials: Materials, workers: Workers | None = None, progress: Progress = lambda *_: None
) -> Products | str:
    try:
        return build(materials, workers or local_workers(1), progress)
    except Exception as error:
        return _reason(error)


def _concluded(prepared: Prepared, built: Products | str, cache: Cache) -> Result:
    if isinstance(built, Products):
        try:
            return conclude(prepared, built, cache)
        except Exception as error:
            built = _reason(error)
    return replace(prepared.so_far, status="failed", reason=built)


def _reason(error: Exception) -> str:
    if isinstance(error, GenmodelError | OSError):
        return str(error)
    return (
        f"Training stopped on {type(error).__name__}: {error}. Unless memory ran out, this is a fault in "
        "genmodel; `genmodel train` on the campaign itself shows where."
    )


def _naming(name: str, progress: Progress) -> Progress:
    # The bar reads square brackets as markup.
    label = name.translate(str.maketrans("[]", "()"))
    return lambda stage, done, total: progress(f"{label}: {stage}", done, total)
