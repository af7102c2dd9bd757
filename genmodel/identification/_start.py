"""From a curve to a recording and its least-squares fit: input checks, the start, faulty readings."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.identification import _screening
from genmodel.identification._convolution import Drive
from genmodel.identification._least_squares import INDEPENDENT_VALUES, Estimate, least_squares
from genmodel.identification._recording import Recording
from genmodel.identification._transfer import LagChain, TransferFunction
from genmodel.reading import Curve

FEWEST_SAMPLES = 6
# Squares of such values, summed over a long record, still fit in a float.
_LARGEST, _SMALLEST = 1e40, 1e-40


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


def survey(curve: Curve) -> Survey:
    """Check the curve, settle its start, mark its faulty readings and fit it."""
    found = _best_start(curve)
    kept, noise = found.recording.kept, found.recording.noise
    residual, temperature = found.residual[kept], curve.temperature[kept]
    # Five unknowns explain a few variances of pure noise, and a search over delays some more.
    if temperature.size * temperature.var() - residual @ residual <= 25 * noise**2 or found.estimate.K == 0:
        raise _flat_error(curve, kept)
    return found


def with_order(found: Survey, order: float | str) -> Survey:
    """Refit with the order held at a number, or at the better of the two whole ones around the free order."""
    n = found.estimate.n
    orders = {max(np.floor(n), 1.0), np.ceil(n)} if isinstance(order, str) else {order}
    fits = [least_squares(found.recording, order=held, start=found.estimate) for held in sorted(orders)]
    best = min(fits, key=lambda estimate: estimate.squares)
    return replace(found, estimate=best, model=predicted(found.recording, chain(best), best.initial))


def _best_start(curve: Curve) -> Survey:
    power = _checked_power(curve)
    temperature = curve.temperature
    quantum = _screening.resolution(temperature)
    noise = _screening.white_noise(temperature, quantum)
    sound = ~_screening.find_dropouts(temperature, max(noise, quantum / 2))
    sound &= np.abs(temperature) < _LARGEST
    _require_samples(curve, sound)
    kept = sound.copy()
    kept[sound] = _screening.screen(temperature[sound], max(noise, quantum / 2))
    if kept.sum() < FEWEST_SAMPLES:
        kept = sound
    if np.ptp(temperature[kept]) < _SMALLEST:
        raise _flat_error(curve, kept)

    def fitted(power_before: float) -> Survey:
        recording = _recording(curve, power - power_before, power_before, kept, noise)
        return _refined(recording, sound, quantum)

    if curve.ambient is not None:
        return fitted(0.0)
    if curve.power_before is not None:
        return fitted(curve.power_before)
    from_zero = fitted(0.0)
    level = _resting_level(power, from_zero.recording)
    if level is None:
        return from_zero
    from_rest = fitted(level)
    if not _explains_better(from_rest, from_zero):
        return from_zero
    remark = (
        f"The temperature rests until the power leaves its first level, so {level:.6g} is taken as "
        "power_before. State power_before if the level was another."
    )
    return replace(from_rest, remarks=(remark,))


def predicted(recording: Recording, transfer: TransferFunction, initial: float) -> Array:
    """Return the temperature that `transfer` gives at every sample of the recording, in °C."""
    drive = recording.drive
    temperature = initial + drive.convolution(recording.time, drive.cells())(transfer.step_response)
    if recording.ambient is not None:
        temperature += (recording.ambient - initial) * transfer.unit_step(recording.time)
    return temperature


def chain(estimate: Estimate) -> LagChain:
    return LagChain(estimate.K, ((estimate.T, estimate.n),), estimate.tau)


def place(curve: Curve) -> str:
    return curve.name or "The curve"


def _flat_error(curve: Curve, kept: Mask) -> GenmodelError:
    return GenmodelError(
        f"{place(curve)}: the temperature is flat at {np.median(curve.temperature[kept]):.4g} °C, with no response "
        "to the power above its noise. Check that the right column is read as temperature, or record a larger step."
    )


def _checked_power(curve: Curve) -> Array:
    if curve.power is None:
        raise GenmodelError(
            f"{place(curve)}: there is no power, so no gain can be found. Name its column or give the level of "
            "the step, as power=17 in Python or --power 17 in a command. With 1, K is the whole rise."
        )
    if not _SMALLEST < np.ptp(curve.time) < _LARGEST or np.abs(curve.power).max() > _LARGEST:
        raise GenmodelError(
            f"{place(curve)}: time or power is beyond any real size. Check the columns and units."
        )
    return curve.power


def _require_samples(curve: Curve, sound: Mask) -> None:
    moments = np.count_nonzero(np.diff(curve.time[sound])) + 1
    if moments < FEWEST_SAMPLES:
        raise GenmodelError(
            f"{place(curve)}: {moments} usable sample times are too few for five unknowns. "
            f"Record at least {FEWEST_SAMPLES}, and better 15 or more."
        )


def _recording(curve: Curve, drive: Array, power_before: float, kept: Mask, noise: float) -> Recording:
    time = curve.time - curve.time[0]
    # A value logged at the last sample, or replaced at the same moment, never acts.
    size = np.abs(drive) * (np.diff(time, append=time[-1]) > 0)
    if size.max() <= max(1e-12 * abs(power_before), _SMALLEST):
        remedy = "If the object rested at another level before the record, give that level as power_before"
        if curve.ambient is not None:
            remedy += ", and leave ambient out"
        raise GenmodelError(
            f"{place(curve)}: the power never departs from power_before ({power_before:g}), "
            f"so nothing drives the temperature. {remedy}."
        )
    onset = float(time[np.argmax(size > 0.05 * size.max())])
    if np.count_nonzero(kept & (time > onset)) < 3:
        raise GenmodelError(
            f"{place(curve)}: the record ends within three samples of the change of power at "
            f"{curve.time[0] + onset:.10g} s. Record the response for longer."
        )
    return Recording(
        time, curve.temperature, Drive(time, drive), kept, noise, power_before, curve.ambient, onset
    )


def _refined(recording: Recording, sound: Mask, quantum: float) -> Survey:
    """Fit, judge every reading again by its residual, and refit while that changes the picture."""
    estimate = None
    for last in (False, False, True):
        estimate = least_squares(recording, start=estimate)
        model = predicted(recording, chain(estimate), estimate.initial)
        residual = recording.temperature - model
        noise = _screening.white_noise(residual[recording.kept], quantum)
        recording = replace(recording, noise=noise)
        kept = sound.copy()
        kept[sound] = ~_screening.find_spikes(residual[sound], max(noise, quantum / 2), float(np.ptp(model)))
        if last or np.array_equal(kept, recording.kept) or kept.sum() < FEWEST_SAMPLES:
            break
        recording = replace(recording, kept=kept)
    assert estimate is not None
    return Survey(recording, estimate, model)


def _resting_level(power: Array, recording: Recording) -> float | None:
    """Return the first logged power, where it is not 0 and the temperature keeps still until it changes."""
    # Fast switching later on would pass for noise, so the first samples set a limit.
    wobble = min(_screening.white_noise(power), 2 * _screening.white_noise(power[:12]))
    moved = np.abs(power - power[0]) > max(8 * wobble, 0.05 * np.ptp(power))
    held = int(moved.argmax())
    if held < 3 or np.count_nonzero(recording.kept[held:]) < FEWEST_SAMPLES:
        return None
    if recording.time[held] >= recording.time[recording.kept][-3]:
        return None
    level = _screening.middle(power[:held])
    if abs(level) <= max(3 * wobble, 0.01 * np.ptp(power)):
        return None
    if np.mean(np.abs(power[:held] - level) <= max(4 * wobble, 0.002 * np.ptp(power))) < 0.7:
        return None  # the foot of a ramp
    quiet = recording.temperature[:held][recording.kept[:held]]
    if quiet.size < 3:
        return None
    third = quiet.size // 3
    drift = abs(quiet[-third:].mean() - quiet[:third].mean())
    allowed = 0.1 * np.ptp(recording.temperature[recording.kept]) + 5 * recording.noise / np.sqrt(third)
    return level if drift <= allowed else None


def _explains_better(from_rest: Survey, from_zero: Survey) -> bool:
    """Decide between a rest at the first power and a step from 0 whose effect had not yet shown."""
    kept = from_rest.recording.kept | from_zero.recording.kept
    rest, zero = (float(np.sum(option.residual[kept] ** 2)) for option in (from_rest, from_zero))
    white = min(from_rest.recording.noise, from_zero.recording.noise) ** 2
    variance = white + max(min(rest, zero) - white * kept.sum(), 0) / INDEPENDENT_VALUES
    if abs(rest - zero) > 9 * variance + 1e-12 * kept.sum() * np.var(from_rest.recording.temperature[kept]):
        return rest < zero
    # A heater that starts switched on mirrors one that starts switched off, but with a negative gain.
    return from_rest.estimate.K > 0 or from_zero.estimate.K < 0
