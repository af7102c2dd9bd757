"""Fitting the forms, leaving runs out with everything refitted, and weighing the forms by the result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Mask
from genmodel.forms import Form
from genmodel.maps import Space
from genmodel.model import FamilyScore, TrainedRun, Training
from genmodel.training._calibration import Band, calibration_factor
from genmodel.training._findings import find_suspects, sketch_of, worth_a_sketch
from genmodel.training._folds import Fold, Test
from genmodel.training._left_out import Trial, band_of, naive_error, trials_of
from genmodel.training._lesson import Fitted, Lesson
from genmodel.training._weights import form_weights, prior_weights
from genmodel.training._workers import Progress, Workers, call
from genmodel.training.balance import fit_balance
from genmodel.training.lag import fit_lag

FITTERS: dict[str, Callable[[Lesson], Fitted]] = {"lag": fit_lag, "balance": fit_balance}
_STAGE = "Fitting the forms and leaving runs out"
_SECONDS_A_FIT, _SECONDS_A_RUN, _SECONDS_A_SAMPLE = 0.3, 0.04, 3e-5


@dataclass(frozen=True, eq=False)
class Weighing:
    """`band` has a row for each of `trials`. They are the final forms' own runs where `folds` is 0."""

    fitted: Mapping[str, Fitted]
    weights: dict[str, float]
    trials: list[Trial]
    band: Band
    factor: float
    folds: int
    # For each run.
    trust: Array
    suspects: Mask

    @property
    def counted(self) -> Mask:
        """The trials that the claimed error is the mean of."""
        return ~self.suspects[[trial.test.run for trial in self.trials]]

    def mean(self, values: Array, output: int | None = None) -> float | None:
        chosen = self.counted & np.array([output in (None, trial.output) for trial in self.trials])
        return float(values[chosen].mean()) if self.folds and chosen.any() else None

    @property
    def parts(self) -> tuple[tuple[float, Form], ...]:
        return tuple((weight, self.fitted[name].form) for name, weight in self.weights.items())

    def training(self, lesson: Lesson, own: Sequence[TrainedRun], **further: Any) -> Training:
        """The record, from what each run's `own` fit tells and `further` fields."""
        band, named = self.band, not lesson.identified
        errors = {name: self.mean(band.errors, output) for output, name in enumerate(lesson.outputs)}
        counted = [trial for trial, counts in zip(self.trials, self.counted, strict=True) if counts]
        return Training(
            **lesson.choices._asdict(),
            error=self.mean(band.errors),
            coverage=self.mean(100 * band.coverage(self.factor)),
            band=self.mean(band.widths(self.factor)),
            folds=self.folds,
            forms={
                name: FamilyScore(
                    error=self.mean(band_of(self.trials, {name: 1.0}, {}).errors), weight=weight
                )
                for name, weight in self.weights.items()
            },
            naive_error=naive_error(counted) if self.folds else None,
            output_errors={name: error for name, error in errors.items() if named and error is not None},
            runs=tuple(self._records(own, lesson.outputs if named else [None])),
            warnings=tuple(next(iter(self.fitted.values())).warnings),
            **further,
        )

    def _records(self, own: Sequence[TrainedRun], outputs: Sequence[str | None]) -> list[TrainedRun]:
        """`own` with each run's left-out error and sketches."""
        rows: list[list[int]] = [[] for _ in own]
        for row, trial in enumerate(self.trials):
            rows[trial.test.run].append(row)
        errors = _by_run(self.trials, self.band.errors, len(own))
        sketched, half_width, records = (
            worth_a_sketch(errors, self.suspects),
            self.band.half_width(self.factor),
            [],
        )
        for run, record in enumerate(own):
            sketches = []
            for output, name in enumerate(outputs if run in sketched else ()):
                if parts := [
                    (row, self.trials[row]) for row in rows[run] if self.trials[row].output == output
                ]:
                    logged = {
                        key: np.concatenate([getattr(t, key) for _, t in parts])
                        for key in ("time", "power", "measured")
                    }
                    miss, half = (
                        np.concatenate([v[row, : len(t.time)] for row, t in parts])
                        for v in (self.band.miss, half_width)
                    )
                    sketches.append(sketch_of(logged, logged["measured"] - miss, half, name))
            found = {
                "error": float(errors[run]) if self.folds and rows[run] else None,
                "weight": float(self.trust[run]),
                "suspect": bool(self.suspects[run]),
                "sketch": sketches[0] if sketches else None,
                "further_sketches": tuple(sketches[1:]),
            }
            records.append(record.model_copy(update=found))
        return records


def _by_run(trials: Sequence[Trial], values: Array, runs: int) -> Array:
    owners = [trial.test.run for trial in trials]
    return np.bincount(owners, values, runs) / np.maximum(np.bincount(owners, minlength=runs), 1)


def _left_out(names: Sequence[str], lesson: Lesson, tests: Sequence[Test], space: Space) -> list[Trial]:
    try:
        forms = {name: FITTERS[name](lesson).form for name in names}
    except GenmodelError:
        # What is left may be too little to train on, as when a log begins with a long rest.
        return []
    return [trial for test in tests for trial in trials_of(forms, test, space)]


def weighed(
    names: Sequence[str],
    lesson: Lesson,
    folds: Sequence[Fold],
    space: Space,
    workers: Workers,
    progress: Progress,
    ready: Mapping[str, Fitted],
    factors: Mapping[str, float],
) -> Weighing:
    """`ready` holds forms that are already fitted to all runs, and `factors` those already on their bands."""
    missing = [name for name in names if name not in ready]
    tasks = [
        *((FITTERS[name], lesson) for name in missing),
        *((_left_out, names, lesson.within(fold), fold.tests, space) for fold in folds),
    ]
    samples = sum(min(run.readings.size, 100_000) for run in lesson.runs)
    seconds = _SECONDS_A_FIT + _SECONDS_A_RUN * len(lesson.runs) + _SECONDS_A_SAMPLE * samples
    results = []
    progress(_STAGE, 0, len(tasks))
    for result in workers(call, tasks, len(tasks) * len(names) * seconds):
        results.append(result)
        progress(_STAGE, len(results), len(tasks))
    fitted = {**ready, **dict(zip(missing, results, strict=False))}
    tested = [trials for trials in results[len(missing) :] if trials]
    trials = [trial for each in tested for trial in each]
    weights = prior_weights(lesson.runs, names)
    if not trials:
        forms = {name: fitted[name].form for name in names}
        trials = [t for i, run in enumerate(lesson.runs) for t in trials_of(forms, Test(i, i, run), space)]
        factors = {}

    # A run is odd only if no form can make it agree with the others.
    trust = np.max([fitted[name].trust for name in names], axis=0)
    runs = [trial.test.run for trial in trials]
    if tested:
        weights = form_weights(trials, trust[runs], weights)
    band = band_of(trials, weights, factors)
    trust = np.exp(sum(weights[name] * np.log(fitted[name].trust) for name in names))
    misses = np.sqrt((band.shares * band.miss**2).sum(axis=1)) / band.spans
    suspects = find_suspects(_by_run(trials, misses, len(trust)), trust)
    points = len({trial.test.point for trial in trials})
    factor = calibration_factor(band, 1.0 - suspects[runs], points) if tested else 1.0
    return Weighing(fitted, weights, trials, band, factor, len(tested), trust, suspects)
