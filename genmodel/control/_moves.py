"""The quadratic program of predictive control: Mukhitdinov et al., equations 19, 20 and 26 to 31.

With the levels u of the coming moves, the outputs y = free + effect·(u − last) and the setpoints r:

    minimise    Σ (y − r)ᵀ·Q·(y − r) + Σ Δuᵀ·R·Δu + Σ (u − u_r)ᵀ·S·(u − u_r) + Σ excess²
    subject to  the inputs' ranges and rates, and the outputs' limits widened by their excess

Q, R and S are the weights of the outputs, the moves and the inputs, and u_r would hold the setpoints.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import daqp
import numpy as np

from genmodel._errors import GenmodelError, warn
from genmodel._types import Array
from genmodel.control._predictive_settings import PredictiveSettings, limit_rows, rate_limits, weight_matrix

_MOST_UNKNOWNS = 2000
# Passing an output's limit costs this many times more than missing the setpoint by as much.
_LIMIT_WEIGHT = 1000.0
# An excess below this, on an output of weight 1, is not worth a warning.
_TOLERANCE = 0.1
# By default a move costs this share of the squared output change that it finally causes.
_DEFAULT_CALM = 0.1
_NO_LIMIT = 1e30


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """What a predictive controller intends.

    Attributes:
        inputs: (prediction horizon, inputs), each row held for one interval from now.
        outputs: (prediction horizon, outputs), expected at the end of each interval.
        shortfalls: in words, each demand that the plan cannot meet; empty where it meets all.
    """

    inputs: Array
    outputs: Array
    shortfalls: tuple[str, ...]


class MoveSolver:
    """Turns a free and a step response into the best plan, and warns once of each kind of shortfall."""

    def __init__(
        self, settings: PredictiveSettings, interval: float, inputs: int, names: Sequence[str]
    ) -> None:
        """`names` are what messages call the outputs."""
        self._names, outputs = names, len(names)
        self.horizon = ahead = settings.prediction_horizon
        self.moves = moves = settings.control_horizon or (ahead + 1) // 2
        self._interval, self._caution = interval, settings.caution
        self._tracking = weight_matrix("output_weight", settings.output_weight, outputs)
        self._effort = weight_matrix("input_weight", settings.input_weight, inputs)
        given = settings.move_weight
        self._calm = None if given is None else weight_matrix("move_weight", given, inputs)
        self._input_limits = limit_rows("input_limits", settings.input_limits, inputs)
        self._output_limits = limit_rows("output_limits", settings.output_limits, outputs)
        self._largest_move = rate_limits(settings.rate_limit, inputs) * interval
        self._limited = np.flatnonzero(np.tile(np.isfinite(self._output_limits).any(axis=0), ahead))
        if moves * inputs + len(self._limited) > _MOST_UNKNOWNS:
            raise GenmodelError(f"The plan has more than {_MOST_UNKNOWNS:,} unknowns. Shorten the horizons.")
        self._differences = np.eye(moves * inputs) - np.eye(moves * inputs, k=-inputs)
        self._age = np.maximum(np.arange(1, ahead + 1)[:, None] - np.arange(moves), 0)
        self._warned: set[str] = set()

    def effect(self, step_response: Array) -> Array:
        """From each planned level of the inputs to the outputs.

        `step_response` is (horizon, outputs, inputs), or one such for each of the planned levels.
        """
        if not np.any(step_response):
            raise GenmodelError(
                f"No input reaches an output within the horizon of {self.horizon * self._interval:g} s. "
                "Lengthen the interval or the prediction horizon."
            )
        responses = np.broadcast_to(step_response, (self.moves, *step_response.shape[-3:]))
        responses = np.concatenate([np.zeros_like(responses[:, :1]), responses], axis=1)
        level = np.arange(self.moves)
        by_level = responses[level, self._age]
        # Each level but the last is held for one interval only.
        by_level[:, :-1] -= responses[level[:-1], self._age[:, 1:]]
        return by_level.transpose(0, 2, 1, 3).reshape(-1, len(self._differences))

    def plan(self, effect: Array, free: Array, setpoints: Array, *, last: Array, now: Array) -> Plan:
        """`free` (horizon, outputs) is what follows from the outputs `now` if the inputs stay at `last`.

        An output whose `setpoints` are NaN only has to keep its limits.
        """
        # Aiming at the limit, not beyond it, keeps the soft limit from being traded against the setpoint.
        aim = np.clip(setpoints, *self._output_limits)
        tracked = np.isfinite(aim)
        hessian, gradient = self._cost(
            effect * tracked.reshape(-1, 1), np.where(tracked, aim - free, 0.0), last
        )
        low, high = self._reachable(last)
        inside = np.clip(now, *self._output_limits)
        room = inside + (1 - self._caution) * (self._output_limits[:, None] - inside) - free
        levels = self._solve(hessian, gradient, effect, room, low, high)
        inputs = last + levels.reshape(low.shape)
        first = np.clip(inputs[0], last - self._largest_move, last + self._largest_move)
        inputs[0] = np.clip(first, last + low[0], last + high[0])
        outputs = free + (effect @ levels).reshape(free.shape)
        held = inputs[np.minimum(np.arange(self.horizon), self.moves - 1)]
        shortfalls = self._shortfalls(held, outputs, setpoints, aim)
        for kind in shortfalls.keys() - self._warned:
            warn(f"Predictive control: {shortfalls[kind]} It makes the best move that it can.", stacklevel=5)
        self._warned |= shortfalls.keys()
        return Plan(inputs=held, outputs=outputs, shortfalls=tuple(shortfalls.values()))

    def _cost(self, effect: Array, error: Array, last: Array) -> tuple[Array, Array]:
        by_step = effect.reshape(self.horizon, -1, effect.shape[1])
        weighted = (self._tracking @ by_step).reshape(effect.shape)
        final_gain = by_step[-1].reshape(-1, self.moves, len(last)).sum(axis=1)
        calm = self._calm
        if calm is None:
            calm = np.diag(_DEFAULT_CALM * np.diag(final_gain.T @ self._tracking @ final_gain))
        each = np.eye(self.moves)
        hessian = effect.T @ weighted + self._differences.T @ np.kron(each, calm) @ self._differences
        gradient = -weighted.T @ error.ravel()
        if self._effort.any():
            # r_u of equation 28. It equals the inputs once the error is gone, so it leaves no offset.
            holding = np.clip(last + np.linalg.pinv(final_gain) @ error[-1], *self._input_limits) - last
            hessian += np.kron(each, self._effort)
            gradient -= np.tile(self._effort @ holding, self.moves)
        return hessian, gradient

    def _reachable(self, last: Array) -> tuple[Array, Array]:
        """Bounds on the levels, relative to `last`. An input outside its limits returns at full rate."""
        reach = np.arange(1, self.moves + 1)[:, None] * self._largest_move
        low, high = self._input_limits - last
        return np.minimum(low, reach), np.maximum(high, -reach)

    def _solve(
        self, hessian: Array, gradient: Array, effect: Array, room: Array, low: Array, high: Array
    ) -> Array:
        """The unknowns are the levels, then one excess for each limited output at each step.

        `room` (2, horizon, outputs) is how far the outputs may fall and rise from the free response.
        With a single excess, an unavoidable one now would excuse the same one for the whole horizon.
        """
        levels, excesses = len(gradient), len(self._limited)
        diagonal = np.diag(hessian)
        scale = 1 / np.sqrt(np.maximum(diagonal, 1e-12 * diagonal.max() or 1.0))
        scaled = np.eye(levels + excesses)
        scaled[:levels, :levels] = hessian * np.outer(scale, scale) + 1e-9 * np.eye(levels)
        softness = np.eye(excesses) / np.sqrt(_LIMIT_WEIGHT * self._tracking.max())
        rows = np.block(
            [
                [self._differences * scale, np.zeros((levels, excesses))],
                [effect[self._limited] * scale, softness],
            ]
        )
        moves, unbounded = np.tile(self._largest_move, self.moves), np.full(excesses, np.inf)
        floor, ceiling = room.reshape(2, -1)[:, self._limited]
        lower = np.concatenate([low.ravel() / scale, -unbounded, -moves, floor]).clip(-_NO_LIMIT)
        upper = np.concatenate([high.ravel() / scale, unbounded, moves, ceiling]).clip(max=_NO_LIMIT)
        linear = np.concatenate([gradient * scale, np.zeros(excesses)])
        sense = np.zeros(len(lower), dtype=np.intc)
        solution, _, status, _ = daqp.solve(scaled, linear, rows, upper, lower, sense, iter_limit=20_000)
        if status < 1:
            raise GenmodelError(
                f"Predictive control found no plan (daqp status {status}). Raise move_weight, "
                "or shorten the control horizon."
            )
        return np.asarray(solution[:levels] * scale)

    def _shortfalls(self, inputs: Array, outputs: Array, setpoints: Array, aim: Array) -> dict[str, str]:
        tolerance = _TOLERANCE / np.sqrt(self._tracking.max())
        excess = np.abs(outputs - np.clip(outputs, *self._output_limits)).max(axis=0)
        pinned = np.isclose(inputs, self._input_limits[:, None], rtol=1e-6, atol=1e-6).all(axis=1).any()
        found = {}
        for index, output in enumerate(self._names if len(self._names) > 1 else ["the temperature"]):
            beyond = np.nan_to_num(np.abs(setpoints - aim)[:, index])
            missed = abs(aim[-1, index] - outputs[-1, index])
            if beyond.any():
                wanted, limit = setpoints[beyond.argmax(), index], aim[beyond.argmax(), index]
                found[f"setpoint {index}"] = (
                    f"the setpoint {wanted:g} for {output} is past its limit of {limit:g}."
                )
            if excess[index] > tolerance:
                found[f"limit {index}"] = f"{output} is expected to pass its limit by {excess[index]:.3g}."
            if pinned and missed > tolerance and self._tracking[index, index]:
                found[f"reach {index}"] = (
                    f"an input stays at its limit, and {output} is still {missed:.3g} from its setpoint "
                    "at the end of the horizon."
                )
        return found
