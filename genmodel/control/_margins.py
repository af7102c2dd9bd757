"""Stability margins and linear responses of a PID loop, with the exact delay and a real order.

With the loop transfer function L(s) = P(s)·C(s):

    gain margin       1/|L(jω)| where L meets the negative real axis
    phase margin      180° + arg L(jω) at the crossover, where |L| = 1
    delay margin      the phase margin in radians, over the crossover ω
    peak sensitivity  Ms = max |1/(1 + L(jω))|

P is stable, so by Nyquist's criterion the loop is stable if L does not encircle −1.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from genmodel._arguments import checked_number, require
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.control._linear import PIDSettings, Process, as_process

_POINTS_PER_DECADE = 300
# The Laplace inversion damps the response by e^−12 over its window, and uses the first quarter only.
_DAMPING = 12.0
_USED_SHARE = 4
# A gain margin beyond this says only that the model has no delay to speak of.
_UNLIMITED_GAIN = 1e4


@dataclass(frozen=True, kw_only=True)
class Margins:
    """How far a loop is from instability.

    Attributes:
        gain: the factor by which the process's gain may grow; infinite where nothing limits it.
        phase: in degrees; for an unstable loop from −180 to 0.
        delay: the further delay in s that the loop bears.
        peak_sensitivity: Ms, the largest |1/(1 + PC)|; infinite for an unstable loop.
    """

    stable: bool
    gain: float
    phase: float
    delay: float
    peak_sensitivity: float


@dataclass(frozen=True, kw_only=True, eq=False)
class StepResponses:
    """Deviations from rest over `time` in s.

    `setpoint` (°C) and `power` follow a setpoint step of 1 °C, and `load` (°C) a load of one unit of power.
    """

    time: Array
    setpoint: Array
    power: Array
    load: Array


def margins(process: Any, settings: PIDSettings) -> Margins:
    """The margins of `settings` around `process`: a `Process`, or anything with K, T, tau and n."""
    process = as_process(process)
    require("settings", settings, PIDSettings, "PIDSettings(Kc, Ti, Td), or the `settings` of a tuned loop")
    gain = process.K * settings.Kc
    if gain < 0:
        return Margins(stable=False, gain=0.0, phase=-180.0, delay=0.0, peak_sensitivity=math.inf)
    frequency = _frequencies(process, settings)
    loop = math.log(gain) + process.logarithm(1j * frequency) + np.log(settings.shape(1j * frequency))
    # Whole numbers of `turns` are where the Nyquist curve meets the negative real axis.
    size, turns = loop.real, (loop.imag + np.pi) / (2 * np.pi)

    at = np.flatnonzero(np.diff(size > 0))
    share = size[at] / (size[at] - size[at + 1])
    crossing = turns[at] + share * (turns[at + 1] - turns[at])
    crossover = frequency[at] + share * (frequency[at + 1] - frequency[at])
    stable = bool(size[-1] < 0 and np.floor(crossing) @ np.sign(size[at]) == 0)

    at = np.flatnonzero(np.diff(np.floor(turns)))
    share = (np.floor(np.maximum(turns[at], turns[at + 1])) - turns[at]) / (turns[at + 1] - turns[at])
    on_axis = size[at] + share * (size[at + 1] - size[at])
    nearest = (on_axis[on_axis < 0] if stable else on_axis).max(initial=-math.inf)
    return Margins(
        stable=stable,
        gain=math.exp(-nearest) if -nearest < math.log(_UNLIMITED_GAIN) else math.inf,
        phase=360 * float((crossing % 1).min() if stable else max(crossing[:1].min(initial=0.0), -0.5)),
        delay=float((2 * np.pi * (crossing % 1) / crossover).min()) if stable else 0.0,
        peak_sensitivity=float(max(1 / np.abs(1 + np.exp(loop)).min(), 1.0)) if stable else math.inf,
    )


def worst(candidates: list[Margins]) -> Margins:
    """Each margin at its poorest among `candidates`."""
    return Margins(
        stable=all(item.stable for item in candidates),
        gain=min(item.gain for item in candidates),
        phase=min(item.phase for item in candidates),
        delay=min(item.delay for item in candidates),
        peak_sensitivity=max(item.peak_sensitivity for item in candidates),
    )


def step_responses(process: Any, settings: PIDSettings, *, duration: float | None = None) -> StepResponses:
    """The linear loop's responses over `duration` s, by default until it has come to rest."""
    process = as_process(process)
    if not margins(process, settings).stable:
        raise GenmodelError(
            "The loop is unstable, so its responses grow without bound. Check the sign of Kc, or lower it."
        )
    duration = (
        _settling_horizon(process, settings)
        if duration is None
        else checked_number("duration", duration, above=0)
    )
    return _inverted(process, settings, duration, samples=2048)


def _settling_horizon(process: Process, settings: PIDSettings) -> float:
    """A time in s after which a well-damped loop has come to rest."""
    integral = settings.Ti * (1 + 1 / abs(process.K * settings.Kc))
    if process.leads:
        # Feedback all but cancels a slow lag and its lead.
        fast = [
            lag * order for lag, order in zip(process.lags, process.orders, strict=True) if lag < settings.Ti
        ]
        return 8 * (integral + process.delay + sum(fast))
    return 8 * (integral + max(process.mean_time - max(process.lags), process.delay))


def _inverted(process: Process, settings: PIDSettings, duration: float, samples: int) -> StepResponses:
    """Step responses of a stable loop, by inverting their Laplace transforms with an FFT."""
    window, count = _USED_SHARE * duration, _USED_SHARE * samples
    harmonics = np.arange(count // 2 + 1)
    s = (_DAMPING + 2j * np.pi * harmonics) / window
    plant = process(s)
    closed = 1 / (s * (1 + plant * settings.Kc * settings.shape(s)))
    power = settings.Kc * (1 + 1 / (settings.Ti * s)) * closed
    time = np.linspace(0, duration, samples, endpoint=False)
    # The power's jump is added afterward, and Lanczos's factors keep the remaining corners from ringing.
    transforms = np.array([plant * power, power - settings.Kc / s, plant * closed])
    curves = np.fft.irfft(transforms * np.sinc(2 * harmonics / count), count)[:, :samples]
    curves *= np.exp(_DAMPING / window * time) * count / window
    curves[:, 0] = 0.0
    return StepResponses(time=time, setpoint=curves[0], power=settings.Kc + curves[1], load=curves[2])


def load_error(process: Process, settings: PIDSettings) -> float:
    """The integral absolute error after a unit load step, in °C·s per unit of power."""
    run = _inverted(process, settings, _settling_horizon(process, settings), samples=256)
    # The signed integral is known exactly, so only the undershoot has to be summed.
    undershoot = np.maximum(-np.sign(process.K) * run.load, 0).sum() * run.time[1]
    return float(abs(1 / settings.Ki) + 2 * undershoot)


def _frequencies(process: Process, settings: PIDSettings) -> Array:
    """From where the integral dominates to where the loop's gain has died away, in rad/s."""
    gain = process.K * settings.Kc
    lowest = 0.01 * min(min(gain, 1) / settings.Ti, 1 / (process.mean_time + sum(process.leads)))
    highest = 100 / min(*process.lags, settings.Ti, process.delay or math.inf)
    for _ in range(30):
        if gain * (1 + settings.N) * math.exp(process.logarithm(1j * highest).real) < 0.3:
            break
        highest *= 10
    return np.geomspace(lowest, highest, round(math.log10(highest / lowest) * _POINTS_PER_DECADE))
