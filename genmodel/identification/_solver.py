"""Levenberg–Marquardt within bounds, for a handful of unknowns.

With the residuals r and their Jacobian J, a step d solves (JᵀJ + λ·diag JᵀJ)·d = Jᵀr. The damping λ falls
after a step that achieves half of what it promised, and rises after one that achieves under a tenth.

On such small problems `scipy.optimize.least_squares` spends several times longer on its own
bookkeeping than on the model.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from genmodel._types import Array

_MOST_STEPS = 80


class Iterate(NamedTuple):
    """A sum of squares and its Gauss–Newton model, squares − 2·descent·d + d·normal·d for a step d."""

    point: Array
    squares: float
    descent: Array  # Jᵀr
    normal: Array  # JᵀJ
    gain: float
    offset: float


#: Adds a penalty to a trial. The second argument is the best trial so far, which sets its weight.
Penalty = Callable[[Iterate, Iterate], Iterate]


def minimise(
    evaluate: Callable[[Array], Iterate],
    start: Array,
    bounds: tuple[Array, Array],
    *,
    reach: Array,
    penalised: Penalty,
    tolerance: float,
    floor: float,
) -> Iterate:
    """Descend from `start`, by at most `reach` a step in each unknown.

    Stops once a step promises less than the share `tolerance` of the sum of squares, or less than `floor`.
    """
    lower, upper = bounds
    best = evaluate(np.clip(start, lower, upper))
    damping = 1e-5
    for _ in range(_MOST_STEPS):
        here = penalised(best, best)
        step = _bounded_step(here, lower - best.point, upper - best.point, reach, damping)
        promised = step @ (2 * here.descent - here.normal @ step)
        if not promised > tolerance * here.squares + floor:
            break
        trial = evaluate(np.minimum(np.maximum(best.point + step, lower), upper))
        achieved = here.squares - penalised(trial, best).squares
        if achieved > 0:
            best = trial
        if achieved > 0.5 * promised:
            damping /= 10
        elif not achieved > 0.1 * promised:
            damping = max(damping * 8, 1e-7)
    return best


def _bounded_step(here: Iterate, least: Array, most: Array, reach: Array, damping: float) -> Array:
    """Solve for the damped step. An unknown that would leave its bounds stops at them, and the rest adapt."""
    diagonal = here.normal.diagonal()
    system = here.normal + np.diag(
        damping * diagonal + 1e-14 * np.max(diagonal * reach**2) / reach**2 + 1e-300
    )
    target = here.descent.copy()
    held = ((least >= 0) & (target <= 0)) | ((most <= 0) & (target >= 0))
    step: Array = np.zeros(target.size)
    for _ in range(target.size + 1):
        system[held] = 0
        system[held, held] = 1
        target[held] = step[held]
        step = np.linalg.solve(system, target)
        outside = ((step < least) | (step > most)) & ~held
        if not outside.any():
            break
        room = np.where(outside, np.where(step < 0, least, most) / np.where(outside, step, 1), np.inf)
        first = room.argmin()
        step[first] *= room[first]
        held[first] = True
    return step / max(1.0, np.max(np.abs(step) / reach))
