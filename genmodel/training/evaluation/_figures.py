"""One measured temperature against its simulation."""

from typing import NamedTuple

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.model import Model, Simulation, Sketch, unusable_warning

_FEWEST_SKETCH_POINTS = 60
_MOST_SKETCH_POINTS = 300
_SAMPLES_A_POINT = 10


class RunFigures(NamedTuple):
    """`rms` is in °C, `coverage` in percent of the samples, and `error` and `band` in percent of the span."""

    error: float
    rms: float
    coverage: float
    band: float
    sketch: Sketch


def span_of(measured: Array) -> float:
    return float(np.ptp(np.percentile(measured, [0.5, 99.5])) or np.ptp(measured))


def compared(
    result: Simulation,
    measured: Array,
    kept: Mask,
    power: Array,
    output: str | None = None,
    origin: float | None = None,
) -> RunFigures:
    """Over the `kept` samples. `output` names the sketch, whose time counts from `origin` or the start."""
    columns = {
        "time": result.time - (result.time[0] if origin is None else origin),
        "power": power,
        "measured": measured,
        "predicted": result.temperature,
        "lower": result.lower,
        "upper": result.upper,
    }
    columns = {name: values[kept] for name, values in columns.items()}
    measured, lower, upper = columns["measured"], columns["lower"], columns["upper"]
    if not (span := span_of(measured)):
        raise GenmodelError(f"{output or 'its temperature'} never moves, so there is no span to judge by.")
    rms = float(np.sqrt(np.mean((columns["predicted"] - measured) ** 2)))
    points = np.clip(len(measured) // _SAMPLES_A_POINT, _FEWEST_SKETCH_POINTS, _MOST_SKETCH_POINTS)
    starts = np.unique(np.linspace(0, len(measured), points, endpoint=False).astype(int))
    counts = np.diff(starts, append=len(measured))
    means = {name: tuple(np.add.reduceat(values, starts) / counts) for name, values in columns.items()}
    return RunFigures(
        error=100 * rms / span,
        rms=rms,
        coverage=100 * float(np.mean((lower <= measured) & (measured <= upper))),
        band=100 * float(np.mean(upper - lower)) / 2 / span,
        sketch=Sketch(**means, output=output),
    )


def own_warnings(model: Model, result: Simulation) -> tuple[str, ...]:
    """Those that are about this run, and not about the model as a whole."""
    return tuple(text for text in result.warnings if text != unusable_warning(model.training))
