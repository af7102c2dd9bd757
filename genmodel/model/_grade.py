"""One word for how far a model can be trusted.

With e the left-out error and g that of a naive guess, both in percent of the span:

    good       e ≤ 5
    rough      e ≤ 20
    unusable   otherwise

A model that does not beat the guess, e > 0.7·g, drops one grade. The naive guess knows neither power nor
conditions: it is the mean rise of the other runs over time, or the first reading held, whichever errs less.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from genmodel._wording import percent

if TYPE_CHECKING:
    from genmodel.model._record import TrainedRun, Training

Grade = Literal["good", "rough", "unusable", "untested"]

# Most measured rigs are predicted to 1.5 to 7 %, and the hardest to 10 to 15 %. The best constant misses a
# steady ramp by 29 %.
GOOD_ERROR = 5.0
ROUGH_ERROR = 20.0
# With a wrong power column, a dozen simulated runs gain up to a quarter on the guess, by chance and through
# their other conditions. The measured rigs that were tried gain over a third.
_BEATING_SHARE = 0.7
# Runs that any guess predicts this well are so alike that there is nothing to beat.
_NEGLIGIBLE_ERROR = 2.5
# The error leaves out suspect runs. Beyond this share of them, it no longer speaks for the campaign.
_MOST_SUSPECT_SHARE = 0.25
_GRID_POINTS = 400
_MOST_SKETCHES = 150


def beats_naive_guess(error: float, naive_error: float | None) -> bool:
    return naive_error is None or error <= max(_BEATING_SHARE * naive_error, _NEGLIGIBLE_ERROR)


def grade_of_error(error: float | None, naive_error: float | None = None) -> Grade:
    if error is None:
        return "untested"
    steps = int(error > GOOD_ERROR) + int(error > ROUGH_ERROR) + (not beats_naive_guess(error, naive_error))
    return "good" if steps == 0 else "rough" if steps == 1 else "unusable"


def grade_of(training: "Training") -> Grade:
    grade = grade_of_error(training.error, training.naive_error)
    return "rough" if grade == "good" and many_suspects(training) else grade


def many_suspects(training: "Training") -> bool:
    return sum(run.suspect for run in training.runs) > _MOST_SUSPECT_SHARE * len(training.runs)


def unusable_warning(training: "Training") -> str | None:
    """What everything that computes with a model says of an unusable one; None for any other."""
    error, naive_error = training.error, training.naive_error
    if error is None or grade_of_error(error, naive_error) != "unusable":
        return None
    guess = "" if beats_naive_guess(error, naive_error) else ", which does not beat a naive guess"
    return (
        f"The model is unusable: it misses runs that it was not trained on by {percent(error)} of their "
        f"temperature span{guess}. Do not rely on its results. Training and its report say why."
    )


@np.errstate(all="ignore")
def sketched_naive_error(runs: Sequence["TrainedRun"]) -> float | None:
    """The naive guess's error as far as the sketches tell it, for a record that does not state it."""
    tested = [(run, run.sketch) for run in runs if run.sketch and run.error is not None and not run.suspect]
    tested = [(run, sketch) for run, sketch in tested if np.ptp(sketch.measured) > 0 < np.ptp(sketch.time)]
    tested = tested[:: len(tested) // _MOST_SKETCHES + 1]
    points = np.array([repr(sorted(run.conditions.items())) for run, _ in tested])
    if len(set(points)) < 2:
        return None
    moments = np.concatenate([sketch.time for _, sketch in tested])
    grid = np.quantile(moments, np.linspace(0, 1, _GRID_POINTS))
    rises = np.array([np.interp(grid, s.time, s.measured) - s.measured[0] for _, s in tested])
    errors = []
    for (run, sketch), point in zip(tested, points, strict=True):
        rise = np.subtract(sketch.measured, sketch.measured[0])
        guess = np.interp(sketch.time, grid, rises[points != point].mean(axis=0))
        misses = np.array([rise - guess, rise, np.subtract(sketch.measured, sketch.predicted)])
        squares = np.average(
            (100 * misses / np.ptp(rise)) ** 2, axis=1, weights=np.abs(np.gradient(sketch.time))
        )
        # A sketch has its noise averaged away, and the stated error has not.
        noise = max((run.error or 0.0) ** 2 - squares[2], 0.0)
        errors.append(np.sqrt(squares[:2] + noise))
    found = float(np.mean(errors, axis=0).min())
    return found if np.isfinite(found) else None
