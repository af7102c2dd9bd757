"""How the runs began, decided by the campaign as a whole.

One curve often cannot tell a rest at its first logged power from a knob that was still being turned, or a
heater that cools from an object that began warm. Identification guesses, and here the other runs overrule it.
Only what the run table leaves unstated is ever changed.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from genmodel.identification import METHODS, Fit
from genmodel.runs import Run
from genmodel.training._identify_runs import identify_curves, majority_sign

# A run that begins this share of the typical span above all runs from rest is hot for a reason.
_HOTTER = 0.15
# Rests within this share of the step that follows are the same level.
_SAME_REST = 0.1
# A run that falls is a warm start only if its gain then lies within this factor of the other runs'.
_LIKE_GAIN = 1.5

Outcome = Fit | str


def reconciled(
    runs: Sequence[Run], outcomes: Sequence[Outcome], method: str
) -> tuple[list[Outcome], list[str]]:
    """The outcomes, with those identified again whose guess the other runs contradict; and what to tell."""
    found, messages = list(outcomes), []
    fits = {index: fit for index, fit in enumerate(outcomes) if isinstance(fit, Fit)}
    if method not in METHODS or len(fits) < 2:
        return found, []
    unstated = {i: f for i, f in fits.items() if runs[i].curve.power_before is None and f.ambient is None}
    from_zero = {i: f for i, f in unstated.items() if f.power_before == 0}
    from_rest = {i: f for i, f in unstated.items() if f.power_before != 0}
    margin = _HOTTER * float(np.median([np.ptp(runs[i].curve.temperature[f.kept]) for i, f in fits.items()]))
    sign = majority_sign(outcomes)

    def again(index: int, gains: tuple[float, float] = (0.0, np.inf), **start: float) -> bool:
        (fit,) = identify_curves([replace(runs[index].curve, **start)], method)  # type: ignore[arg-type]
        if accepted := isinstance(fit, Fit) and gains[0] < sign * fit.K < gains[1]:
            found[index] = fit
        return accepted

    if from_zero and len(from_zero) >= len(from_rest):
        warmest = max(sign * fit.initial_temperature for fit in from_zero.values()) + margin
        for index, fit in from_rest.items():
            if sign * fit.initial_temperature < warmest or sign * fit.K < 0:
                again(index, power_before=0.0)
    elif from_rest:
        rest = float(np.median([fit.power_before for fit in from_rest.values()]))
        for index, fit in unstated.items():
            power = np.asarray(runs[index].curve.power)
            if fit.power_before == 0 and abs(power[0] - rest) < _SAME_REST * np.ptp(power):
                again(index, power_before=float(power[0]))
            elif sign * fit.K < 0:
                again(index, power_before=0.0)

    cold = [f for f in found if isinstance(f, Fit) and sign * f.K > 0 and not f.power_before]
    if not cold:
        return found, []
    ambient = sign * float(np.quantile([sign * fit.initial_temperature for fit in cold], 0.25))
    gains = min(abs(fit.K) for fit in cold) / _LIKE_GAIN, max(abs(fit.K) for fit in cold) * _LIKE_GAIN
    for index in unstated:
        own = found[index]
        assert isinstance(own, Fit)
        falls = sign * own.K < 0 and sign * (own.initial_temperature - ambient) > margin
        if falls and again(index, gains, ambient=ambient):
            messages.append(
                f"{runs[index].name} began at {own.initial_temperature:.0f} °C, far from where the other "
                f"runs rest. It was taken to drift back toward {ambient:.0f} °C. State its `ambient` if that "
                "is wrong."
            )
    return found, messages
