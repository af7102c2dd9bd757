"""A power column that does not explain the temperature.

Within a run, the changes of the temperature are regressed on those of a bank of first-order lags,

    x_k' = (u − x_k) / T_k,    T_k from 1/300 to 1 times the run's duration,

for u a step and each logged input. The same is done with the inputs shifted in time, which explain as much
as chance does. The true inputs should explain a share of what those leave.

Between runs, the size of the rise is regressed on the mean power and the other conditions, and the power's
coefficient is judged by its t-ratio.
"""

import numpy as np

from genmodel._types import Array
from genmodel._wording import listed, number
from genmodel.model import beats_naive_guess
from genmodel.training.diagnosis._case import Case, RunOutline, left_over

_LAG_SHARES = np.geomspace(1 / 300, 1, 6)
_SHIFTS = (0.23, 0.41, 0.59, 0.77)
# On simulated rigs a wrong column's share is within 0.3 of 0 in a single run, and the right one's above 0.9.
_EXPLAINED = 0.1
_CHANCE_IN_ONE_RUN = 0.2
# A column that hardly moves in a run says nothing by its moves.
_MOVING = 0.1
_SIGNIFICANT = 2.0
_FEWEST_DEGREES_OF_FREEDOM = 3
_REMEDY = "Check that it is the heater's column, and that each row of the table of runs names the right log."


def power_not_followed(case: Case) -> str | None:
    """The inputs move within the runs, and the temperature takes no notice."""
    if case.training.grade != "unusable" and beats_naive_guess(case.error, case.training.naive_error):
        return None
    moving = [one for one in case.outlines if _moves(one)]
    shares = [share for one in moving if (share := _explained_share(one)) is not None]
    if (
        2 * len(shares) < len(case.outlines)
        or np.median(shares) > _EXPLAINED + _CHANCE_IN_ONE_RUN / len(shares) ** 0.5
    ):
        return None
    if case.campaign.named_signals:
        return (
            f"The inputs do not explain the temperature: {case.campaign.outputs[0]} does not follow the "
            f"changes of {listed(case.campaign.inputs)}. Check that these are the right columns, on the "
            "temperature's clock, and name as an input whatever else heats or cools the object."
        )
    return (
        "The power column does not explain the temperature: it changes during the runs, and the temperature "
        f"does not follow. {_REMEDY}"
    )


def _moves(one: RunOutline) -> bool:
    later = one.inputs[len(one.time) // 20 :]
    return bool(one.span > 0 and (np.ptp(later, axis=0) > _MOVING * np.abs(later).max(axis=0)).any())


def _explained_share(one: RunOutline) -> float | None:
    """None where the run is too short for so many regressors."""
    target, count = np.diff(one.temperature), len(one.time)
    if count < 2 * len(_LAG_SHARES) * (1 + one.inputs.shape[1]):
        return None

    def squares(shift: float) -> float:
        inputs = np.roll(one.inputs, round(shift * count), axis=0)
        lags = _lagged(one.time, np.column_stack([np.ones(count), inputs - inputs[0]]))
        return float(np.sum(left_over(np.diff(lags, axis=0).reshape(count - 1, -1), target) ** 2))

    return 1 - squares(0) / max(float(np.median([squares(shift) for shift in _SHIFTS])), 1e-300)


def _lagged(time: Array, inputs: Array) -> Array:
    """(blocks, inputs, lags), from rest."""
    kept = np.exp(-np.diff(time)[:, None] / (time[-1] * _LAG_SHARES))
    states = np.zeros((*inputs.shape, len(_LAG_SHARES)))
    for block, share in enumerate(kept):
        middle = (inputs[block] + inputs[block + 1])[:, None] / 2
        states[block + 1] = middle + share * (states[block] - middle)
    return states


def power_without_effect(case: Case) -> str | None:
    """The runs rise by different amounts, but not by more at a higher power."""
    runs = [one for one in case.outlines if one.span > 0]
    if not runs or beats_naive_guess(case.error, case.training.naive_error):
        return None
    common = min(one.time[-1] for one in runs)
    rises = np.array([abs(one.rise[one.time <= max(common, one.time[0])].mean()) for one in runs])
    powers = np.array([one.power[one.time <= max(common, one.time[0])].mean() for one in runs])
    steps = np.abs(powers - [one.run.curve.power_before or 0.0 for one in runs])
    others = _other_conditions(runs)
    freedom = len(runs) - 2 - np.linalg.matrix_rank(others - others.mean(axis=0))
    if freedom < _FEWEST_DEGREES_OF_FREEDOM or np.ptp(steps) <= 1e-9 * steps.max():
        return None
    x, y = left_over(others, steps), left_over(others, rises)
    if x.std() < 0.3 * steps.std() or not y.any():
        return None
    correlation = x @ y / np.sqrt((x @ x) * (y @ y))
    if correlation * np.sqrt(freedom) > _SIGNIFICANT * np.sqrt(np.maximum(1 - correlation**2, 0)):
        return None
    return (
        f"The power column does not explain the temperature: from {number(powers.min(), 3)} to "
        f"{number(powers.max(), 3)}, runs at a higher power do not plainly rise more. {_REMEDY}"
    )


def _other_conditions(runs: list[RunOutline]) -> Array:
    """(runs, columns): each number, and an indicator for each category."""
    columns = [np.zeros(len(runs))]
    for name in sorted(runs[0].run.conditions.keys() - {"power"}):
        values = np.array([one.run.conditions[name] for one in runs])
        columns += [values == own for own in np.unique(values)] if values.dtype.kind == "U" else [values]
    return np.column_stack(columns).astype(float)
