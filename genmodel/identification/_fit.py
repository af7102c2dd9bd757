"""The result of an identification."""

from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from genmodel._errors import GenmodelError, did_you_mean, warn
from genmodel._types import Array, Mask
from genmodel.dynamics import MAX_ORDER, MIN_ORDER, Parameters
from genmodel.identification._convolution import Drive
from genmodel.identification._transfer import LagChain, TransferFunction
from genmodel.reading import Curve

_QUANTITIES = ("K", "T", "tau", "n", "mean_time")


class DelayedSystem(NamedTuple):
    """A rational transfer function, and the delay in seconds that it cannot hold."""

    system: Any
    delay: float


@dataclass(frozen=True, eq=False)
class Fit:
    """One curve's model. `str()` gives its formula.

    Attributes:
        method: the method that made it.
        K, T, tau, n: K·exp(−tau·s)/(T·s + 1)^n, in °C per unit of power and seconds. Where the method has
            another structure, these draw the nearest step response.
        transfer_function: the method's own structure, which `simulate`, `isd` and `rms` use.
        initial_temperature: °C at the start, estimated from many samples.
        power_before: the level that the object rested under; 0 for a warm start.
        ambient: °C, for a warm start; else None.
        isd: integral squared deviation from the kept samples, °C²·s.
        rms: root mean square deviation from the kept samples, °C.
        noise: standard deviation of the sensor's white noise, °C.
        warnings: what may be wrong with the curve or the fit.
        details: the method's intermediate figures.
        kept: one flag a sample; False for spikes, dropouts and glitches.
        information: 4 × 4, on log |K|, log m, log(√n·T/m) and τ/m, with m the mean time. It allows for
            correlated residuals, and is nearly singular where the run has not settled.
    """

    method: str
    K: float
    T: float
    tau: float
    n: float
    transfer_function: TransferFunction
    initial_temperature: float
    power_before: float
    ambient: float | None
    isd: float
    rms: float
    noise: float
    warnings: tuple[str, ...]
    details: dict[str, Any] = field(repr=False)
    kept: Mask = field(repr=False)
    information: Array = field(repr=False)
    # Of log|K|, log nT, log n and τ.
    _covariance: Array = field(repr=False)
    _degrees_of_freedom: int = field(repr=False)

    def __str__(self) -> str:
        return str(self.transfer_function)

    @property
    def parameters(self) -> Parameters:
        return Parameters(self.K, self.T, self.tau, self.n)

    @property
    def mean_time(self) -> float:
        """τ + nT in seconds, which a curve fixes far better than T, τ or n alone."""
        return self.tau + self.n * self.T

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard errors of K, T, tau, n and mean_time, each in its own unit."""
        return {
            name: self._standard_error(name) * (1 if name == "tau" else abs(getattr(self, name)))
            for name in _QUANTITIES
        }

    def interval(self, name: str, *, level: float = 0.9) -> tuple[float, float]:
        """Return the confidence interval of "K", "T", "tau", "n" or "mean_time"."""
        if name not in _QUANTITIES:
            raise GenmodelError(
                f"A fit has no {name!r:.60}.{did_you_mean(name, _QUANTITIES)} "
                f"Ask for {', '.join(_QUANTITIES)}."
            )
        if not (isinstance(level, Real) and 0 < float(level) < 1):
            raise GenmodelError(f"level is a probability between 0 and 1, such as 0.9, not {level!r:.60}.")
        value = getattr(self, name)
        half = float(stdtrit(self._degrees_of_freedom, (1 + level) / 2)) * self._standard_error(name)
        if name == "tau":
            return max(value - half, 0.0), value + half
        low, high = sorted((value * np.exp([-min(half, 50), min(half, 50)])).tolist())
        return (max(low, MIN_ORDER), min(high, MAX_ORDER)) if name == "n" else (low, high)

    def simulate(
        self,
        time: ArrayLike,
        power: ArrayLike,
        *,
        initial_temperature: float | None = None,
        power_before: float | None = None,
        ambient: float | None = None,
    ) -> Array:
        """Return the temperature in °C at `time` (s) under `power`, a level or one value a sample.

        The run starts as the fitted one did, except for what is given here. Giving `power_before` makes
        it a start at rest, and giving `ambient` a warm start.
        """
        start = self.initial_temperature if initial_temperature is None else initial_temperature
        if not (isinstance(start, Real) and np.isfinite(start)):
            raise GenmodelError(f"initial_temperature must be one finite number, not {start!r:.60}.")
        if power_before is None and ambient is None:
            power_before, ambient = self.power_before, self.ambient
        blank = np.zeros(np.size(time))
        run = Curve(time, blank, power, power_before=power_before, ambient=ambient, name="simulate")
        if run.power is None:
            raise GenmodelError("simulate: power is missing. Give a level, or one value for each time.")
        since, transfer = run.time - run.time[0], self.transfer_function
        before = (run.power_before or 0.0) if run.ambient is None else 0.0
        temperature = start + Drive(since, run.power - before).respond(transfer.step_response)
        if run.ambient is not None:
            temperature += (run.ambient - start) * transfer.unit_step(since)
        return temperature

    def to_scipy(self) -> DelayedSystem:
        """Return a `scipy.signal.TransferFunction` and the delay.

        A real order becomes the closest whole one, with a warning where that changes the response visibly.
        """
        from scipy import signal

        transfer = self._rational()
        system = signal.TransferFunction([1.0], [1.0, 1.0])
        # The constructor would drop leading coefficients below 1e-14, which slow objects of high order have.
        numerator, denominator = transfer.polynomials()
        system.num, system.den = numerator / denominator[0], denominator / denominator[0]
        return DelayedSystem(system, transfer.delay)

    def to_control(self) -> DelayedSystem:
        """Return a python-control `TransferFunction` and the delay, like `to_scipy`."""
        try:
            import control
        except ImportError as error:
            raise GenmodelError("python-control is not installed. Run: pip install control") from error
        transfer = self._rational()
        return DelayedSystem(control.tf(*transfer.polynomials()), transfer.delay)

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as plain values, ready for JSON."""
        return {
            "method": self.method,
            **{name: getattr(self, name) for name in _QUANTITIES},
            "standard_errors": self.standard_errors,
            "intervals": {name: list(self.interval(name)) for name in _QUANTITIES},
            "formula": str(self),
            "transfer_function": self.transfer_function.to_dict(),
            "initial_temperature": self.initial_temperature,
            "power_before": self.power_before,
            "ambient": self.ambient,
            "isd": self.isd,
            "rms": self.rms,
            "noise": self.noise,
            "samples": self.kept.size,
            "left_out": int(np.count_nonzero(~self.kept)),
            "details": self.details,
            "warnings": list(self.warnings),
        }

    def _standard_error(self, name: str) -> float:
        """Return the standard error of τ, or of the logarithm of any other quantity."""
        by_mean_time = (0, self.n * self.T / self.mean_time, 0, 1 / self.mean_time)
        slopes = {"K": (1, 0, 0, 0), "T": (0, 1, -1, 0), "tau": (0, 0, 0, 1), "n": (0, 0, 1, 0)}
        slope = np.array(slopes.get(name, by_mean_time))
        return float(np.sqrt(max(slope @ self._covariance @ slope, 0.0)))

    def _rational(self) -> TransferFunction:
        own = self.transfer_function
        if not isinstance(own, LagChain) or all(n == round(n) for _, n in own.lags):
            return own
        whole = self.parameters.integer_order()
        transfer = LagChain(whole.K, ((whole.T, whole.n),), whole.tau)
        time = np.linspace(0, 4 * self.mean_time, 400)
        difference = np.abs(transfer.unit_step(time) - own.unit_step(time)).max()
        if difference > 0.01:
            warn(
                f"The order {self.n:.3g} is not whole, so {transfer} stands in for it. "
                f"Its step response differs by up to {difference:.1%} of the rise.",
                stacklevel=4,
            )
        return transfer
