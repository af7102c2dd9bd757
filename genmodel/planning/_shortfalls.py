"""Where a plan misses its target, which limit binds there, and what is possible instead."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from genmodel._types import Array, Mask
from genmodel._wording import amount, listed, number
from genmodel.planning._request import Request
from genmodel.planning._solve import Solution
from genmodel.planning._target import Target, stretches

# No object follows a corner. A miss passes if it is within this many tolerances, is made good, and lasts no
# longer than the object's response time or this share of the plan.
_PASSING_SIZE = 5.0
_PASSING_SHARE = 0.25
# A bound binds within this many tolerances, and is broken beyond the second.
_BINDING = 0.3
_BROKEN = 0.02
_NOISE_DEVIATIONS = 3.0
_MOST_SHORTFALLS = 20
# In response times: how far the last inputs are followed past the plan's end.
_OUTLOOK = 12


@dataclass(frozen=True, kw_only=True)
class Shortfall:
    """A stretch in which a plan misses its target or passes a bound. Times are in s.

    Attributes:
        output: the temperature that misses, from `begin` to `end`, by up to `miss` °C; negative if cold.
        limit: what binds most. "high", "low" or "rate" of the input `name`; "ceiling" or "difference" of
            the temperatures `name`; or "inertia", where no limit binds and the object cannot follow.
        since: when that limit begins to bind.
        passing: whether the miss is small and brief, as at a ramp's corner. It leaves the plan reachable.
    """

    output: str
    begin: float
    end: float
    miss: float
    limit: str
    name: str
    since: float
    passing: bool
    message: str


class _Cause(NamedTuple):
    limit: str
    name: str
    words: str
    binds: Mask


def clock_time(seconds: float) -> str:
    """Such as "45 s", "12 min 30 s" or "3 h 20 min"."""
    if abs(seconds) < 119.5 or seconds < 0:
        return f"{number(seconds, 3)} s"
    large, small, size = ("min", "s", 1) if seconds < 7170 else ("h", "min", 60)
    whole, rest = divmod(round(seconds / size), 60)
    return f"{whole} {large}" + f" {rest} {small}" * bool(rest)


def degrees(value: float, tolerance: float) -> str:
    """To about a tenth of the tolerance."""
    decimals = int(np.clip(np.ceil(-np.log10(tolerance / 3)), 0, 6))
    return f"{round(value, decimals) + 0.0:.12g} °C"


def misses(target: Target, temperatures: Array) -> Array:
    """Temperatures less the target, as moving averages, less what the target's noise can explain of them."""
    known = np.isfinite(target.wanted)
    width = int(
        np.clip(np.ceil((5 * target.noise / target.tolerance) ** 2), 1, max(len(target.time) // 8, 1))
    )
    total, count = (
        uniform_filter1d(np.where(known, values, 0.0), width, mode="constant")
        for values in (temperatures - target.wanted, 1.0)
    )
    count = np.where(known, count, np.nan)
    noise = _NOISE_DEVIATIONS * target.noise / np.sqrt(width * count)
    return np.sign(total) * np.maximum(np.abs(total / count) - noise, 0)


class Diagnosis:
    """With `strict`, no miss passes."""

    def __init__(self, request: Request, target: Target, solution: Solution, *, strict: bool) -> None:
        self._request, self._target, self._solution = request, target, solution
        self._time, self._tolerance, self._strict = target.time, target.tolerance, strict

    def shortfalls(self) -> tuple[Shortfall, ...]:
        """Broken bounds first, and then the misses by their size and length."""
        found = []
        for output, miss in enumerate(misses(self._target, self._solution.temperatures)):
            for sign in (-1, 1):
                for first, past in stretches(sign * miss > self._tolerance):
                    worst = first + int(np.argmax(sign * miss[first:past]))
                    passing = self._passes(miss, first, past)
                    size = np.abs(miss[first:past]).sum()
                    found.append((passing, -size, (output, first, past - 1, worst, float(miss[worst]))))
        missed = [
            self._missed(*rest, passing=passing) for passing, _, rest in sorted(found)[:_MOST_SHORTFALLS]
        ]
        return (*self._broken_bounds(), *missed)

    def _passes(self, miss: Array, first: int, past: int) -> bool:
        time = self._time
        is_deadline = first > 0 and np.isnan(miss[first - 1])
        if self._strict or is_deadline or past == len(time) or np.isnan(miss[past]):
            return False
        longest = min(self._solution.probe.response_time, _PASSING_SHARE * (time[-1] - time[0]))
        small = np.abs(miss[first:past]).max() <= _PASSING_SIZE * self._tolerance
        return bool(small and time[past - 1] - time[first] <= longest)

    def _missed(
        self, output: int, first: int, last: int, worst: int, miss: float, *, passing: bool
    ) -> Shortfall:
        time, wanted = self._time, self._target.wanted[output]
        subject = self._subject(output)
        size, side = self._degrees(abs(miss)), "below" if miss < 0 else "above"
        if first == last:
            words = f"At {clock_time(time[first])} {subject} is {size} {side} the target"
        else:
            during = f"From {clock_time(time[first])} to {clock_time(time[last])}"
            words = f"{during} {subject} is up to {size} {side} the target"
        binding = self._binding(output, first, last, -np.sign(miss))
        reasons = [f"{cause.words} from {clock_time(since)}" for cause, since in binding[:3]]
        if worst == 0:
            reasons.insert(0, f"it starts at {self._degrees(self._solution.temperatures[output, 0])}")
        words += f": {listed(reasons) or self._without_a_limit()}."
        if not passing:
            words += " " + self._possible(output, first, last, worst, float(wanted[worst]))
        cause, since = binding[0] if binding else (_Cause("inertia", "", "", np.zeros(0, bool)), time[first])
        return Shortfall(
            output=self._request.predictor.outputs[output],
            begin=float(time[first]),
            end=float(time[last]),
            miss=miss,
            limit=cause.limit,
            name=cause.name,
            since=float(since),
            passing=passing,
            message=words,
        )

    def _binding(self, output: int, first: int, last: int, direction: float) -> list[tuple[_Cause, float]]:
        """The limits that keep `output` from going in `direction`, the longest first, and since when."""
        time = self._time
        # What was done a response time earlier still acts.
        window = slice(
            min(time.searchsorted(time[first] - self._solution.probe.response_time), first), last + 1
        )
        found: list[tuple[int, int, _Cause, float]] = []
        for cause in self._causes(output, direction):
            if cause.binds[window].any():
                overlapping = (a for a, b in stretches(cause.binds) if b > window.start)
                found.append((-cause.binds[window].sum(), len(found), cause, float(time[next(overlapping)])))
        return [(cause, since) for _, _, cause, since in sorted(found)]

    def _causes(self, output: int, direction: float) -> list[_Cause]:
        request, solution, causes = self._request, self._solution, []
        for bound in request.bounds:
            values = bound.weights @ (solution.upper if bound.kind == "ceiling" else solution.temperatures)
            binds = values > bound.limit - _BINDING * self._tolerance
            limit, names = self._degrees(bound.limit), " and ".join(bound.outputs)
            if bound.kind == "difference":
                causes.append(_Cause(bound.kind, names, f"{names} are the allowed {limit} apart", binds))
            elif direction > 0:
                subject = self._subject(int(bound.weights.argmax()))
                subject = f"the upper edge of the band of {subject}" if request.cautious else subject
                if bound.weights[output]:
                    binds = binds | (self._target.wanted[output] > bound.limit)
                causes.append(_Cause(bound.kind, names, f"the ceiling of {limit} on {subject} binds", binds))
        effects = solution.probe.effect[output]
        for each, values, effect in zip(request.moved, solution.inputs, effects, strict=True):
            if each.low < each.high and abs(effect) < 0.02 * np.abs(effects).max():
                continue
            condition, helps = (
                request.predictor.model.conditions[each.name],
                direction * (np.sign(effect) or 1),
            )
            limit, side, level = ("high", "upper", each.high) if helps > 0 else ("low", "lower", each.low)
            near = np.abs(values - level) <= 0.005 * (each.usual[1] - each.usual[0])
            if near.any():
                words = f"{each.name} is at its {side} limit of {amount(condition, level)}"
                causes.append(_Cause(limit, each.name, words, near))
            if np.isfinite(each.rate):
                fast = helps * np.diff(values) > 0.98 * each.rate * np.diff(self._time)
                words = f"{each.name} changes at its greatest rate of {amount(condition, each.rate)} a second"
                causes.append(_Cause("rate", each.name, words, np.append(fast, False)))
        return causes

    def _without_a_limit(self) -> str:
        if self._request.most_steps:
            return f"no limit binds, but {self._request.most_steps} steps cannot follow it more closely"
        if np.isfinite(self._target.wanted).any(axis=1).sum() > 1:
            return "no limit binds, but the inputs cannot give every temperature its own course"
        return "no limit binds, but the object is too slow for so sharp a change"

    def _possible(self, output: int, first: int, last: int, worst: int, wanted: float) -> str:
        time, course = self._time, self._solution.temperatures[output]
        sign = np.sign(wanted - course[worst])
        words = f"It has {self._degrees(course[worst])} at {clock_time(time[worst])}"
        words += f", where {self._degrees(wanted)} is wanted"
        later_time, later = time[worst:], course[worst:]
        arrived = sign * (wanted - later) <= self._tolerance
        if not arrived.any() and last == len(time) - 1 and not self._request.bounds:
            later_time, later = self._outlook(output)
            arrived = sign * (wanted - later) <= self._tolerance
            if not arrived.any():
                return f"{words}, and would level off near {self._degrees(later[-1])}."
            return f"{words}, and would get there at about {clock_time(later_time[arrived.argmax()])}."
        if arrived.any():
            return f"{words}, and gets there at {clock_time(later_time[arrived.argmax()])}."
        closest = later[(sign * later).argmax()]
        if abs(closest - course[worst]) <= self._tolerance:
            return f"{words}."
        return f"{words}, and comes no closer than {self._degrees(closest)}."

    def _outlook(self, output: int) -> tuple[Array, Array]:
        """Times and temperatures past the end, with the last inputs held."""
        request, time = self._request, self._time
        later = (
            time[-1]
            + _OUTLOOK * request.predictor.mean_time(request.conditions) * np.linspace(0, 1, 400)[1:] ** 2
        )
        conditions = {
            name: np.append(values, np.repeat(values[-1], len(later))) if np.ndim(values) else values
            for name, values in request.with_inputs(
                request.conditions_on(time), self._solution.inputs
            ).items()
        }
        return later, request.predictor.temperatures(np.append(time, later), conditions)[
            0, output, len(time) :
        ]

    def _broken_bounds(self) -> list[Shortfall]:
        time, solution, found = self._time, self._solution, []
        for bound in self._request.bounds:
            over = (
                bound.weights @ (solution.upper if bound.kind == "ceiling" else solution.temperatures)
                - bound.limit
            )
            where = np.flatnonzero(over > _BROKEN * self._tolerance)
            if not where.size:
                continue
            names, begin, end = " and ".join(bound.outputs), float(time[where[0]]), float(time[where[-1]])
            subject = self._subject(int(bound.weights.argmax()))
            if bound.kind == "difference":
                subject = f"the difference between {names}"
            elif self._request.cautious:
                subject = f"the upper edge of the band of {subject}"
            words = (
                f"From {clock_time(begin)} to {clock_time(end)} {subject} passes its limit of "
                f"{self._degrees(bound.limit)} by up to {number(over.max(), 3)} °C: "
                + ("it starts beyond it." if where[0] == 0 else "the inputs' limits leave no way to keep it.")
            )
            found.append(
                Shortfall(
                    output=bound.outputs[0],
                    begin=begin,
                    end=end,
                    miss=float(over.max()),
                    limit=bound.kind,
                    name=names,
                    since=begin,
                    passing=False,
                    message=words,
                )
            )
        return found[:_MOST_SHORTFALLS]

    def _subject(self, output: int) -> str:
        outputs = self._request.predictor.outputs
        return outputs[output] if len(outputs) > 1 else "the temperature"

    def _degrees(self, value: float) -> str:
        return degrees(value, self._tolerance)
