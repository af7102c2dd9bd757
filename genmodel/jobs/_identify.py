"""Identifying only those curves that the cache does not know."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from genmodel.identification import Fit
from genmodel.jobs._cache import Cache
from genmodel.jobs._fingerprint import IDENTIFYING, code_digest, curve_digest, digest, versions
from genmodel.jobs._fit_format import decoded, encoded
from genmodel.reading import Run
from genmodel.training import Progress, Workers, identify_runs


def identify_with_cache(
    runs: Sequence[Run], method: str, cache: Cache, workers: Workers, progress: Progress
) -> tuple[list[Fit | str], int]:
    """Each run's fit or its reason for having none, and how many had to be identified now."""
    settings = digest("fit", method, code_digest(IDENTIFYING), versions())
    keys = [digest(settings, curve_digest(run.curve)) for run in runs]
    known = [_recalled(cache.get(key), run) for key, run in zip(keys, runs, strict=True)]
    missing = [index for index, outcome in enumerate(known) if outcome is None]
    waiting = iter(missing)

    # Each batch is stored as it arrives, so that a job that is killed resumes where it was.
    def storing(
        function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]], seconds: float
    ) -> Iterator[Any]:
        for batch in workers(function, tasks, seconds):
            for outcome in batch:
                index = next(waiting)
                cache.put(keys[index], {"name": runs[index].curve.name, "outcome": encoded(outcome)})
            yield batch

    fresh = iter(identify_runs([runs[i] for i in missing], method, storing, progress) if missing else ())
    return [next(fresh) if outcome is None else outcome for outcome in known], len(missing)


def _recalled(entry: Any, run: Run) -> Fit | str | None:
    try:
        outcome = decoded(entry["outcome"])
        # A fit holds for the same samples under any name, but a refusal names its curve.
        fitting = isinstance(outcome, Fit) or (isinstance(outcome, str) and entry["name"] == run.curve.name)
    except (ValueError, TypeError, LookupError, zlib.error):
        return None
    return outcome if fitting else None
