"""From the temperature wanted to the inputs that give it."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._arguments import checked_number, floats
from genmodel._errors import GenmodelError, warn
from genmodel._types import Array
from genmodel._wording import listed
from genmodel.model import Model, Twin, ending_now, mixture_of
from genmodel.planning._goals import checked_goals, widest_range
from genmodel.planning._limits import moved_inputs, temperature_bounds
from genmodel.planning._predictor import Predictor, spelt
from genmodel.planning._request import Request, probe
from genmodel.planning._result import HeatingPlan
from genmodel.planning._shortfalls import Diagnosis, Shortfall, clock_time, degrees, misses
from genmodel.planning._solve import MOVES, Solution, solve
from genmodel.planning._target import Target
from genmodel.planning._timetable import LONGEST_PLAN, Timetable

MAX_SAMPLES = 1_000_000
# A target that only holds a temperature has no span. It gets this share of what the inputs can do, as
# far as training saw it.
_LEAST_SPAN = 0.1
_USUAL_TOLERANCE = 0.01
_REFINEMENT = 3  # times as many moves, on a second try
_MOST_RETRIES = 2


def plan(
    model: Model,
    time: ArrayLike | None,
    target: Any,
    at: Any = None,
    initial_temperature: Any = None,
    *,
    limits: Any = None,
    rate_limits: Any = None,
    ceiling: Any = None,
    max_difference: Any = None,
    cautious: bool = False,
    tolerance: float | None = None,
    max_steps: int | None = None,
    power_before: float | None = None,
    ambient: float | None = None,
    history: Any = None,
    twin: Twin | None = None,
    quiet: bool = False,
) -> HeatingPlan:
    """The inputs that make the temperature follow `target`, or come closest to it within the limits.

    Args:
        time: in s; for a twin, from now. None lets a programme or a single temperature choose its own,
            from 0 at the end of any `history`.
        target: °C for each time, with NaN where any temperature will do; or one temperature, to reach as fast
            as possible and hold; or a `Programme` or its text. For several outputs, a dict of these.
        at: the other conditions, each one value or one for each time.
        limits: {input: (low, high)} for the inputs that the plan sets. None in place of a pair is the trained
            range. By default the plan sets the main heater.
        rate_limits: {input: the largest change a second}, or one number for all.
        ceiling: °C that no output may pass, or {output: °C}.
        max_difference: °C between any two outputs, or {(output, output): °C}.
        cautious: ceilings hold for the upper edge of the 90 % band.
        tolerance: the largest miss in °C that meets the goal. By default it is 1 % of the target's span, and
            a brief miss of up to 5 % passes. A smaller one gives a schedule with more steps.
        max_steps: the most levels that an input may take in turn.
        twin: plan from its present state. Otherwise the run starts as one of `simulate` does.
        quiet: issue no `GenmodelWarning`.

    Examples:
        >>> import genmodel
        >>> model = genmodel.load("artifacts/reactor.json")
        >>> found = genmodel.plan(model, None, "450 °C within 10 min", {"loading": 60, "composition": 0.5})
        >>> found.reachable, len(set(found.inputs["power"]))
        (True, 1)
    """
    start = {"initial_temperature": initial_temperature, "power_before": power_before, "ambient": ambient}
    if time is None and history is not None and isinstance(model, Model):
        history = ending_now(mixture_of(model), history)
    predictor = Predictor(model, start | {"history": history}, twin)
    clock = None if time is None else _checked_time(time, from_now=twin is not None)
    if max_steps is not None and (not isinstance(max_steps, Integral) or max_steps < 1):
        raise GenmodelError(f"max_steps is {max_steps!r:.40}. Give a whole number of 1 or more.")
    moved = moved_inputs(predictor, limits, rate_limits)
    request = Request(
        predictor,
        moved,
        temperature_bounds(predictor.outputs, ceiling, max_difference),
        _checked_conditions(predictor, at, [each.name for each in moved], clock),
        np.zeros(1) if clock is None else clock,
        bool(cautious),
        max_steps,
    )
    if cautious and not any(bound.kind == "ceiling" for bound in request.bounds):
        raise GenmodelError("cautious keeps the band below a ceiling, and there is none. Give `ceiling`.")
    goals, first = checked_goals(target, predictor.outputs, clock), _first_temperatures(request)
    timetable = Timetable(request, goals, first, clock)
    strict = tolerance is not None
    reach = np.abs(probe(request, timetable.rough_duration).effect).max()
    reach = min(reach, _trained_span(model))
    span = float(max(widest_range(goals, first, request.bounds), _LEAST_SPAN * reach, 1e-3))
    tolerance = checked_number(
        "tolerance", tolerance if strict else _USUAL_TOLERANCE * span, least=1e-6 * span
    )
    for retries in reversed(range(1 + _MOST_RETRIES)):
        sampled = timetable.target(span, tolerance)
        solution, shortfalls = _solved(request, sampled, timetable.draft, strict)
        if not retries or not any(
            [
                timetable.forbid_early_starts(sampled, solution, shortfalls),
                timetable.postpone(sampled, solution),
            ]
        ):
            break
    found = _presented(request, timetable, sampled, solution, shortfalls)
    if not quiet:
        for message in (*found.warnings, *[found.message] * (not found.reachable)):
            warn(message)
    return found


def _trained_span(model: Model) -> float:
    """In °C. A file of version 1 states no range, but has sketches of its runs."""
    ranges = model.temperature_range.values() or [
        run.sketch.measured for run in model.training.runs if run.sketch
    ]
    return float(max(map(np.ptp, ranges), default=np.inf))


def _checked_time(time: ArrayLike, *, from_now: bool) -> Array:
    clock = floats("time", time).copy()
    if clock.ndim != 1 or not 2 <= len(clock) <= MAX_SAMPLES:
        raise GenmodelError(
            f"time has the shape {clock.shape}. Give a row of 2 to {MAX_SAMPLES:,} times in s, "
            "or None with a programme."
        )
    if not np.isfinite(clock).all():
        raise GenmodelError(f"time is not finite at position {np.isfinite(clock).argmin()}. Give seconds.")
    if (np.diff(clock) < 0).any():
        raise GenmodelError(f"time runs backwards at position {(np.diff(clock) < 0).argmax() + 1}. Sort it.")
    if not 0 < clock[-1] - clock[0] <= LONGEST_PLAN:
        raise GenmodelError(f"time spans {clock[-1] - clock[0]:g} s. Give above 0, up to {LONGEST_PLAN:g} s.")
    if from_now and clock[0] != 0:
        raise GenmodelError(f"time begins at {clock[0]:g}, but a twin's plan begins now. Count it from 0.")
    return clock


def _checked_conditions(
    predictor: Predictor, at: Any, moved: list[str], clock: Array | None
) -> dict[str, Any]:
    conditions = spelt("at", at, tuple(predictor.model.conditions), "condition of the model")
    for name, value in conditions.items():
        if name in moved:
            raise GenmodelError(
                f"The plan sets {name!r}. Remove it from `at`, and give its range in `limits`."
            )
        categorical = predictor.model.conditions[name].categories
        values = (
            np.array(value, dtype=object) if categorical else floats(f"The condition {name!r}", value).copy()
        )
        if values.ndim > 1 or (values.size != 1 and (clock is None or values.shape != clock.shape)):
            raise GenmodelError(
                f"The condition {name!r} has the shape {values.shape}. Give one value"
                + (
                    ", or give `time` too."
                    if clock is None
                    else f", or one for each of the {len(clock)} times."
                )
            )
        conditions[name] = values.item() if values.size == 1 else values
    return conditions


def _first_temperatures(request: Request) -> Array:
    """Simulating once also has the model check the conditions and the start."""
    usual = np.array([each.usual[:1] for each in request.moved])
    clock = request.clock
    temperatures = request.predictor.temperatures(clock, request.with_inputs(request.conditions, usual))
    if len(temperatures) > 1:
        raise GenmodelError("A plan is for one run. Give one value each for the start, not a batch.")
    return temperatures[0, :, 0]


def _solved(
    request: Request, target: Target, guess: Solution | None, strict: bool
) -> tuple[Solution, tuple[Shortfall, ...]]:
    """A miss that no limit explains may come from too few moves, so it gets a second try with more."""
    tries = []
    for moves in (MOVES, _REFINEMENT * MOVES):
        solution = solve(request, target, guess, moves=moves)
        shortfalls = Diagnosis(request, target, solution, strict=strict).shortfalls()
        tries.append((np.nanmean(np.abs(misses(target, solution.temperatures))), solution, shortfalls))
        # At the start no number of moves would help.
        settled = target.time[0] + solution.probe.response_time / 2
        unexplained = [each for each in shortfalls if each.limit == "inertia" and each.begin > settled]
        if (
            request.most_steps
            or len(target.time) < 2 * moves
            or (len(unexplained) < 3 and all(each.passing for each in unexplained))
        ):
            break
    # The simpler schedule stays unless the other is clearly closer.
    return tries[-1][1:] if tries[-1][0] < 0.8 * tries[0][0] else tries[0][1:]


def _presented(
    request: Request,
    timetable: Timetable,
    target: Target,
    solution: Solution,
    shortfalls: tuple[Shortfall, ...],
) -> HeatingPlan:
    predictor, time, simulation = request.predictor, target.time, solution.simulation
    outputs, names = predictor.outputs, [each.name for each in request.moved]
    tolerance, arrivals, reached = target.tolerance, [], []
    for output, course in timetable.courses.items():
        for approach in course.approaches:
            during = (time - time[0] >= approach.begin) & (time - time[0] <= approach.end * (1 + 1e-9))
            there = during & (np.abs(solution.temperatures[output] - approach.goal) <= tolerance)
            arrivals.append(float(time[there.argmax()]) if there.any() else np.nan)
            if there.any():
                subject = f"{outputs[output]} " * (len(outputs) > 1)
                reached.append(f"{subject}{degrees(approach.goal, tolerance)} at {clock_time(arrivals[-1])}")
    grave = [each.message for each in shortfalls if not each.passing]
    if grave:
        sentences = ["The goal cannot be met, and this is the closest plan.", *grave[:2]]
    else:
        sentences = [
            f"The goal is met within {degrees(tolerance, tolerance / 3)}"
            + ", but for a moment" * bool(shortfalls)
            + "."
        ]
        sentences += [each.message for each in shortfalls[:1]]
    if reached:
        sentences.append(f"It reaches {listed(reached)}.")
    return HeatingPlan(
        time=time,
        inputs=dict(zip(names, solution.inputs, strict=True)),
        simulation=simulation,
        target={outputs[output]: target.wanted[output] for output in sorted(timetable.courses)},
        reachable=not grave,
        message=" ".join(sentences),
        shortfalls=shortfalls,
        arrivals=tuple(arrivals),
        tolerance=tolerance,
        limits={each.name: (each.low, each.high) for each in request.moved},
        rate_limits={each.name: each.rate for each in request.moved if np.isfinite(each.rate)},
        ceilings={bound.outputs[0]: bound.limit for bound in request.bounds if bound.kind == "ceiling"},
        units={name: predictor.model.conditions[name].unit for name in names},
        warnings=simulation.warnings,
    )
