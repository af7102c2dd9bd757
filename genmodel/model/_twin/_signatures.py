"""Which fault best explains a stretch of residuals: a generalised likelihood ratio test.

Let r be the readings y less the model's temperatures T, u the power asked of a heater, g the model's
response to a pulse of power, G its steady gain and Ta the temperature without power. From its onset t₀ on,
each fault adds its own signature to a constant:

    the heater gives w, whatever is asked     r = g ∗ (w − u)                             dead if w ≈ 0
    the losses grow by the share λ            r = −λ·(g/G) ∗ (y − Ta)
    the sensor loses the share α of its grip  r = −α·(T − Ta)·(1 − exp(−(t − t₀)/θ))

where ∗ is convolution from t₀. Each is linear in its size w, λ or α, which least squares gives for every
onset. Against them stands a model that has been off in gain and in time all along, r = γ·T + δ·T', which
is no fault. All outputs that are being read count: a heater must explain them with one w, and a loose sensor
moves only its own.

The constants were chosen on the simulated faults and the measured runs of `benchmarks/twin.py`.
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


class Residuals(NamedTuple):
    """What happened at some marks in time. The output that raised the suspicion comes first."""

    time: Array  # (marks,)
    power: Array  # (heaters, marks − 1): from each mark to the next, in shares of the highest trained
    temperature: Array  # (outputs, marks)
    residual: Array  # (outputs, marks)
    # (outputs,): how far in °C each may be off in a sound run.
    allowed: Array


class Explanation(NamedTuple):
    unexplained: float
    # None where the model is merely off.
    kind: Kind | None
    heater: int | None
    onset: int
    size: float


class _RatioTest:
    """Signatures are (outputs, marks, onsets)."""

    def __init__(self, marked: Residuals) -> None:
        self.marked, self.residual = marked, marked.residual[..., None]
        self.since = np.maximum(marked.time[:, None] - marked.time, 0.0)
        self.spacing = np.median(np.diff(marked.time))
        self.ahead = self.since[-1, 0] * np.append(np.linspace(0, 1, len(marked.time)), _STEADY)

    def centred(self, values: Array) -> Array:
        return (values - values.mean(axis=1, keepdims=True)) / self.marked.allowed[:, None, None]

    def _fitted(
        self, kind: Kind | None, residual: Array, signature: Array, bounds: Any, heater: int | None = None
    ) -> Explanation:
        """At the best onset. Only a heater has one size for all outputs."""
        residual, signature, axes = (
            self.centred(residual),
            self.centred(signature),
            1 if heater is None else (0, 1),
        )
        along, power = (
            (values * signature).sum(axis=axes, keepdims=True) for values in (residual, signature)
        )
        size = np.clip(along / (power + 1e-300), *bounds)
        left = ((residual - size * signature) ** 2).sum(axis=(0, 1))
        onset = int(left.argmin())
        return Explanation(float(left[onset]), kind, heater, onset, float(size[0, 0, onset]))

    def _steps(self, response: Array) -> Array:
        """(outputs, marks, marks): the step `response` from each mark on."""
        return np.array([np.interp(self.since, self.ahead, own) for own in response])

    def _convolved(self, steps: Array, values: Array) -> Array:
        return np.cumsum((-np.diff(steps) * values[..., None, :])[..., ::-1], axis=-1)[..., ::-1]

    def no_fault(self) -> Explanation:
        time, _, temperature, _, _ = self.marked
        early = np.gradient(temperature, time, axis=1)[..., None] * (_SHIFTS * self.spacing)
        return self._fitted(None, self.residual - early, temperature[..., None], _GAIN_ERROR)._replace(
            onset=0
        )

    def heater(self, index: int, usual: float, off: Array, middle: Array, full: Array) -> Explanation:
        """From the temperatures (outputs, ahead) with that heater off, at its `usual` share, and at full."""
        power, residual = self.marked.power[index], self.marked.residual[0]
        asked = np.cumsum((power * np.diff(self.marked.time))[::-1])[::-1] / self.since[-1, :-1]
        too_much = (residual[-1] - residual[0]) * (full[0, -1] - off[0, -1]) > 0
        steps = self._steps((full - middle) / (1 - usual) if too_much else (middle - off) / usual)
        least = np.maximum(_LEAST_STUCK * asked, 0.1)
        bounds = (least, np.maximum(least, _MOST_STUCK)) if too_much else np.outer(_DEAD, np.abs(asked))
        unheated = self.residual + self._convolved(steps, power)
        return self._fitted(
            "heater stuck on" if too_much else "heater dead", unheated, steps[..., :-1], bounds, index
        )

    def loose_sensor(self, above: Array, marks: float) -> Explanation:
        """`above` is T − Ta, and `marks` is θ."""
        signature, own = np.zeros((*above.shape, above.shape[1] - 1)), above[0]
        hot = np.abs(own[:-1]) > _HOT * np.abs(own).max()
        signature[0] = own[:, None] * np.expm1(-self.since[:, :-1] / (marks * self.spacing)) * hot
        return self._fitted("sensor loose", self.residual, signature, _LOOSE)

    def losses(self, above: Array, response: Array) -> Explanation:
        measured, steady = above + self.marked.residual, response[:, -1:]
        steps = self._steps(response / np.where(steady, steady, 1.0))
        lost = self._convolved(steps, (measured[:, :-1] + measured[:, 1:]) / -2)
        return self._fitted("losses changed", self.residual, lost, _LOSSES)


def explanation(
    marked: Residuals, standing: tuple[Kind, int | None] | None, run: Callable[[Array, Array], Array]
) -> Explanation | None:
    """The best, if any fits. `standing` is the kind and the heater that were named so far.

    `run(time, powers)` gives the model's temperatures (scenarios, outputs, time) from now on, with the
    heaters held at `powers` (scenarios, heaters).
    """
    test, heaters = _RatioTest(marked), len(marked.power)
    recent = marked.power[:, marked.power.shape[1] // 2 :].mean(axis=1)
    usual, powers = recent.clip(0.2, 0.8), np.tile(recent, (heaters, 3, 1))
    powers[range(heaters), :, range(heaters)] = np.column_stack([0 * usual, usual, np.ones(heaters)])
    courses = run(test.ahead, np.vstack([0 * usual, usual, *powers]))
    above, each = marked.temperature - courses[0, :, -1:], np.split(courses[2:], heaters)
    found = [
        test.no_fault(),
        *(test.heater(index, usual[index], *each[index]) for index in range(heaters)),
        *(test.loose_sensor(above, marks) for marks in _LOOSE_TIMES),
        test.losses(above, courses[1] - courses[0]),
    ]

    def handicapped(one: Explanation) -> float:
        vague = _VAGUE if one.kind == "losses changed" else 1.0
        is_new = one.kind is not None and (one.kind, one.heater) != standing
        return one.unexplained * vague * (_NEWCOMER if is_new else 1.0)

    best = min(found, key=handicapped)
    if best.kind == "losses changed" and (
        best.onset < _MARKS_BEFORE_LOSSES or abs(best.size) < _LEAST_LOSSES
    ):
        return None
    fits = best.unexplained < _MOST_UNEXPLAINED * (test.centred(test.residual) ** 2).sum()
    return best if fits or best.kind is None else None
