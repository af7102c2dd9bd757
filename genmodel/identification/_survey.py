"""A recording with its least-squares fit, which also decides which readings are faulty."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from genmodel._types import Array, Mask
from genmodel.identification import _screening
from genmodel.identification._least_squares import INDEPENDENT_VALUES, Estimate, least_squares
from genmodel.identification._recording import Recording
from genmodel.identification._transfer import LagChain, TransferFunction

# One more than the unknowns.
FEWEST_SAMPLES = 6
#: A response counts as settled from this share of its final value.
SETTLED = 0.95


@dataclass(frozen=True)
class Survey:
    """What every method starts from: the recording, its least-squares fit, and remarks on the start."""

    recording: Recording
    estimate: Estimate
    model: Array
    remarks: tuple[str, ...] = ()

    @cached_property
    def residual(self) -> Array:
        return self.recording.temperature - self.model

    @property
    def squares(self) -> float:
        """The sum of squared residuals over the kept samples."""
        return float(np.sum(self.residual[self.recording.kept] ** 2))

    @property
    def share_seen(self) -> float:
        """How far a step at the first change of power would have come by the end of the record."""
        return float(chain(self.estimate).unit_step(self.recording.duration))

    @property
    def variance(self) -> float:
        """How much of `squares` one unknown could explain by chance."""
        white, count = self.recording.noise**2, int(self.recording.kept.sum())
        return white + max(self.squares - white * count, 0) / INDEPENDENT_VALUES


def chain(estimate: Estimate) -> LagChain:
    return LagChain(estimate.K, ((estimate.T, estimate.n),), estimate.tau)


def predicted(recording: Recording, transfer: TransferFunction, initial: float) -> Array:
    """Return the temperature that `transfer` gives at every sample of the recording, in °C."""
    drive = recording.drive
    temperature = initial + drive.convolution(recording.time, drive.cells())(transfer.step_response)
    if recording.ambient is not None:
        temperature += (recording.ambient - initial) * transfer.unit_step(recording.time)
    return temperature


def robust_fit(recording: Recording, sound: Mask) -> Survey:
    """Fit, judge every reading again by its residual, and refit while that changes the picture."""
    found = _fitted(recording)
    for _ in range(2):
        kept, least = sound.copy(), max(found.recording.noise, recording.resolution / 2)
        kept[sound] = ~_screening.find_spikes(found.residual[sound], least, float(np.ptp(found.model)))
        if np.array_equal(kept, found.recording.kept) or kept.sum() < FEWEST_SAMPLES:
            break
        found = _fitted(replace(found.recording, kept=kept), found.estimate)
    return _first_sample_judged(found) if sound[0] else found


def with_order(found: Survey, order: float | str) -> Survey:
    """Refit with the order held at a number, or at the better of the two whole ones around the free order."""
    n = found.estimate.n
    orders = {max(np.floor(n), 1.0), np.ceil(n)} if isinstance(order, str) else {order}
    fits = [least_squares(found.recording, order=held, start=found.estimate) for held in sorted(orders)]
    best = min(fits, key=lambda estimate: estimate.squares)
    return replace(found, estimate=best, model=predicted(found.recording, chain(best), best.initial))


def _fitted(recording: Recording, start: Estimate | None = None) -> Survey:
    estimate = least_squares(recording, start=start)
    model = predicted(recording, chain(estimate), estimate.initial)
    noise = _screening.white_noise((recording.temperature - model)[recording.kept], recording.resolution)
    return Survey(replace(recording, noise=noise), estimate, model)


def _first_sample_judged(found: Survey) -> Survey:
    """Keep the first sample unless the others fit far better without it.

    Where the temperature moves at once, a fit bends to a glitch there, and a fit without a sound first
    sample misses it. Either way its residual tells nothing.
    """
    recording = found.recording
    kept = recording.kept.copy()
    if kept.sum() <= FEWEST_SAMPLES + 2 or (
        kept[0] and abs(found.model[2] - found.model[0]) < 0.03 * np.ptp(found.model)
    ):
        return found
    kept[0] = not kept[0]
    other = _fitted(replace(recording, kept=kept))
    whole, without = (other, found) if kept[0] else (found, other)
    cost = whole.squares - without.squares
    is_glitch = cost > 25 * without.variance and cost > (0.002 * np.ptp(whole.model)) ** 2
    # Misfit elsewhere can dwarf the cost of one sample, so a sample that even its own fit misses stays out.
    is_missed = kept[0] and abs(whole.residual[0]) > max(
        5 * whole.recording.noise, 0.03 * np.ptp(whole.model)
    )
    return without if is_glitch or is_missed else whole
