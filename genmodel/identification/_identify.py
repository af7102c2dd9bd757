"""The one way in to every method."""

import numpy as np

from genmodel._errors import warn
from genmodel.identification import _uncertainty
from genmodel.identification._fit import Fit
from genmodel.identification._start import chain, flat_error, survey
from genmodel.reading import Curve

METHODS = ("least-squares",)


def identify(curve: Curve, method: str = "least-squares") -> Fit:
    """Fit K·exp(−τs)/(Ts + 1)^n to a curve."""
    fit = identify_quietly(curve, method)
    for message in fit.warnings:
        warn(message)
    return fit


def identify_quietly(curve: Curve, method: str = "least-squares") -> Fit:
    """Like `identify`, but leave the warnings in the result without issuing them."""
    found = survey(curve)
    recording, estimate = found.recording, found.estimate
    kept = recording.kept
    residual, temperature = found.residual[kept], recording.temperature[kept]
    if temperature.size * temperature.var() - residual @ residual < 20 * recording.noise**2:
        raise flat_error(curve, kept)
    scatter = _uncertainty.scatter(residual, float(np.ptp(temperature)))
    precision = _uncertainty.precision(recording, estimate, scatter.variance)
    squares, time = residual**2, recording.time[kept]
    return Fit(
        method,
        estimate.K,
        estimate.T,
        estimate.tau,
        estimate.n,
        chain(estimate),
        estimate.initial,
        recording.power_before,
        recording.ambient,
        float((squares[1:] + squares[:-1]) @ np.diff(time) / 2),
        float(np.sqrt(squares.mean())),
        recording.noise,
        found.remarks,
        kept,
        _uncertainty.in_shape_coordinates(precision, estimate),
    )
