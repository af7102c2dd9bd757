"""From a curve to a recording and its least-squares fit: input checks, and the power before the start."""

from dataclasses import replace

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.identification import _screening
from genmodel.identification._convolution import Drive
from genmodel.identification._recording import Recording
from genmodel.identification._survey import FEWEST_SAMPLES, SETTLED, Survey, robust_fit
from genmodel.reading import Curve

# Squares of such values, summed over a long record, still fit in a float.
_LARGEST, _SMALLEST = 1e40, 1e-40
# In variances of pure noise. Five unknowns explain a few, and a search over delays some more.
_EXPLAINED_BY_CHANCE = 25
# One start fits significantly better than another by three standard deviations, squared.
_SIGNIFICANT = 9


def survey(curve: Curve) -> Survey:
    """Check the curve, settle its start, mark its faulty readings and fit it."""
    found = _best_start(curve)
    kept, noise = found.recording.kept, found.recording.noise
    total = kept.sum() * curve.temperature[kept].var()
    if total - found.squares <= _EXPLAINED_BY_CHANCE * noise**2 or found.estimate.K == 0:
        raise _flat_error(curve, kept)
    return found


def _best_start(curve: Curve) -> Survey:
    power = _checked_power(curve)
    temperature = curve.temperature
    sensor_step = _screening.resolution(temperature)
    noise = _screening.white_noise(temperature, sensor_step)
    sound = ~_screening.find_dropouts(temperature, noise, sensor_step)
    sound &= np.abs(temperature) < _LARGEST
    _require_samples(curve, sound)
    kept = sound.copy()
    kept[sound] = _screening.screen(temperature[sound], max(noise, sensor_step / 2))
    if kept.sum() < FEWEST_SAMPLES:
        kept = sound
    if np.ptp(temperature[kept]) < _SMALLEST:
        raise _flat_error(curve, kept)

    def fitted(power_before: float) -> Survey:
        recording = _recording(curve, power - power_before, power_before, kept, noise)
        return robust_fit(replace(recording, resolution=sensor_step), sound)

    if curve.ambient is not None:
        return fitted(0.0)
    if curve.power_before is not None:
        return fitted(curve.power_before)
    from_zero = fitted(0.0)
    first = _first_level(power, from_zero.recording)
    return from_zero if first is None else _likelier_start(fitted(first[0]), from_zero, first[1])


def place(curve: Curve) -> str:
    return curve.name or "The curve"


def _flat_error(curve: Curve, kept: Mask) -> GenmodelError:
    return GenmodelError(
        f"{place(curve)}: the temperature is flat at {np.median(curve.temperature[kept]):.4g} °C, "
        "with no response to the power above its noise. Check that the right column is read as "
        "temperature, or record a larger step."
    )


def _checked_power(curve: Curve) -> Array:
    if curve.power is None:
        raise GenmodelError(
            f"{place(curve)}: there is no power, so no gain can be found. Name its column or give the "
            "level of the step, as power=17 in Python or --power 17 in a command. "
            "With 1, K is the whole rise."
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


def _first_level(power: Array, recording: Recording) -> tuple[float, int] | None:
    """Return the first logged power and its number of samples, if the temperature keeps still meanwhile."""
    # Fast switching later on would pass for noise, so the first samples set a limit.
    wobble = min(_screening.white_noise(power), 2 * _screening.white_noise(power[:12]))
    held = int(np.argmax(np.abs(power - power[0]) > max(8 * wobble, 0.05 * np.ptp(power))))
    if (
        held == 0
        or np.count_nonzero(recording.kept & (recording.time > recording.time[held])) < FEWEST_SAMPLES
    ):
        return None
    level = _screening.middle(power[:held])
    if abs(level) <= max(3 * wobble, 0.01 * float(np.ptp(power))):
        return None
    if np.mean(np.abs(power[:held] - level) <= max(4 * wobble, 0.002 * np.ptp(power))) < 0.7:
        return None  # the foot of a ramp
    quiet = recording.temperature[:held][recording.kept[:held]]
    if third := quiet.size // 3:
        drift = abs(quiet[-third:].mean() - quiet[:third].mean())
        if drift > 0.1 * np.ptp(recording.temperature[recording.kept]) + 5 * recording.noise / np.sqrt(third):
            return None
    return level, held


def _likelier_start(from_rest: Survey, from_zero: Survey, held: int) -> Survey:
    """Decide between a rest at the first power and a step from 0 whose effect had not yet shown."""
    level, later = from_rest.recording.power_before, from_rest.recording.drive.values[held:]
    kept = from_rest.recording.kept | from_zero.recording.kept
    rest, zero = (float(np.sum(option.residual[kept] ** 2)) for option in (from_rest, from_zero))
    by_chance = _SIGNIFICANT * min(from_rest.variance, from_zero.variance) + 1e-12 * kept.sum() * np.var(
        from_rest.model
    )
    remarks: tuple[str, ...] = ()
    if abs(rest - zero) > by_chance:
        rests = rest < zero
    elif np.any(np.abs(later) < 0.02 * np.abs(later).max()):
        rests = False  # a switched heater, which merely starts switched on
    else:
        signs_differ = from_rest.estimate.K * from_zero.estimate.K < 0
        # Where the object is plainly settled, only a contrived cancellation makes it look so from 0.
        contrived = from_zero.share_seen < SETTLED <= from_rest.share_seen
        rests = (from_rest.estimate.K > 0 or contrived) if signs_differ else held >= 3
        remarks = (
            f"The power is {level:.6g} at first and changes before the temperature responds. "
            "It is taken to have been 0 before the record. "
            f"If the object rested at {level:.6g}, state that as power_before.",
        )
    if rests:
        remarks = (
            f"The temperature rests until the power leaves its first level, so {level:.6g} is taken as "
            "power_before. State power_before if the level was another.",
        )
    return replace(from_rest if rests else from_zero, remarks=remarks)
