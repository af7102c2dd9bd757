"""Runs that disagree with each other, with the form, or are too few.

Each check measures one part of the error in percent of the span. Parts add in their squares, so one of half
the error or more is worth naming.
"""

from itertools import combinations

import numpy as np

from genmodel._wording import counted, listed, number, percent
from genmodel.model import Sketch, many_suspects
from genmodel.training.diagnosis._case import Case, RunOutline, time_weights

TOO_FEW = "Too few operating points"
NO_FAULT = "No fault shows in the logs"
_LARGE_PART = 0.5
# Noise is the whole story only where it alone makes half of the squared error.
_NOISE_PART = 0.7
# A run's own fit bends to what a prediction cannot, so its misfit counts from a smaller part on.
_MISFIT_PART = 0.3
_STRETCHES = np.geomspace(0.4, 2.5, 41)
# Metered conditions of a repeat agree to about this share of their value.
_SAME = 0.02
_SAME_DRIVE = 0.1
# A slope, a bend, and one to spare.
_POINTS_AN_EFFECT = 3
# With so many more points than effects, even a plain trend makes a model that is rough at worst.
_SPARE_POINTS = 4


def noisy_sensor(case: Case) -> str | None:
    runs = [one for one in case.trusted if one.span > 0]
    if not runs:
        return None
    share = float(np.mean([100 * one.noise / one.span for one in runs]))
    if share < _NOISE_PART * case.error:
        return None
    noise = number(float(np.median([one.noise for one in runs])), 2)
    return (
        f"The error is mostly the sensor's noise of {noise} °C, which no model can follow. The simulated "
        "curves are better than the error says. To see how much, heat further or use a quieter sensor."
    )


def repeats_disagree(case: Case) -> str | None:
    pairs = [(a, b) for a, b in combinations(case.trusted, 2) if a.span + b.span > 0 and _are_repeats(a, b)]
    gaps = [_gap(*pair) for pair in pairs]
    # Each of two runs lies 1/√2 of their distance from what they have in common.
    if not gaps or (scatter := float(np.mean(gaps)) / np.sqrt(2)) < _LARGE_PART * case.error:
        return None
    first, second = pairs[int(np.argmax(gaps))]
    return (
        f"Repeats disagree: runs at the same conditions scatter by {percent(scatter)} of the span, and "
        f"{first.run.name} and {second.run.name} lie {percent(max(gaps))} apart. No model can do better than "
        "that scatter, and more runs will not lower it. Find what differed between them, such as the load, "
        "the sensor's place or the start, and add it to the table of runs as a column."
    )


def _are_repeats(a: RunOutline, b: RunOutline) -> bool:
    def same(x: float | str, y: float | str) -> bool:
        return x == y if isinstance(x, str) or isinstance(y, str) else abs(x - y) <= _SAME * abs(x)

    if not all(same(value, b.run.conditions[name]) for name, value in a.run.conditions.items()):
        return False
    time = np.linspace(0, min(a.time[-1], b.time[-1]), 100)
    first, second = (np.interp(time, one.time, one.power) for one in (a, b))
    return bool(np.abs(first - second).mean() <= _SAME_DRIVE * np.abs(first).mean())


def _gap(a: RunOutline, b: RunOutline) -> float:
    """The RMS distance in percent of the span, less what their predictions explain by the logged power."""
    time = np.linspace(0, min(a.time[-1], b.time[-1]), 100)
    gaps = [np.interp(time, a.time, a.rise) - np.interp(time, b.time, b.rise)]
    if a.sketch and b.sketch:
        first, second = (
            np.interp(time, s.time, np.subtract(s.measured, s.predicted)) for s in (a.sketch, b.sketch)
        )
        gaps.append(first - second)
    return float(200 * np.sqrt(np.mean(np.square(gaps), axis=1)).min() / (a.span + b.span))


def form_cannot_follow(case: Case) -> str | None:
    """The curves have a shape that neither their own fits nor their predictions, rescaled, draw."""
    misfits = {}
    for one in case.trusted:
        if one.record and one.sketch and one.span > 0:
            own = np.sqrt(max(one.record.own_error**2 - (100 * one.noise / one.span) ** 2, 0))
            misfits[one.run.name] = min(own, _shape_error(one.sketch))
    if not misfits or (misfit := float(np.mean(list(misfits.values())))) < _MISFIT_PART * case.error:
        return None
    other = " Train with the form `auto`, which also tries a heat balance." * (case.training.form == "lag")
    return (
        f"The form cannot follow the curves: even with each run's own gain and speed it misses them by "
        f"{percent(misfit)} of the span, and {max(misfits, key=misfits.__getitem__)} most.{other} Look in "
        "those runs for an overshoot, a plateau or a disturbance. Log its cause as an input, or cut the logs "
        "before it."
    )


def _shape_error(sketch: Sketch) -> float:
    """The least RMS deviation, in percent of the span, of a·predicted(s·t) over gains a and stretches s."""
    time, weights = np.array(sketch.time), time_weights(sketch.time)
    rise, predicted = (np.subtract(own, own[0]) for own in (sketch.measured, sketch.predicted))
    trials = np.interp(_STRETCHES[:, None] * time, time, predicted)
    explained = (trials @ (weights * rise)) ** 2 / np.maximum(trials**2 @ weights, 1e-300)
    return float(100 * np.sqrt(max(weights @ rise**2 - explained.max(), 0)) / np.ptp(rise))


def too_few_points(reason: str) -> str:
    return f"{TOO_FEW}: {reason}. Add runs at other levels; `genmodel suggest` proposes them."


def lack_of_points(case: Case) -> list[str]:
    """Where no other cause shows: too few operating points, a scatter without explanation, or both."""
    distinct: list[RunOutline] = []
    for one in case.trusted:
        if not any(_are_repeats(one, other) for other in distinct):
            distinct.append(one)
    rows = [run.conditions for run in case.training.runs]
    levels = [{row[name] for row in rows} for name in rows[0]]
    # Each number that varies has one effect, and each category beyond the first.
    effects = sum(len(own) - 1 if isinstance(next(iter(own)), str) else len(own) > 1 for own in levels)
    if len(distinct) > _POINTS_AN_EFFECT * effects + 1:
        return [_unexplained_scatter(case)]
    few = too_few_points(f"{len(distinct)} must show {counted(effects, 'effect')} of the conditions")
    if case.training.grade == "unusable" and len(distinct) >= effects + _SPARE_POINTS:
        return [_unexplained_scatter(case), few]
    return [few]


def runs_contradict(case: Case) -> str | None:
    if not many_suspects(case.training):
        return None
    names = [run.name for run in case.training.runs if run.suspect]
    return (
        f"Many runs contradict the rest: {len(names)} of {len(case.training.runs)} ({listed(names, 3)}), and "
        "the error leaves them out. Check their rows in the table of runs. If those are right, add a column "
        "for what sets these runs apart."
    )


def _unexplained_scatter(case: Case) -> str:
    worst = sorted(case.training.runs, key=lambda run: -(run.error or 0))[:3]
    opening = NO_FAULT if case.training.grade == "rough" else "The conditions do not explain the runs"
    return (
        f"{opening}: the runs differ in size or speed by more than the others foretell. Check the rows of "
        f"{listed([run.name for run in worst])}, which are missed most, and look for a condition that the "
        "table lacks. Repeating one run shows whether the rig itself scatters so."
    )
