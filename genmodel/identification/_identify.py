"""The one way in to every method."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from genmodel._errors import GenmodelError, warn
from genmodel._methods import DEFAULT_METHOD, METHODS
from genmodel.identification import _diagnosis, _uncertainty
from genmodel.identification._fit import Fit
from genmodel.identification._nearest import nearest
from genmodel.identification._options import checked_options, checked_order
from genmodel.identification._start import place, survey
from genmodel.identification._survey import Survey, chain, predicted, with_order
from genmodel.identification.methods import (
    BY_NAME,
    MethodResult,
    Section,
    Unsuitable,
    as_step,
    integral_of_squares,
    sections,
)
from genmodel.reading import Curve

MOST_SECTIONS = 20


@dataclass(frozen=True)
class Comparison:
    """Every method on one curve: the fits by method, and why any other method could not be used."""

    fits: dict[str, Fit]
    refusals: dict[str, str]


def identify(
    curve: Curve,
    method: str = DEFAULT_METHOD,
    *,
    order: float | Literal["whole"] | None = None,
    levels: tuple[float, float] | None = None,
    check_levels: tuple[float, float] | None = None,
    level: float | None = None,
    delay: bool | None = None,
    criterion: str | None = None,
    weights: ArrayLike | None = None,
) -> Fit:
    """Find the transfer function from power to temperature. Warnings are issued as `GenmodelWarning`.

    Args:
        curve: the run, from `read_curve` or `Curve`.
        method: one of `METHODS`. The default takes any input. `integration` needs one that settles, and the
            others need one step, held until the temperature settles.
        order: holds the order at a number, or at the best "whole" one. By default the method chooses.
        levels: for `extended-two-point`, two shares of the rise; by default (0.3, 0.9).
        check_levels: the pair for its cross-check; by default (0.25, 0.75).
        level: for `two-point`, 0.9 (the default) or 0.8.
        delay: for `tangent` and `scan`, False for a model without delay.
        criterion: for `scan`, "modular", "quadratic" (the default) or "weighted".
        weights: for the weighted criterion, one number a sample; by default the early rise counts most.

    Examples:
        >>> import genmodel
        >>> curve = genmodel.read_curve("data/reactor/curves/simulated-01.csv")
        >>> fit = genmodel.identify(curve, order="whole")
        >>> round(fit.K), int(fit.n)
        (33, 4)
    """
    fit = identify_quietly(
        curve,
        method,
        order=order,
        levels=levels,
        check_levels=check_levels,
        level=level,
        delay=delay,
        criterion=criterion,
        weights=weights,
    )
    for message in fit.warnings:
        warn(f"{curve.name}: {message}" if curve.name else message)
    return fit


def identify_quietly(curve: Curve, method: str = DEFAULT_METHOD, **options: Any) -> Fit:
    """Like `identify`, but leave the warnings in the result without issuing them."""
    options = checked_options(method, options, _require_curve(curve).time.size)
    found = survey(curve)
    try:
        return _by_method(found, method, options)
    except Unsuitable as reason:
        raise _refusal(curve, method, reason) from None


def compare_methods(curve: Curve) -> Comparison:
    """Run every method with its defaults, as in the reactor paper's Table 4. No warnings are issued."""
    found = survey(_require_curve(curve))
    fits, refusals = {}, {}
    for method in METHODS:
        try:
            fits[method] = _by_method(found, method, {})
        except Unsuitable as reason:
            refusals[method] = str(reason)
    return Comparison(fits, refusals)


def identify_sections(curve: Curve, count: int = 3, *, order: int | None = None) -> tuple[Section, ...]:
    """Apply the extended two-point method to `count` stretches of a step response.

    A linear object gives the same T and τ in each. A drift shows how the object changes with temperature.
    The order is the whole curve's unless it is given.
    """
    method = "extended-two-point"
    if not isinstance(count, Integral) or not 2 <= count <= MOST_SECTIONS:
        raise GenmodelError(f"The number of sections must be from 2 to {MOST_SECTIONS}, not {count!r:.60}.")
    order = checked_order(method, order)
    try:
        step = as_step(survey(_require_curve(curve)))
        found = sections(step, int(count), order)
    except Unsuitable as reason:
        raise GenmodelError(f"{place(curve)}: a fit by sections {reason}.") from None
    for message in step.warnings:
        warn(f"{curve.name}: {message}" if curve.name else message)
    return found


def _require_curve(curve: Curve) -> Curve:
    if not isinstance(curve, Curve):
        raise GenmodelError(
            f"A Curve is needed, not {type(curve).__name__}. "
            "Make one with genmodel.read_curve(path) or genmodel.Curve(time, temperature, power)."
        )
    return curve


def _refusal(curve: Curve, method: str, reason: Unsuitable) -> GenmodelError:
    return GenmodelError(
        f"{place(curve)}: the method {method} {reason}. The method {DEFAULT_METHOD} takes any curve."
    )


def _by_method(found: Survey, method: str, options: dict[str, Any]) -> Fit:
    if method != DEFAULT_METHOD:
        return _from_paper(found, method, BY_NAME[method].apply(found, **options))
    held = with_order(found, options["order"]) if "order" in options else found
    fit = _least_squares_fit(held, found, order_is_held="order" in options)
    return replace(fit, warnings=fit.warnings + _diagnosis.about_the_gain(held, fit.interval("K")))


def _least_squares_fit(found: Survey, free: Survey, *, order_is_held: bool) -> Fit:
    """Describe `found`. What is wrong with the curve itself is judged by the fit of `free` order."""
    recording, estimate, kept = found.recording, found.estimate, found.recording.kept
    residual = found.residual[kept]
    long_run = _uncertainty.long_run_variance(residual, float(np.ptp(found.model)))
    information = _uncertainty.information(recording, estimate, long_run.variance)
    covariance = _uncertainty.covariance(information, estimate, order_is_held=order_is_held)
    covariance[0, 0] += 2 * (recording.rounding / np.ptp(found.model)) ** 2
    return Fit(
        method=DEFAULT_METHOD,
        K=estimate.K,
        T=estimate.T,
        tau=estimate.tau,
        n=estimate.n,
        transfer_function=chain(estimate),
        initial_temperature=estimate.initial,
        power_before=recording.power_before,
        ambient=recording.ambient,
        isd=integral_of_squares(recording.time[kept], residual),
        rms=float(np.sqrt(np.mean(residual**2))),
        noise=recording.noise,
        warnings=_diagnosis.about_the_curve(free, long_run.variance)
        + _diagnosis.about_the_order(found, free),
        details={},
        kept=kept,
        information=_uncertainty.in_shape_coordinates(information, estimate),
        _covariance=covariance + _uncertainty.unseen_tail(found.share_seen),
        _degrees_of_freedom=long_run.degrees_of_freedom,
    )


def _from_paper(found: Survey, method: str, result: MethodResult) -> Fit:
    recording, kept = found.recording, found.recording.kept
    reference = _least_squares_fit(found, found, order_is_held=False)
    estimate = nearest(result.transfer, result.initial, found.estimate.mean_time)
    model = predicted(recording, result.transfer, result.initial)
    own = replace(found, estimate=estimate, model=model)
    residual = own.residual[kept]
    variance = _uncertainty.long_run_variance(residual, float(np.ptp(model))).variance
    # A few points read off a graph are no better than least squares, and worse by their distance from it.
    distance = np.append(np.log(abs(estimate.K / reference.K)), estimate.point - found.estimate.point)
    return replace(
        reference,
        method=method,
        K=estimate.K,
        T=estimate.T,
        tau=estimate.tau,
        n=estimate.n,
        transfer_function=result.transfer,
        initial_temperature=result.initial,
        isd=integral_of_squares(recording.time[kept], residual),
        rms=float(np.sqrt(np.mean(residual**2))),
        warnings=reference.warnings + (result.warnings or _diagnosis.about_the_method(own, found)),
        details=result.details,
        information=_uncertainty.in_shape_coordinates(
            _uncertainty.information(recording, estimate, variance), estimate
        ),
        _covariance=reference._covariance + np.outer(distance, distance),
    )
