"""Names for what is wrong with a curve, judged by its least-squares fit."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammaincinv

from genmodel._types import Array
from genmodel.dynamics import MIN_ORDER
from genmodel.identification._least_squares import linearise
from genmodel.identification._screening import middle
from genmodel.identification._survey import SETTLED, Survey

# Shares of the temperature's span. The median misfit of sound measured runs is about 1 % RMS
# (benchmarks/identification.py), and a warning begins at twice that or more.
_MISFIT_RMS = 0.02
_MISFIT_PEAK = 0.05
_OVERSHOOT = 0.025
_DRIFT = 0.02
# Enough to show a plateau of a sixteenth of the run in three of them.
_GROUPS = 48


@dataclass(frozen=True)
class _Outline:
    """Means of the measured and the fitted temperature over groups of samples, and their noise, all in °C."""

    measured: Array
    model: Array
    noise: float
    span: float


def about_the_curve(found: Survey, variance: float) -> tuple[str, ...]:
    """Return the warnings that hold whatever the method. `variance` is the residuals' long-run variance."""
    outline = _outline(found)
    shape = _overshoot(outline) or _plateau(outline) or _misfit(found, outline) or _jump(found)
    warnings = (
        _left_out(found),
        _power_glitch(found),
        _not_at_rest(found, outline, variance),
        shape,
        _too_sparse(found) or _too_coarse(found),
    )
    return found.remarks + tuple(filter(None, warnings))


def about_the_gain(found: Survey, interval: tuple[float, float]) -> tuple[str, ...]:
    """Return a warning where the least-squares gain rests on extrapolation or on too little signal."""
    low, high = interval
    share, within = found.share_seen, f"K may lie anywhere from {low:.3g} to {high:.3g}"
    if share < SETTLED:
        return (
            f"The run has not settled: it stops at about {int(100 * share)}% of its rise, so K and T are "
            f"extrapolated, and {within}. Record for longer, or train on several runs together.",
        )
    if max(low / high, high / low) > 1.4:
        return (f"The response is weak beside the scatter, so {within}. Record a larger or longer step.",)
    return ()


def about_the_order(held: Survey, free: Survey) -> tuple[str, ...]:
    """Return a warning where holding the order costs much of the fit."""
    worse = _much_worse(held, free)
    return (
        (f"With the order held at {held.estimate.n:g}, the fit {worse} of order {free.estimate.n:.3g}.",)
        if worse
        else ()
    )


def about_the_method(own: Survey, best: Survey) -> tuple[str, ...]:
    """Return a warning where a paper's method falls far behind least squares."""
    worse = _much_worse(own, best)
    return (f"This method's model {worse}.",) if worse else ()


def _much_worse(own: Survey, best: Survey) -> str | None:
    if own is best:
        return None
    rms, least = (np.sqrt(np.mean(fit.residual[best.recording.kept] ** 2)) for fit in (own, best))
    if rms**2 - least**2 < (_MISFIT_RMS * np.ptp(best.model)) ** 2:
        return None
    return f"misses the curve by {rms:.3g} °C RMS, against {least:.3g} °C for least squares"


def _outline(found: Survey) -> _Outline:
    recording, estimate = found.recording, found.estimate
    rows = np.flatnonzero(recording.kept)
    if recording.drive.step_times.size == 1:
        # A long settled tail would leave the rise to one or two groups.
        rows = rows[
            : max(np.searchsorted(recording.time[rows], recording.onset + 8 * estimate.mean_time), 48)
        ]
    starts = np.unique(np.arange(_GROUPS) * rows.size // _GROUPS)
    counts = np.diff(starts, append=rows.size)
    measured, model = (
        np.add.reduceat(values[rows], starts) / counts for values in (recording.temperature, found.model)
    )
    span = max(np.ptp(measured), np.ptp(found.model))
    # Noise that wanders does not average out, but unlike misfit it differs from group to group.
    wander = 0.6 * middle(np.abs(np.diff(measured - model, 2))) if starts.size > 24 else 0.0
    return _Outline(
        measured,
        model,
        max(recording.noise / np.sqrt(counts.min()), 1.3 * wander, recording.rounding),
        float(span),
    )


def _left_out(found: Survey) -> str | None:
    recording = found.recording
    rows = np.flatnonzero(~recording.kept)
    if rows.size == 0:
        return None
    first = f"{recording.temperature[rows[0]]:.4g} °C, {recording.time[rows[0]]:.6g} s into the record"
    if rows.size == 1:
        return f"One reading was left out as a spike or dropout: {first}."
    count = f"{rows.size} of {recording.kept.size}"
    return f"{count} readings were left out as spikes or dropouts. The first is {first}."


def _power_glitch(found: Survey) -> str | None:
    recording = found.recording
    size = np.abs(recording.drive.values)
    row = int(size.argmax())
    usual = np.partition(size, -4)[-4]
    if not size[row] > 10 * usual > 0 or np.count_nonzero(size > 0.1 * usual) < size.size / 2:
        return None
    return (
        f"The power reads {recording.drive.values[row] + recording.power_before:.4g} for a moment, "
        f"{recording.time[row]:.6g} s into the record, and that was taken as real. "
        "If it is a glitch, correct it, or give the power as one number."
    )


def _not_at_rest(found: Survey, outline: _Outline, variance: float) -> str | None:
    recording, estimate = found.recording, found.estimate
    if recording.ambient is not None:
        return None
    remedy = "Give ambient for a warm start, or record from a steady temperature."
    still = int(np.argmax(np.abs(found.model - estimate.initial) > 0.01 * outline.span))
    quiet = found.residual[:still][recording.kept[:still]]
    third = quiet.size // 3
    if third:
        drift = float(quiet[-third:].mean() - quiet[:third].mean())
        # Just before the fitted onset, an early move the same way is misfit of the delay and no drift.
        heading = found.model[still] - estimate.initial
        suspect = drift * heading < 0 or recording.time[still // 2] < recording.onset
        if suspect and abs(drift) > _DRIFT * outline.span + 4 * max(
            recording.noise / np.sqrt(third), outline.noise
        ):
            return (
                f"The run does not start at rest: the temperature drifts by {1.5 * drift:+.3g} °C before the "
                f"power takes effect, which distorts K and τ. {remedy}"
            )
    if (
        recording.onset == 0
        and estimate.tau == 0
        and estimate.n < 2
        and _wants_earlier_start(found, variance)
    ):
        return (
            "The run may not start at rest: the temperature already moves at the first sample, as if the "
            "power had changed earlier. K is then too small. Record from before the step."
        )
    return None


def _wants_earlier_start(found: Survey, variance: float) -> bool:
    """Test whether a negative delay would explain most of what the fit leaves over."""
    point = found.estimate.point
    samples = found.recording.pooled(256)
    least = linearise(samples, point).squares
    visible = max(8 * variance, samples.count.sum() * (5e-4 * np.ptp(found.model)) ** 2)
    for share in (0.05, 0.15, 0.4):
        trial = linearise(samples, point - [0, 0, share * found.estimate.mean_time])
        step = np.linalg.lstsq(trial.normal[:2, :2], trial.descent[:2], rcond=None)[0]
        for _ in range(3):
            trial = linearise(samples, trial.point + np.append(np.clip(step, -0.5, 0.5), 0))
            step = np.linalg.lstsq(trial.normal[:2, :2], trial.descent[:2], rcond=None)[0]
        if least - trial.squares > visible:
            return True
    return False


def _overshoot(outline: _Outline) -> str | None:
    direction = np.sign(outline.model[-1] - outline.model[0])
    measured, model = direction * outline.measured, direction * outline.model
    if np.min(np.diff(model)) < -0.005 * outline.span:
        return None
    peak = int(measured.argmax())
    late = measured[max(peak, 3 * measured.size // 4) :]
    excess = min(measured[peak] - np.median(late), 2 * (measured[peak] - model[peak]))
    if excess < _OVERSHOOT * outline.span + 4 * outline.noise:
        return None
    return (
        f"The temperature overshoots: it peaks near {outline.measured[peak]:.4g} °C and comes back by "
        f"{measured[peak] - np.median(late):.3g} °C, which a chain of lags cannot follow. Check for a "
        "controller in the loop, heat of reaction, or a change of power that was not logged."
    )


def _plateau(outline: _Outline) -> str | None:
    error = np.abs(outline.measured - outline.model).max()
    if error < 0.02 * outline.span + 3 * outline.noise:
        return None
    for length in (3, 6, 12):
        if length > outline.model.size // 3:
            break
        measured, model = (
            sliding_window_view(values, length) for values in (outline.measured, outline.model)
        )
        expected = np.abs(model[:, -1] - model[:, 0])
        level = measured.mean(axis=1)
        stalls = (expected > 0.04 * outline.span + 6 * outline.noise) & (
            np.ptp(measured, axis=1) < 0.1 * expected + 2 * outline.noise
        )
        stalls &= np.abs(level - outline.measured[0]) > 0.1 * outline.span
        if stalls.any():
            return (
                f"The temperature stalls on a plateau near {level[stalls.argmax()]:.4g} °C, which a chain of "
                "lags cannot follow. Check for boiling, melting, or the end of the sensor's range, "
                "and fit the part before it."
            )
    return None


def _misfit(found: Survey, outline: _Outline) -> str | None:
    residual, noise = found.residual[found.recording.kept], found.recording.noise
    squares = residual @ residual / residual.size
    excess = np.sqrt(max(squares - noise**2 * (1 + 5 / np.sqrt(residual.size)), 0))
    peak = np.abs(outline.measured - outline.model).max()
    if excess < _MISFIT_RMS * outline.span and peak < _MISFIT_PEAK * outline.span + 4 * outline.noise:
        return None
    return (
        f"The form K·exp(−τs)/(Ts + 1)^n cannot follow this curve: at best it misses by "
        f"{np.sqrt(squares):.3g} °C RMS and up to {peak:.3g} °C, beside noise of {noise:.2g} °C. "
        "Look at the residuals for a plateau, a disturbance, or a gain that changes with power."
    )


def _jump(found: Survey) -> str | None:
    if found.estimate.n > MIN_ORDER * (1 + 1e-9):
        return None
    return (
        f"The order is at its lower limit of {MIN_ORDER:g}: the temperature jumps and then creeps. "
        "Check the first readings, and whether the sensor sees the heater directly."
    )


def _too_sparse(found: Survey) -> str | None:
    recording, estimate = found.recording, found.estimate
    if recording.drive.step_times.size > 4 and recording.time[-1] < 2 * estimate.T * recording.time.size:
        return None
    begins, ends = estimate.tau + estimate.T * gammaincinv(estimate.n, [0.01, 0.99])
    time, changes = recording.time[recording.kept], recording.drive.step_times[:4]
    if np.sum(np.searchsorted(time, changes + ends) - np.searchsorted(time, changes + begins)) >= 4:
        return None
    return "Fewer than four samples lie on the rise, so T, τ and n are not resolved. Sample faster."


def _too_coarse(found: Survey) -> str | None:
    recording, span = found.recording, np.ptp(found.model)
    if recording.rounding < 0.01 * span:
        return None
    return (
        f"The sensor reports in coarse steps of {recording.resolution:.3g} °C, or "
        f"{recording.resolution / span:.0%} of the rise, which limits the accuracy of K. "
        "Record a larger step, or log more digits."
    )
