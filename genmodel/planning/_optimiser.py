"""The levels of the inputs that follow a target best within the limits.

Temperatures are counted in tolerances. A level x is counted in the change of its input that moves the
temperature by the target's span. With y(x) the simulated temperatures, r the target and w its weights, the
problem is

    minimise    Σ w·huber(y(x) − r) + μ·Σ (Δx)² + ε·mean (x − x_idle)² + price·(number of steps)
    subject to  low ≤ x ≤ high,  |Δx| ≤ rate·Δt,  c·y(x) ≤ limit + s for each bound c,  s ≥ 0

where Δx is the change from one move to the next. The slack s has an exact penalty, so it is 0 wherever a
bound can be kept. The user's bounds outrank the corridors that only shape the course. Huber's loss is
quadratic up to two tolerances and linear beyond: a stretch that cannot be met then hardly bends the rest.

Each Gauss–Newton iteration takes the Jacobian of y from one batch of finite differences, solves a quadratic
program, and searches along the step in a second batch. The count of steps is not smooth. It is approached by
the adaptive ridge, price·Σ (Δx)²/((Δx of the last round)² + η²), and moves that end up equal are tied.
"""

from typing import NamedTuple

import daqp
import numpy as np

from genmodel._errors import GenmodelError
from genmodel._types import Array, Indices, Mask
from genmodel.planning._limits import Bound
from genmodel.planning._mesh import Mesh, haste
from genmodel.planning._request import Probe, Request, step_means
from genmodel.planning._target import Target, condensed

_HUBER = 2.0  # in tolerances
# μ and the price: on the reactor's programmes they give about 15 steps, at an RMS miss of a third of a
# tolerance. An approach at full speed needs full steps, so they cost less there.
_SMOOTHING = 0.25
_SMOOTHING_IN_PURSUIT = 0.02
_PRICE = 0.002
# The change between moves that is expected beforehand; against it, a target's noise adds to μ.
_LIKELY_CHANGE = 0.05
# ε only decides between plans that are otherwise equal, such as two heaters with the same effect.
_THRIFT = 1e-3
_RIDGE_FLOOR = 0.1  # η, in tolerances
_RIDGE_ROUNDS = 12
_SLACK_PENALTY = 300.0
# Well below that, and well above the 2·_HUBER that misses can cost a tolerance: so the three are ranked.
_CORRIDOR_PENALTY = 15.0
# A bound has a slack for each of this many parts of the time, so that a hot start excuses no later excess.
_SLACK_PARTS = 16
# Bounds are aimed at from this far inside, and count as kept by the linearisation within a third of that.
_MARGIN = 0.03
_LEAST_ROOM = 1.0  # between a ceiling and a corridor, in tolerances
# Under half a tolerance's worth of input: within the linear range, and far above the simulation's own error.
_NUDGE = 0.004
_STEP_LENGTHS = np.array([1.0, 0.6, 0.3, 0.1, 0.03])
_MOST_ITERATIONS = 12
_CONVERGED = 0.01  # the share of the cost that an iteration must still save
_NO_LIMIT = 1e30


class _Step(NamedTuple):
    """The solution of a quadratic program, with each slack and the sum of its multipliers."""

    levels: Array
    slack: Array
    multipliers: Array


class Optimiser:
    """Holds the levels x (inputs · moves) and their temperatures y (outputs, grid), and improves them."""

    def __init__(self, request: Request, target: Target, mesh: Mesh, probe: Probe) -> None:
        self._request, self._mesh, self._tolerance = request, mesh, target.tolerance
        self._floor = _RIDGE_FLOOR * min(target.tolerance / target.span, 0.01)
        self._conditions = request.conditions_on(mesh.grid)
        self._bases = np.array([mesh.basis(each) for each in request.moved])
        self._lay_levels(probe, target.span)
        self._lay_cost(target, probe)
        self._lay_bounds([*request.bounds, *target.bounds])
        self._tied = np.zeros(len(self._differences), bool)
        self._start_from_constants()

    def _lay_levels(self, probe: Probe, span: float) -> None:
        moved, mesh = self._request.moved, self._mesh
        moves = len(mesh.starts)
        widths = np.array([each.usual[1] - each.usual[0] or 1.0 for each in moved])
        share = span / np.maximum(np.abs(probe.effect).max(axis=0), 1e-12)
        self._shares = share.clip(1e-3, 1)
        self._scale = np.repeat(widths * self._shares, moves)
        limits = np.repeat([(each.low, each.high, each.idle, each.rate) for each in moved], moves, axis=0)
        self._low, self._high, self._idle, rates = limits.T / self._scale
        self._differences = np.kron(np.eye(len(moved)), np.diff(np.eye(moves), axis=0))
        gaps = np.diff(mesh.time[mesh.starts])
        self._largest_change = (rates.reshape(-1, moves)[:, 1:] * gaps).ravel()
        self._linked = np.tile(np.arange(1, moves) != mesh.first_idle, len(moved))
        for first, each in zip(range(0, len(rates), moves), moved, strict=True):
            before = self._request.predictor.before.get(each.name)
            if before is not None and np.isfinite(each.rate):
                reach = float(np.ravel(before)[0]) + each.rate * (mesh.time[1] - mesh.time[0]) * np.array(
                    [-1, 1]
                )
                self._low[first], self._high[first] = reach.clip(each.low, each.high) / self._scale[first]

    def _lay_cost(self, target: Target, probe: Probe) -> None:
        starts, response_time = self._mesh.time[self._mesh.starts], probe.response_time
        grid, points = self._mesh.grid, condensed(target, self._mesh.grid, starts)
        ceilings = np.full(len(target.wanted), np.inf)
        for bound in self._request.bounds:
            if bound.kind == "ceiling":
                ceilings[bound.weights.argmax()] = bound.limit
        self._aim = np.minimum(points.temperature, ceilings[points.output]) / self._tolerance
        position = np.interp(points.time, grid, np.arange(len(grid)))
        self._cell = np.minimum(position.astype(int), len(grid) - 2)
        self._fraction, self._output, self._weight = position - self._cell, points.output, points.weight

        samples = max(int(np.isfinite(target.wanted).sum()), 2)
        variance = (target.noise / self._tolerance) ** 2 / samples
        # Twice Schwarz's criterion: a step must explain clearly more than noise would.
        self._price = _PRICE + 2 * np.log(samples) * variance
        changes = starts[1:]
        pursuit = target.time[np.isfinite(target.pursued).any(axis=0)]
        hurried = pursuit.searchsorted(changes + response_time / 2) > pursuit.searchsorted(
            changes - response_time / 2
        )
        smoothing = np.where(hurried, _SMOOTHING_IN_PURSUIT, _SMOOTHING) + variance / _LIKELY_CHANGE**2
        # Where the target is quick, a change is measured by what that takes, up to the input's range.
        needed = np.minimum(haste(target, probe, changes), 1 / self._shares[:, None])
        weights = (smoothing / needed**2).ravel() * self._linked
        self._roughness = (self._differences.T * weights) @ self._differences
        self._thrift = _THRIFT / len(self._mesh.starts)

    def _lay_bounds(self, bounds: list[Bound]) -> None:
        time, grid = self._mesh.time, self._mesh.grid
        self._bounds = bounds
        self._rows = np.array([bound.weights for bound in bounds]).reshape(
            -1, len(self._request.predictor.outputs)
        )
        held = time.searchsorted(grid, "right") - 1
        limits = [np.broadcast_to(bound.limit, time.shape)[held] for bound in bounds]
        self._limits = np.reshape(limits, (-1, len(grid))) / self._tolerance - _MARGIN
        self._reserve = np.zeros(self._limits.shape)
        self._widen_corridors()
        owners = [-1 if bound.kind == "difference" else index for index, bound in enumerate(bounds)]
        owner = np.unique(owners, return_inverse=True)[1]
        self._slack_of = owner[:, None] * _SLACK_PARTS + np.arange(len(grid)) * _SLACK_PARTS // len(grid)
        self._slacks = len(set(owners)) * _SLACK_PARTS
        self._penalties = np.full(self._slacks, _SLACK_PENALTY)
        self._penalties[self._slack_of[[bound.kind == "corridor" for bound in bounds]]] = _CORRIDOR_PENALTY

    def _widen_corridors(self) -> None:
        """A corridor asks for no more than a ceiling allows, or the plan would take a run-up against it."""
        kinds = np.array([bound.kind for bound in self._bounds])
        for ceiling in np.flatnonzero(kinds == "ceiling"):
            opposed = (kinds == "corridor") & (self._rows == -self._rows[ceiling]).all(axis=1)
            room = self._limits[opposed] + self._limits[ceiling] - self._reserve[ceiling]
            self._reserve[opposed] = np.minimum(room - _LEAST_ROOM, 0)

    def _start_from_constants(self) -> None:
        usual = np.repeat([each.usual for each in self._request.moved], len(self._mesh.starts), axis=0).T
        shares = np.linspace(0.05, 0.95, 7)[:, None]
        trials = (usual[0] + shares * (usual[1] - usual[0])) / self._scale
        self._take_best(np.array([self._allowed(trial) for trial in trials]), np.ones(self._slacks))

    def try_inputs(self, time: Array, inputs: Array) -> None:
        """Start from these (moved inputs, samples) instead, if they do better."""
        edges = np.append(self._mesh.time[self._mesh.starts], self._mesh.time[-1])
        levels = np.concatenate([step_means(edges, time, row)[:-1] for row in inputs]) / self._scale
        self._take_best(np.array([self._levels, self._allowed(levels)]), np.ones(self._slacks))

    @property
    def inputs(self) -> Array:
        """(moved inputs, samples), in their own units."""
        levels = (self._levels * self._scale).reshape(len(self._bases), -1)
        schedules = []
        for each, row, scale in zip(
            self._request.moved, levels, self._scale[:: levels.shape[1]], strict=True
        ):
            for limit in (each.low, each.high):
                row[np.abs(row - limit) < 1e-6 * scale] = limit
            schedules.append(self._mesh.schedule(each, row.clip(each.low, each.high)))
        return np.array(schedules)

    def converge(self) -> None:
        """Gauss–Newton iterations until the cost stands still and the bounds hold as predicted."""
        for _ in range(_MOST_ITERATIONS):
            self._linearise()
            step = self._solve(self._tied, np.zeros(len(self._tied)))
            # A penalty above the multipliers makes the step a descent. One far above would shorten it.
            penalty = 2 * step.multipliers + 0.1
            before = float(self._merit(self._levels[None], self._temperatures[None], penalty)[0])
            trials = self._levels + _STEP_LENGTHS[:, None] * (step.levels - self._levels)
            after = self._take_best(trials, penalty, to_beat=before)
            kept = (self._excess(self._temperatures[None])[0] <= step.slack + _MARGIN / 3).all()
            if after >= before or (kept and before - after < _CONVERGED * min(before, 2) + 1e-4):
                return

    def simplify(self) -> None:
        """Tie neighbouring moves wherever a step between them is not worth its price."""
        inputs, most = len(self._bases), self._request.most_steps or np.inf
        price, levels = self._price, self._levels
        for _ in range(60):
            for _ in range(_RIDGE_ROUNDS):
                ridge = price * self._linked / ((self._differences @ levels) ** 2 + self._floor**2)
                earlier, levels = levels, self._solve(self._tied, ridge).levels
                if np.abs(levels - earlier).max() < self._floor:
                    break
            self._tied |= np.abs(self._differences @ levels) < 3 * self._floor
            too_many = np.repeat(
                (~self._tied).reshape(inputs, -1).sum(axis=1) >= most, len(self._tied) // inputs
            )
            if not too_many.any():
                break
            price = price * np.where(too_many, 1.6, 1.0)
            self._linked = self._linked | too_many
        self._take_best(
            self._solve(self._tied, np.zeros(len(self._tied))).levels[None], np.zeros(self._slacks)
        )

    def keep_bounds(self, temperatures: Array, upper: Array, *, release: bool) -> bool:
        """Hold back what the full simulation (outputs, samples) exceeds the grid by, and say if that matters.

        Ceilings are compared with `upper`. Without `release` a reserve only grows, which ends any cycle
        between the plan and a band that depends on it.
        """
        time, grid = self._mesh.time, self._mesh.grid
        nearest = ((grid[1:] + grid[:-1]) / 2).searchsorted(time)
        sampled = np.unique(nearest)
        matters = False
        for index, bound in enumerate(self._bounds):
            if bound.kind == "corridor":
                continue
            full = bound.weights @ (upper if bound.kind == "ceiling" else temperatures) / self._tolerance
            coarse = bound.weights @ self._temperatures
            beyond = np.full(len(grid), -np.inf)
            np.maximum.at(beyond, nearest, full - np.interp(time, grid, coarse))
            reserve = np.interp(grid, grid[sampled], beyond[sampled])
            reserve = reserve if release else np.maximum(reserve, self._reserve[index])
            close = coarse + np.maximum(reserve, self._reserve[index]) > self._limits[index] - _MARGIN
            change = (reserve - self._reserve[index])[close]
            matters |= bool((change > _MARGIN / 2).any() or (change < -10 * _MARGIN).any())
            self._reserve[index] = reserve
        self._widen_corridors()
        return matters

    def _simulate(self, levels: Array) -> Array:
        """(scenarios, outputs, grid) for levels (scenarios, unknowns)."""
        by_input = (levels * self._scale).reshape(len(levels), len(self._bases), -1)
        inputs = (by_input.transpose(1, 0, 2) @ self._bases).transpose(1, 0, 2)
        conditions = self._request.with_inputs(self._conditions, inputs)
        return self._request.predictor.temperatures(self._mesh.grid, conditions) / self._tolerance

    def _at_points(self, temperatures: Array) -> Array:
        left, right = (temperatures[..., self._output, self._cell + side] for side in (0, 1))
        return left + self._fraction * (right - left)

    def _excess(self, temperatures: Array) -> Array:
        """(scenarios, slacks): the slack that each of `temperatures` needs."""
        excess = np.zeros((len(temperatures), self._slacks))
        for row, over in zip(excess, self._rows @ temperatures + self._reserve - self._limits, strict=True):
            np.maximum.at(row, self._slack_of, over)
        return excess

    def _merit(self, levels: Array, temperatures: Array, penalty: Array) -> Array:
        miss = np.abs(self._at_points(temperatures) - self._aim)
        huber = np.where(miss < _HUBER, miss**2, _HUBER * (2 * miss - _HUBER))
        effort = (levels @ self._roughness * levels + self._thrift * (levels - self._idle) ** 2).sum(axis=1)
        return huber @ self._weight + effort + self._excess(temperatures) @ penalty

    def _take_best(self, trials: Array, penalty: Array, to_beat: float = np.inf) -> float:
        temperatures = self._simulate(trials)
        merits = self._merit(trials, temperatures, penalty)
        best = merits.argmin()
        if merits[best] < to_beat:
            self._levels, self._temperatures = trials[best], temperatures[best]
        return float(merits[best])

    def _allowed(self, levels: Array) -> Array:
        """`levels` cut, from the first move on, to the ranges and rates."""
        rows = levels.clip(self._low, self._high).reshape(len(self._bases), -1)
        for move, reach in enumerate(self._largest_change.reshape(len(rows), -1).T):
            rows[:, move + 1] = rows[:, move + 1].clip(rows[:, move] - reach, rows[:, move] + reach)
        return rows.ravel()

    def _groups(self, tied: Mask) -> Indices:
        """For each level, the number of the unknown that it shares with those tied to it."""
        begins = np.ones((len(self._bases), len(self._mesh.starts)), bool)
        begins[:, 1:] = ~tied.reshape(len(begins), -1)
        return np.cumsum(begins) - 1

    def _linearise(self) -> None:
        """One nudge for each unknown. Its effect is shared evenly among the levels that are tied in it."""
        groups = self._groups(self._tied)
        members = groups == np.arange(groups[-1] + 1)[:, None]
        room = np.where(members, self._high - self._levels, np.inf).min(axis=1)
        nudges = np.where(room < _NUDGE, -_NUDGE, _NUDGE)
        change = self._simulate(self._levels + members * nudges[:, None]) - self._temperatures
        self._jacobian = (change / (nudges * members.sum(axis=1))[:, None, None])[groups]

    def _solve(self, tied: Mask, ridge: Array) -> _Step:
        """The quadratic program about the present levels, in the unknowns that `tied` leaves."""
        groups = self._groups(tied)
        spread = np.eye(groups[-1] + 1)[groups]
        jacobian = np.tensordot(spread.T, self._jacobian, 1)
        intercept = self._temperatures - np.tensordot(self._levels, self._jacobian, 1)
        slopes, offsets = self._at_points(jacobian), self._at_points(intercept) - self._aim
        penalties = self._roughness + (self._differences.T * ridge) @ self._differences
        fixed = spread.T @ (penalties + self._thrift * np.eye(len(groups))) @ spread

        firsts = np.flatnonzero(np.diff(groups, prepend=-1))
        low, high = np.maximum.reduceat(self._low, firsts), np.minimum.reduceat(self._high, firsts)
        rated = np.isfinite(self._largest_change) & ~tied
        rates, reach = self._differences[rated] @ spread, self._largest_change[rated]
        room = self._limits - self._reserve - self._rows @ intercept

        unknowns = self._levels[firsts]
        watched = np.zeros(room.shape, bool)
        # Each round renews Huber's weights, and adds the worst bound at each time where one is passed.
        for round_ in range(8):
            over = self._rows @ np.tensordot(unknowns, jacobian, 1) - room
            worst = (over > (0 if round_ else -2)) & (over == over.max(axis=0, initial=-np.inf))
            miss = np.abs(unknowns @ slopes + offsets)
            if (
                round_ >= (3 if miss.max() > _HUBER and not ridge.any() else 1)
                and not (worst & ~watched).any()
            ):
                break
            watched |= worst
            bound, sample = np.nonzero(watched)
            weighted = slopes * self._weight / np.maximum(miss / _HUBER, 1)
            unknowns, slack, multipliers = _quadratic_program(
                2 * (weighted @ slopes.T + fixed),
                2 * (weighted @ offsets - self._thrift * self._idle @ spread),
                (low, high),
                (rates, reach),
                (np.einsum("ko,uok->ku", self._rows[bound], jacobian[:, :, sample]), room[watched]),
                np.eye(self._slacks)[self._slack_of[watched]],
                self._penalties,
            )
        return _Step(self._allowed(unknowns[groups]), slack, multipliers)


def _quadratic_program(
    hessian: Array,
    gradient: Array,
    ranges: tuple[Array, Array],
    rates: tuple[Array, Array],
    bounds: tuple[Array, Array],
    slack_of: Array,
    penalties: Array,
) -> tuple[Array, Array, Array]:
    """Minimise ½·xᵀHx + gᵀx within `ranges`, |Dx| ≤ d for `rates` (D, d), and Cx ≤ c + s for `bounds` (C, c).

    Returns x, s, and for each slack the sum of its rows' multipliers.
    """
    size, slacks = len(gradient), slack_of.shape[1]
    full = np.diag(np.append(np.zeros(size), penalties / 10))
    full[:size, :size] = hessian
    rows = np.block([[rates[0], np.zeros((len(rates[1]), slacks))], [bounds[0], -slack_of]])
    lower = np.concatenate([ranges[0], np.zeros(slacks), -rates[1], np.full(len(bounds[1]), -np.inf)])
    upper = np.concatenate([ranges[1], np.full(slacks, np.inf), rates[1], bounds[1]])
    solution, _, status, found = daqp.solve(
        full,
        np.append(gradient, penalties),
        np.ascontiguousarray(rows),
        upper.clip(max=_NO_LIMIT),
        lower.clip(-_NO_LIMIT),
        np.zeros(len(lower), dtype=np.intc),
        iter_limit=20_000,
    )
    if status < 1:
        raise GenmodelError(
            f"No plan was found (daqp status {status}). Give a wider tolerance or fewer limits."
        )
    multipliers = np.abs(found["lam"][len(lower) - len(bounds[1]) :]) @ slack_of
    return np.asarray(solution[:size]), np.asarray(solution[size:]), multipliers
