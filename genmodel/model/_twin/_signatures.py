"""Which fault best explains a stretch of residuals: a generalised likelihood ratio test.

Let r be the readings y less the model's temperatures T, u the power asked of the main heater, g the model's
response to a pulse of power, G its steady gain and Ta the temperature without power. From its onset t₀ on,
each fault adds its own signature to a constant:

    the heater gives w, whatever is asked     r = g ∗ (w − u)                             dead if w ≈ 0
    the losses grow by the share λ            r = −λ·(g/G) ∗ (y − Ta)
    the sensor loses the share α of its grip  r = −α·(T − Ta)·(1 − exp(−(t − t₀)/θ))

where ∗ is convolution from t₀. Each is linear in its size w, λ or α, which least squares gives for every
onset. Against them stands a model that has been off in gain and in time all along, r = γ·T + δ·T', which
is no fault.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from genmodel._types import Array

Kind = Literal["heater dead", "heater stuck on", "sensor frozen", "sensor loose", "losses changed"]

# A dead heater's w as shares of u. A model that has seen no cooling may be this wrong about its pace.
_DEAD = (-0.4, 0.3)
# A stuck heater gives at least this multiple of u, and at most this multiple of the highest trained power.
_LEAST_STUCK, _MOST_STUCK = 1.4, 2.0
_LOSSES, _LEAST_LOSSES = (-0.6, 1.5), 0.2
_LOOSE = (0.15, 1.05)
# θ in marks. A slower fall cannot be told from the object's own cooling.
_LOOSE_TIMES = (0.1, 0.7, 2.0)
# A sensor that was never hot reads as it would with a dead heater, which is the likelier of the two.
_HOT = 0.25
# γ, and δ in marks.
_GAIN_ERROR, _SHIFTS = (-0.5, 0.5), np.linspace(-2, 2, 17)
# A fault must leave no more than this share of the residuals' variance.
_MOST_UNEXPLAINED = 0.05
# Changed losses have the shape of any error of the model, so a named part wins unless it fits this much
# worse.
_VAGUE = 1.5
# A kind must fit this much better than no fault, and than the standing one, so that names do not flicker.
_NEWCOMER = 3.0
# Losses have changed only if the model was seen to hold for this many marks.
_MARKS_BEFORE_LOSSES = 8
# In lengths of the stretch: where the response is taken to be steady.
_STEADY = 8.0


class Stretch(NamedTuple):
    """Of one output, at marks in time."""

    time: Array
    power: Array  # the mean from each mark to the next
    temperature: Array  # T
    residual: Array  # r


class Explanation(NamedTuple):
    unexplained: float
    # None where the model is merely off.
    kind: Kind | None
    onset: int


def _fitted(
    kind: Kind | None, residual: Array, signature: Array, low: Any, high: Any
) -> tuple[Explanation, float]:
    """The best onset and its size, for residuals and signatures (marks, onsets or 1)."""
    residual, signature = residual - residual.mean(axis=0), signature - signature.mean(axis=0)
    size = (residual * signature).sum(axis=0) / ((signature**2).sum(axis=0) + 1e-300)
    size = np.clip(size, low, high)
    left = ((residual - size * signature) ** 2).sum(axis=0)
    onset = int(left.argmin())
    return Explanation(float(left[onset]), kind, onset), float(size[onset])


def explanation(
    stretch: Stretch, standing: Kind | None, highest: float, run: Callable[[Array, Array], Array]
) -> Explanation | None:
    """`run(time, powers)` gives the model's temperatures (powers, time) from now on, each power held.

    `standing` is the fault named so far, and `highest` the highest trained power.
    """
    time, power, temperature, residual = stretch
    since, lengths = np.maximum(time[:, None] - time, 0.0), np.diff(time)
    ahead = (time[-1] - time[0]) * np.append(np.linspace(0, 1, len(time)), _STEADY)
    # For each onset, in shares of the highest trained power.
    asked = np.cumsum((power * lengths)[::-1])[::-1] / since[-1, :-1] / highest
    usual = float(np.clip(asked[len(asked) // 2], 0.2, 0.8))
    off, middle, full = run(ahead, highest * np.array([0.0, usual, 1.0]))
    too_much = (residual[-1] - residual[0]) * (full[-1] - off[-1]) > 0
    response = (full - middle) / (1 - usual) if too_much else (middle - off) / usual
    steps = np.interp(since, ahead, response)

    def convolved(values: Array) -> Array:
        return np.cumsum((-np.diff(steps) * values)[:, ::-1], axis=1)[:, ::-1]

    column, above = residual[:, None], temperature - off[-1]
    unheated, found = column + convolved(power / highest), []
    if too_much:
        least = np.maximum(_LEAST_STUCK * asked, 0.1)
        found.append(
            _fitted("heater stuck on", unheated, steps[:, :-1], least, np.maximum(least, _MOST_STUCK))[0]
        )
    else:
        found.append(_fitted("heater dead", unheated, steps[:, :-1], *np.outer(_DEAD, np.abs(asked)))[0])
    hot = np.abs(above[:-1]) > _HOT * np.abs(above).max()
    for marks in _LOOSE_TIMES:
        fall = np.expm1(-since[:, :-1] / (marks * np.median(lengths)))
        found.append(_fitted("sensor loose", column, above[:, None] * fall * hot, *_LOOSE)[0])
    measured = above + residual
    lost = convolved(measured[:-1] + measured[1:]) / (-2 * response[-1] or 1.0)
    losses, share = _fitted("losses changed", column, lost, *_LOSSES)

    def handicapped(each: Explanation) -> float:
        if each.kind is None:
            return each.unexplained
        vague = _VAGUE if each is losses else 1.0
        return each.unexplained * vague * (1.0 if each.kind == standing else _NEWCOMER)

    early = np.outer(np.gradient(temperature, time), _SHIFTS * np.median(lengths))
    no_fault = _fitted(None, column - early, temperature[:, None], *_GAIN_ERROR)[0]._replace(onset=0)
    best = min([no_fault, *found, losses], key=handicapped)
    if best is losses and (losses.onset < _MARKS_BEFORE_LOSSES or abs(share) < _LEAST_LOSSES):
        return None
    fits = best.unexplained < _MOST_UNEXPLAINED * len(time) * residual.var()
    return best if fits or best is no_fault else None
