"""PI and PID settings for a model at an operating point, with their margins."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from genmodel._arguments import checked_number
from genmodel._errors import GenmodelError, warn
from genmodel.control._checks import choice
from genmodel.control._controller import Conditions
from genmodel.control._linear import PIDSettings, Process
from genmodel.control._margins import Margins, load_error, margins, step_responses, worst
from genmodel.control._operating_point import OperatingPoint, operating_point
from genmodel.control._optimise import optimise
from genmodel.control._rules import amigo, simc
from genmodel.dynamics import Parameters

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("SIMC", "AMIGO", "optimised")
KINDS = ("PI", "PID")
_SENSITIVITIES = (1.1, 3.0)


@dataclass(frozen=True, kw_only=True)
class TunedLoop:
    """One controller on the linear model.

    Attributes:
        worst: each margin at its poorest over the plausible models, or None where there are none.
        overshoot: after a setpoint step, in % of the step; None for an unstable loop.
        load_iae: the integral absolute error in °C·s after a load step of one unit of power; likewise.
    """

    method: str
    kind: str
    settings: PIDSettings
    margins: Margins
    worst: Margins | None
    overshoot: float | None
    load_iae: float | None


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """What `tune` found: `tuning["SIMC", "PI"]` is one of its `loops`.

    Attributes:
        process: the model for small changes, on which the margins are found.
        chain: the nearest K, T, τ and n at the loop's own speed. A lag chain alone is its own `process`.
        plausible: draws from the uncertainty of `process`. All three delays include the sampling interval.
        conditions: the operating point, with the power that holds the setpoint.
    """

    process: Process
    chain: Parameters
    plausible: tuple[Process, ...]
    conditions: dict[str, Any]
    loops: tuple[TunedLoop, ...]
    notes: tuple[str, ...]

    def __getitem__(self, key: tuple[str, str]) -> TunedLoop:
        if not isinstance(key, tuple) or len(key) != 2:
            raise GenmodelError(
                f"{key!r} names no loop. Give a method and a kind, as in tuning['SIMC', 'PI']."
            )
        wanted = choice("The method", key[0], METHODS), choice("The kind", key[1], KINDS)
        return next(loop for loop in self.loops if (loop.method, loop.kind) == wanted)

    def to_pandas(self) -> "pd.DataFrame":
        """One row for each loop."""
        import pandas as pd

        return pd.json_normalize([asdict(loop) for loop in self.loops], sep="_")


def tune(
    model: Any,
    at: Conditions | None = None,
    *,
    setpoint: float | None = None,
    ambient: float | None = None,
    input: str | None = None,
    output: str | None = None,
    max_sensitivity: float = 1.6,
    interval: float = 0.0,
    robust: bool = False,
    seed: int = 0,
) -> Tuning:
    """PI and PID settings by SIMC, by AMIGO, and optimised for load steps with Ms ≤ `max_sensitivity`.

    Args:
        model: a trained `Model`, or anything with K, T, tau and n, such as a fit.
        at: for a `Model`, the operating point. The gain is that for small changes about its power.
        setpoint: in °C, in place of the power in `at`. The power that holds it is then found.
        ambient: the °C at which the object rests without heating; by default where the training runs began.
        input, output: the pair that the controller joins; by default the main heater and the first output.
        interval: the controller's sampling or PWM period in s, which counts as delay.
        robust: the optimised settings keep the limit on every plausible model too.
        seed: of the plausible models.

    Examples:
        >>> import genmodel
        >>> from genmodel.control import tune
        >>> model = genmodel.load("artifacts/reactor.json")
        >>> tuning = tune(model, {"loading": 60, "composition": 0.5}, setpoint=650)
        >>> round(tuning.conditions["power"]), tuning["optimised", "PID"].margins.stable
        (16, True)
    """
    pair = {"ambient": ambient, "input": input, "output": output}
    point = operating_point(model, at, setpoint, pair, interval, seed)
    for message in point.warnings:
        warn(message)
    loops = [
        _assess(
            method, kind, design(point, method, kind, max_sensitivity, robust), point.process, point.plausible
        )
        for kind in KINDS
        for method in METHODS
    ]
    notes = list(point.notes)
    if any(0 < loop.settings.Td < interval for loop in loops):
        notes.append("A Td below the sampling interval acts less well than the margins say. Prefer PI there.")
    if robust and not point.plausible:
        notes.append(
            "These parameters come without an uncertainty, so the robust settings are the nominal ones."
        )
    chain = point.chain
    return Tuning(
        process=point.process,
        chain=Parameters(chain.K, chain.lags[0], chain.delay, chain.orders[0]),
        plausible=point.plausible,
        conditions=point.conditions,
        loops=tuple(loops),
        notes=tuple(notes),
    )


def design(
    point: OperatingPoint, method: str, kind: str, max_sensitivity: float, robust: bool
) -> PIDSettings:
    least, most = _SENSITIVITIES
    if not least <= checked_number("The limit on peak sensitivity", max_sensitivity) <= most:
        raise GenmodelError(
            f"The limit on peak sensitivity is {max_sensitivity:g}. Give {least:g} to {most:g}: "
            "1.4 is cautious and 2 is brisk."
        )
    assumed = point.delayed(point.assumed_delay)
    if method != "optimised":
        return simc(assumed.two_lags, kind) if method == "SIMC" else amigo(assumed.chain, kind)
    others = [point.process] * bool(point.assumed_delay) + [*point.plausible] * bool(robust)
    return optimise(assumed.process, assumed.chain, kind, max_sensitivity, others)


def _assess(
    method: str, kind: str, settings: PIDSettings, process: Process, plausible: Sequence[Process]
) -> TunedLoop:
    nominal = margins(process, settings)
    overshoot = error = None
    if nominal.stable:
        peak = step_responses(process, settings).setpoint.max()
        overshoot, error = round(max(100 * float(peak - 1), 0.0), 2), load_error(process, settings)
    return TunedLoop(
        method=method,
        kind=kind,
        settings=settings,
        margins=nominal,
        worst=worst([nominal, *(margins(each, settings) for each in plausible)]) if plausible else None,
        overshoot=overshoot,
        load_iae=error,
    )
