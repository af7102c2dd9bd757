"""A curve read as the papers read it: one step, and a response from 0 to 1."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from genmodel._types import Array
from genmodel.identification._survey import SETTLED, Survey, chain
from genmodel.identification._transfer import LagChain, TransferFunction
from genmodel.identification.methods._method import MethodResult, Unsuitable


@dataclass(frozen=True)
class StepResponse:
    """A normalised step response.

    Attributes:
        time: seconds since the step.
        share: the temperature as a share of the whole rise.
        rows: the curve's samples that these are.
        gain: °C per unit of power.
        initial, final: °C before and after.
        noise: the sensor's standard deviation as a share of the rise.
        began: seconds from the first sample to the step.
    """

    time: Array
    share: Array
    rows: np.ndarray
    gain: float
    initial: float
    final: float
    noise: float
    began: float
    warnings: tuple[str, ...]

    def crossing(self, level: float) -> float:
        """Return the mean of all times at which the response crosses `level` (reactor paper, equation 6)."""
        time, above = np.append(0.0, self.time), np.append(0.0, self.share) - level
        before = np.flatnonzero((above[:-1] < 0) != (above[1:] < 0))
        fraction = above[before] / (above[before] - above[before + 1])
        return float(np.mean(time[before] + fraction * (time[before + 1] - time[before])))

    def crossings(self, first: float, second: float) -> tuple[float, float]:
        """Return the crossing times of two levels, which must come in that order."""
        early, late = self.crossing(first), self.crossing(second)
        if not late > early:
            raise Unsuitable(
                f"needs the response to pass {first:.0%} of its rise before {second:.0%}, "
                "but here noise or coarse sampling hides that"
            )
        return early, late

    def deviation(self, transfer: TransferFunction) -> float:
        """Return the integral squared deviation of a model from the response, in °C²·s."""
        error = (self.share - transfer.unit_step(self.time)) * (self.final - self.initial)
        return integral_of_squares(self.time, error)

    def closest(self, candidates: Iterable[LagChain]) -> tuple[LagChain, dict[int, float]]:
        """Return the candidate of least deviation, and the deviation at each order."""
        scored = [(self.deviation(candidate), candidate) for candidate in candidates]
        by_order = {int(candidate.lags[-1][1]): deviation for deviation, candidate in scored}
        return min(scored, key=lambda pair: pair[0])[1], by_order

    def result(self, transfer: TransferFunction, details: dict[str, Any], *warnings: str) -> MethodResult:
        return MethodResult(transfer, self.initial, details, self.warnings + warnings)


def integral_of_squares(time: Array, error: Array) -> float:
    squares = error**2
    return float((squares[1:] + squares[:-1]) @ np.diff(time) / 2)


def as_step(found: Survey) -> StepResponse:
    """Read the curve as one step, or failing that its first step where that settles before the next."""
    recording = found.recording
    whole = _step_until(found, float(recording.time[-1]))
    if whole is not None:
        return whole
    drive, moved = recording.drive.values, recording.time > recording.onset
    first = drive[np.searchsorted(recording.time, recording.onset, side="right") - 1]
    change = float(recording.time[np.argmax(moved & (np.abs(drive - first) > 0.1 * abs(first)))])
    if chain(found.estimate).unit_step(change - recording.onset) >= SETTLED:
        warning = f"The power changes again after {change:.4g} s, so only the first step was used."
        step = _step_until(found, change, warning)
        if step is not None:
            return step
    raise Unsuitable("needs one step of power, held until the temperature settles, but here the power varies")


def _step_until(found: Survey, end: float, *warnings: str) -> StepResponse | None:
    recording, estimate = found.recording, found.estimate
    time, model = recording.time, chain(estimate)
    level = recording.drive.mean(recording.onset + 0.25 * (end - recording.onset), end)
    if abs(level) < 0.02 * np.abs(recording.drive.values).max():
        return None
    began = float(time[np.argmax(recording.drive.values / level > 0.5)])
    rows = np.flatnonzero(recording.kept & (time >= began) & (time <= end))
    if rows.size < 4 or time[rows[-1]] == time[rows[0]]:
        return None
    # What counts is the effect: a quick ramp, a noisy reading or fast switching acts as a step.
    base = estimate.initial if recording.ambient is None else recording.ambient
    rise = base + estimate.K * level - estimate.initial
    ideal = rise * model.unit_step(time[rows] - began)
    departure = np.sqrt(np.mean((found.model[rows] - estimate.initial - ideal) ** 2))
    if not departure < 0.04 * np.abs(ideal).max():
        return None
    if departure > 0.01 * np.abs(ideal).max():
        warnings += (f"The power is not a clean step. It was taken as a step of {level:.4g}.",)
    initial, final = initial_temperature(found), final_temperature(found, end - 0.1 * (end - began), end)
    if not (final - initial) / rise > 0 or final == recording.ambient:
        return None
    warnings += unsettled(float(model.unit_step(0.95 * (end - began))))
    gain = (final - (initial if recording.ambient is None else recording.ambient)) / level
    share = (recording.temperature[rows] - initial) / (final - initial)
    noise = recording.noise / abs(final - initial)
    return StepResponse(time[rows] - began, share, rows, gain, initial, final, noise, began, warnings)


def unsettled(share: float) -> tuple[str, ...]:
    """Return a warning where the final temperature was read at only this share of the rise."""
    if share >= SETTLED:
        return ()
    return (
        f"This method needs a settled response, but the run stops at about {share:.0%} of its rise, so K "
        "and the time constants are too small. Record for longer, or use least-squares.",
    )


def initial_temperature(found: Survey) -> float:
    """Return the mean temperature before the response shows, or the fitted one where that is less noisy."""
    recording, fitted = found.recording, found.estimate.initial
    temperature, moved = recording.temperature[recording.kept], np.abs(found.model - fitted)[recording.kept]
    # The fitted delay also stands in for small lags and zeros, so the readings have to keep still too.
    stirs = (moved > 0.2 * recording.noise) | (np.abs(temperature - temperature[0]) > 6 * recording.noise)
    quiet = max(int(stirs.argmax()), 1)
    measured = float(temperature[:quiet].mean())
    is_vague = quiet < 5 and abs(measured - fitted) < 3 * recording.noise
    return fitted if is_vague or moved[0] > 1e-3 * moved.max() else measured


def final_temperature(found: Survey, start: float, end: float) -> float:
    """Return the mean temperature between two times, or the last reading before `end`."""
    recording = found.recording
    rows = np.flatnonzero(recording.kept & (recording.time <= end))
    late = rows[recording.time[rows] >= start]
    return float(recording.temperature[late if late.size else rows[-1:]].mean())
