"""Each form's free run of a stretch that it never saw, beside what was measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from genmodel._types import Array, Indices, Mask
from genmodel.forms import Form, History, Scenarios, mixed, mixed_variance
from genmodel.maps import Space
from genmodel.training._calibration import Band
from genmodel.training._folds import Test
from genmodel.training._lesson import coded_values
from genmodel.training._logged import Logged, span_of

BINS = 60
# A stretch held at its setpoint spans next to nothing. Its errors count against this share of the log's span.
_LEAST_SPAN_SHARE = 0.15
_SHOWN_IN_A_NAIVE_GUESS = 200


@dataclass(frozen=True, eq=False)
class Trial:
    """One output of one test, in at most `BINS` bins. `time` counts from the start of the whole run."""

    test: Test
    output: int
    time: Array
    power: Array
    measured: Array
    shares: Array
    start: float
    span: float
    # The variance of the samples about the bins' means: less the forms' even mean, and as they are.
    within: float
    raw_within: float
    temperatures: dict[str, Array]
    variances: dict[str, Array]


def _scenarios(test: Test, space: Space, usual: Array) -> Scenarios:
    run, past = test.stretch, test.history
    signals = [condition.name for condition in space.conditions[: len(run.inputs)]]
    others = coded_values(space.conditions[len(run.inputs) :], [run.conditions])

    def conditions(logged: Logged) -> dict[str, Array]:
        held = (values[:1] if np.ptp(values) == 0 else values for values in logged.inputs)
        return dict(zip(signals, (values[None] for values in held), strict=True)) | others

    history = None
    if past is not None:
        known = {name: values[0] for name, values in conditions(past).items()}
        history = History(past.time - run.time[0], known, past.readings)
    first = np.where(np.isnan(run.first_readings), usual, run.first_readings)
    before = np.array([[(past or run).power_before]])
    ambient = None if run.ambient is None else np.array([[run.ambient]])
    return Scenarios(run.time - run.time[0], conditions(run), first[None], before, ambient, 1, history)


def trials_of(forms: Mapping[str, Form], test: Test, space: Space) -> list[Trial]:
    run, whole = test.stretch, test.history or test.stretch
    scenarios = _scenarios(test, space, np.array(np.nanmean(run.first_readings)))
    temperatures = {name: form.temperatures(scenarios)[0] for name, form in forms.items()}
    variances = {name: form.variance(scenarios)[0] for name, form in forms.items()}
    trials = []
    for output, readings in enumerate(run.readings.T):
        read = ~np.isnan(readings)
        span = max(span_of(readings), _LEAST_SPAN_SHARE * span_of(whole.readings[:, output]))
        if read.sum() < 2 or span == 0:
            continue
        places = np.minimum(scenarios.time[read] / run.duration * BINS, BINS - 1).astype(np.intp)
        _, bins, counts = np.unique(places, return_inverse=True, return_counts=True)

        def mean(values: Array, read: Mask = read, bins: Indices = bins, counts: Indices = counts) -> Array:
            return np.bincount(bins, values[read]) / counts

        miss = readings - np.mean([found[output] for found in temperatures.values()], axis=0)
        trials.append(
            Trial(
                test,
                output,
                mean(run.time - whole.time[0]),
                mean(run.inputs[0]),
                mean(readings),
                counts / counts.sum(),
                float(scenarios.initial_temperature[0, output]),
                span,
                float(np.mean((miss[read] - mean(miss)[bins]) ** 2)),
                float(np.mean((readings[read] - mean(readings)[bins]) ** 2)),
                {name: mean(found[output]) for name, found in temperatures.items()},
                {name: mean(found[output]) for name, found in variances.items()},
            )
        )
    return trials


def stacked(rows: Sequence[Array]) -> Array:
    """(trials, BINS), filled up with zeros."""
    return np.array([np.pad(row, (0, BINS - len(row))) for row in rows])


def band_of(trials: Sequence[Trial], weights: Mapping[str, float], factors: Mapping[str, float]) -> Band:
    """Of the forms mixed by `weights`, with each one's standard deviations times its factor."""
    temperatures = [stacked([trial.temperatures[name] for trial in trials]) for name in weights]
    variances = [
        factors.get(name, 1.0) ** 2 * stacked([t.variances[name] for t in trials]) for name in weights
    ]
    shares = list(weights.values())
    return Band(
        stacked([trial.measured for trial in trials]) - mixed(shares, temperatures),
        mixed_variance(shares, temperatures, variances),
        stacked([trial.shares for trial in trials]),
        *np.array([(t.within, t.span, t.test.stretch.noise[t.output]) for t in trials]).T,
    )


def naive_error(trials: Sequence[Trial]) -> float:
    """Of the better guess: the first reading held, or the mean rise at the other operating points."""
    shown = trials[:: len(trials) // _SHOWN_IN_A_NAIVE_GUESS + 1]
    errors = []
    for trial in shown:
        others = [t for t in shown if t.output == trial.output and t.test.point != trial.test.point]
        rises = [np.interp(trial.time, t.time, t.measured - t.start) for t in others]
        guess = np.mean(rises, axis=0) if rises and trial.test.history is None else np.zeros(len(trial.time))
        misses = trial.measured - trial.start - np.array([0 * guess, guess])
        errors.append(100 * np.sqrt(misses**2 @ trial.shares + [trial.raw_within, trial.within]) / trial.span)
    found = np.mean(errors, axis=0)
    return float(found.min() if shown[0].test.history is None else found[0])
