"""PI and PID settings for a model at an operating point, with their margins."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from genmodel._arguments import checked_number, checked_seed, folded
from genmodel._errors import GenmodelError
from genmodel.control._checks import choice
from genmodel.control._controller import Conditions
from genmodel.control._linear import PIDSettings, Process, as_process
from genmodel.control._margins import Margins, load_error, margins, step_responses, worst
from genmodel.control._optimise import optimise
from genmodel.control._rules import amigo, simc
from genmodel.model import Model

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("SIMC", "AMIGO", "optimised")
KINDS = ("PI", "PID")
PLAUSIBLE_MODELS = 50
_SENSITIVITIES = (1.1, 3.0)
# Without any delay every rule asks for an infinite gain. This share of n·T is assumed at least.
_LEAST_DELAY = 0.01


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

    `process` is the model for small changes, and `plausible` holds draws from its uncertainty. Their delays
    include the sampling interval.
    """

    process: Process
    plausible: tuple[Process, ...]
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
    max_sensitivity: float = 1.6,
    interval: float = 0.0,
    robust: bool = False,
    seed: int = 0,
) -> Tuning:
    """PI and PID settings by SIMC, by AMIGO, and optimised for load steps with Ms ≤ `max_sensitivity`.

    Args:
        model: a trained `Model`, or anything with K, T, tau and n, such as a fit.
        at: for a `Model`, the operating point. Its power is the level that holds the setpoint, and the
            gain is that for small changes about it.
        interval: the controller's sampling or PWM period in s, which counts as delay.
        robust: the optimised settings keep the limit on every plausible model too.
        seed: of the plausible models.
    """
    process, plausible = processes(model, at, interval, seed)
    loops = []
    for kind in KINDS:
        for method in METHODS:
            settings = design(process, method, kind, max_sensitivity, plausible if robust else ())
            loops.append(_assess(method, kind, settings, process, plausible))
    notes = list(delay_notes(process))
    if any(0 < loop.settings.Td < interval for loop in loops):
        notes.append("A Td below the sampling interval acts less well than the margins say. Prefer PI there.")
    if robust and not plausible:
        notes.append(
            "These parameters come without an uncertainty, so the robust settings are the nominal ones."
        )
    return Tuning(process=process, plausible=plausible, loops=tuple(loops), notes=tuple(notes))


def processes(
    model: Any, at: Conditions | None, interval: float, seed: int
) -> tuple[Process, tuple[Process, ...]]:
    """The process for small changes at `at`, and plausible ones around it."""
    # Holding the output costs half an interval. The other half covers the sampled derivative and aliasing.
    held = checked_number("The sampling interval", interval, least=0)
    seed = checked_seed(seed)
    if isinstance(model, Model):
        if at is None:
            raise GenmodelError(f"Give the operating point to tune at: {', '.join(model.conditions)}.")
        model = model.predict(at, power_before=_power_in(at))
    elif at is not None:
        raise GenmodelError(
            f"A {type(model).__name__} has no conditions. Leave `at` out, or give a trained Model."
        )
    found = [as_process(model)]
    if len(found[0].lags) > 1:
        raise GenmodelError("The tuning rules need one lag with its order. Give K, T, tau and n, or a fit.")
    if hasattr(model, "samples"):
        drawn = model.samples(PLAUSIBLE_MODELS, seed)
        found += [
            Process(K, (T,), tau, (n,))
            for K, T, tau, n in zip(drawn.K, drawn.T, drawn.tau, drawn.n, strict=True)
        ]
    nominal, *plausible = (replace(process, delay=process.delay + held) for process in found)
    return nominal, tuple(plausible)


def _power_in(at: Any) -> Any:
    """None where there is none, so that `predict` says what is wrong with `at`."""
    items = at.items() if hasattr(at, "items") else ()
    return next((value for name, value in items if folded(name) == "power"), None)


def design(
    process: Process, method: str, kind: str, max_sensitivity: float, others: Sequence[Process]
) -> PIDSettings:
    least, most = _SENSITIVITIES
    if not least <= checked_number("The limit on peak sensitivity", max_sensitivity) <= most:
        raise GenmodelError(
            f"The limit on peak sensitivity is {max_sensitivity:g}. Give {least:g} to {most:g}: "
            "1.4 is cautious and 2 is brisk."
        )
    assumed = _with_least_delay(process)
    if method == "optimised":
        return optimise(assumed, kind, max_sensitivity, others if assumed == process else [process, *others])
    return (simc if method == "SIMC" else amigo)(assumed, kind)


def delay_notes(process: Process) -> tuple[str, ...]:
    assumed = _with_least_delay(process)
    note = (
        "The model has almost no delay, which would allow any gain, so the settings assume "
        f"{assumed.delay:.3g} s. Give the controller's sampling interval if that is longer."
    )
    return () if assumed == process else (note,)


def _with_least_delay(process: Process) -> Process:
    """Lags beyond the two that a PID can cancel limit the gain as a delay does."""
    (T,), (n,) = process.lags, process.orders
    return replace(process, delay=max(process.delay, T * (_LEAST_DELAY * n - max(n - 2, 0) / 2)))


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
