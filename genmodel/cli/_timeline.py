"""The times at which `simulate` computes, from the little that a command line says of them."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from genmodel._errors import GenmodelError

if TYPE_CHECKING:
    from genmodel._types import Array
    from genmodel.model import Model

MAX_SAMPLES = 5_000_000
_USUAL_SAMPLES = 400
# A profile with fewer rows is a schedule, whose few times would not draw a curve.
_ROWS_OF_A_LOG = 100
_ROUND_DURATIONS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_ROUND_INTERVALS = (1, 2, 5, 10)


def rounded_up(value: float, factors: tuple[float, ...] = _ROUND_INTERVALS) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(
        float(f"{decade * factor:.3g}") for factor in factors if decade * factor >= value * (1 - 1e-9)
    )


def settling_time(model: "Model", at: dict[str, Any]) -> float:
    """Seconds until the slowest point has all but settled, or the length of the runs if they ended sooner."""
    from genmodel.model import predict_quietly

    found = [predict_quietly(model, at, output=name) for name in model.outputs]
    # Beyond this lies less than 0.2 % of a gamma distribution of any order from one half.
    settled = max(float(np.max(p.tau + p.T * (p.n + 3 * np.sqrt(p.n) + 2.5))) for p in found)
    longest = max((run.sketch.time[-1] for run in model.training.runs if run.sketch), default=0) or math.inf
    return rounded_up(min(settled, longest), _ROUND_DURATIONS)


def is_log(times: "Array") -> bool:
    return len(times) >= _ROWS_OF_A_LOG


def sample_times(changes: "Array", duration: float, interval: float | None, scenarios: int) -> "Array":
    """The times to report, from the first of `changes`, at which the inputs change.

    With `interval` they are evenly spaced. Otherwise they are the changes, and enough to draw a curve.
    """
    start, end = changes[0], changes[0] + duration
    own = changes[changes <= end] if interval is None else changes[:1]
    if interval is None and is_log(own) and own[-1] >= end - 1e-9 * duration:
        return own
    step = interval or rounded_up(duration / _USUAL_SAMPLES / 1.5)
    if duration / step * scenarios > MAX_SAMPLES:
        raise GenmodelError(
            f"{duration:g} s in steps of {step:g} s make more than {MAX_SAMPLES:,} samples in all. "
            "Give a longer --interval or a shorter --duration, or fewer operating points."
        )
    even = (np.arange(math.floor(duration / step + 1e-9) + 1) * step).round(9 - math.floor(math.log10(step)))
    ragged = duration - even[-1] > 1e-9 * duration
    return np.unique(np.concatenate([own, start + even, [end] if ragged else []]))
