"""What is tuned on: the process for small changes at one operating point, and plausible ones around it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from genmodel._arguments import by_name, checked_number, checked_seed
from genmodel._errors import GenmodelError
from genmodel._wording import percent
from genmodel.control._controller import Conditions
from genmodel.control._linear import Process, as_process
from genmodel.control._linearise import linearise
from genmodel.model import Model, checked_conditions, mixture_of, predict_quietly
from genmodel.planning import SteadyStates, spelt

PLAUSIBLE_MODELS = 50
# Without any delay every rule asks for an infinite gain. This share of n·T is assumed at least.
_LEAST_DELAY = 0.01
# A relative error of the frequency response that moves Ms by about a tenth.
_NOTABLE_MISFIT = 0.1


@dataclass(frozen=True)
class OperatingPoint:
    """AMIGO takes `chain` for `process`, and SIMC takes `two_lags`. For a lag chain all three are the same.

    `window` is the s over which the model's response is known.
    """

    process: Process
    chain: Process
    two_lags: Process
    plausible: tuple[Process, ...]
    conditions: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    misfit: float = 0.0
    window: float = math.inf

    @property
    def assumed_delay(self) -> float:
        """The s that a design adds. Lags beyond the two that a PID cancels limit the gain as delay does."""
        (T,), (n,) = self.chain.lags, self.chain.orders
        return max(_LEAST_DELAY * min(n * T, self.window) - T * max(n - 2, 0) / 2 - self.chain.delay, 0.0)

    def delayed(self, seconds: float) -> "OperatingPoint":
        every = (self.process, self.chain, self.two_lags, *self.plausible)
        process, chain, two_lags, *plausible = (replace(each, delay=each.delay + seconds) for each in every)
        return replace(self, process=process, chain=chain, two_lags=two_lags, plausible=tuple(plausible))

    @property
    def notes(self) -> tuple[str, ...]:
        notes = []
        if self.assumed_delay:
            notes.append(
                "The model has almost no delay, which would allow any gain, so the settings assume "
                f"{self.chain.delay + self.assumed_delay:.3g} s. Give the controller's sampling interval "
                "if that is longer."
            )
        if self.misfit > _NOTABLE_MISFIT:
            notes.append(
                f"The process that was tuned on misses the model's frequency response by up to "
                f"{percent(100 * self.misfit)}. Try the settings in a closed loop on the model."
            )
        return tuple(notes)


def operating_point(
    model: Any,
    at: Conditions | None,
    setpoint: float | None,
    pair: Mapping[str, Any],
    interval: float,
    seed: int,
) -> OperatingPoint:
    """`pair` holds the keywords of `SteadyStates`."""
    # Holding the output costs half an interval. The other half covers the sampled derivative and aliasing.
    held = checked_number("The sampling interval", interval, least=0)
    seed = checked_seed(seed)
    if isinstance(model, Model):
        point = _of_model(model, at, setpoint, pair, seed)
    elif any(given is not None for given in (at, setpoint, *pair.values())):
        raise GenmodelError(
            f"A {type(model).__name__} has no conditions. Leave out `at` and the setpoint, "
            "or give a trained Model."
        )
    else:
        point = _of_chain(model, seed)
    return point.delayed(held)


def _of_chain(described: Any, seed: int) -> OperatingPoint:
    process = as_process(described)
    if len(process.lags) > 1 or process.leads:
        raise GenmodelError("The tuning rules need one lag with its order. Give K, T, tau and n, or a fit.")
    if not hasattr(described, "samples"):
        return OperatingPoint(process, process, process, ())
    drawn = described.samples(PLAUSIBLE_MODELS, seed)
    rows = zip(drawn.K, drawn.T, drawn.tau, drawn.n, strict=True)
    return OperatingPoint(
        process, process, process, tuple(Process(K, (T,), tau, (n,)) for K, T, tau, n in rows)
    )


def _of_model(
    model: Model, at: Conditions | None, setpoint: float | None, pair: Mapping[str, Any], seed: int
) -> OperatingPoint:
    if at is None and setpoint is None:
        raise GenmodelError(f"Give the operating point to tune at: {', '.join(model.conditions)}.")
    mixture, steady = mixture_of(model), SteadyStates(model, by_name("at", at), **pair)
    conditions = spelt("at", at, tuple(model.conditions), "condition of the model")
    if setpoint is not None:
        conditions = {steady.input: steady.level(setpoint), **conditions}
    encoded = checked_conditions(mixture.space, conditions, mixture.inputs)
    level = encoded[steady.input]
    local = predict_quietly(model, conditions, level, input=steady.input, output=steady.output)
    warnings = (*local.warnings, *steady.warnings(float(level)))
    if mixture.lag and len(mixture.parts) == 1:
        return replace(_of_chain(local, seed), conditions=conditions, warnings=warnings)
    found = linearise(steady.test, np.array([*encoded.values(), level], dtype=float), PLAUSIBLE_MODELS, seed)
    return OperatingPoint(
        found.process,
        found.chain,
        found.two_lags,
        found.plausible,
        conditions,
        warnings,
        found.misfit,
        local.window or math.inf,
    )
