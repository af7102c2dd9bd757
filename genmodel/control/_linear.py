"""A linear process P(s) and a PID law C(s), as transfer functions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from genmodel._arguments import checked_number
from genmodel._errors import GenmodelError


@dataclass(frozen=True)
class Process:
    """K·exp(−delay·s)·Π(lead·s + 1)/Π(lag·s + 1)^order, with times in s.

    Orders are real, and 1 where not given. A lead beside a longer lag gives a response with a slow tail.
    """

    K: float
    lags: tuple[float, ...]
    delay: float = 0.0
    orders: tuple[float, ...] = ()
    leads: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if checked_number("The process's gain K", self.K) == 0:
            raise GenmodelError("The process's gain K is 0, so no controller can move it. Check the model.")
        lags = tuple(checked_number("A lag", lag, above=0) for lag in np.ravel(self.lags))
        orders = tuple(checked_number("An order", order, above=0) for order in np.ravel(self.orders))
        if not lags or len(orders) not in (0, len(lags)):
            raise GenmodelError("A process needs at least one lag, and no orders or one for each lag.")
        checked_number("The delay", self.delay, least=0)
        orders = orders or (1.0,) * len(lags)
        leads = tuple(checked_number("A lead", lead, above=0) for lead in np.ravel(self.leads))
        if len(leads) >= sum(orders):
            raise GenmodelError("A process with so many leads would jump. Give more lags than leads.")
        self.__dict__.update(lags=lags, orders=orders, leads=leads)

    @property
    def mean_time(self) -> float:
        return self.delay + float(np.dot(self.lags, self.orders)) - sum(self.leads)

    def logarithm(self, s: Any) -> Any:
        """log(P(s)/K). Its imaginary part is the phase, unwrapped."""
        lags = zip(self.lags, self.orders, strict=True)
        leading = sum(np.log1p(lead * s) for lead in self.leads)
        return leading - self.delay * s - sum(order * np.log1p(lag * s) for lag, order in lags)

    def __call__(self, s: Any) -> Any:
        return self.K * np.exp(self.logarithm(s))


def as_process(described: Any) -> Process:
    """A `Process`, or one from anything with a single K, T, tau and n, such as a fit or a prediction."""
    if isinstance(described, Process):
        return described
    values = [getattr(described, name, None) for name in ("K", "T", "tau", "n")]
    if any(value is None or np.ndim(value) for value in values):
        raise GenmodelError(
            f"This {type(described).__name__} is not one linear process. Give a Process, a fit, "
            "or the prediction at one operating point."
        )
    K, T, tau, n = (float(value) for value in values)  # type: ignore[arg-type]
    return Process(K, (T,), tau, (n,))


@dataclass(frozen=True)
class PIDSettings:
    """The ideal (ISA) form: power = Kc·(e + ∫e dt/Ti − Td·dy/dt), where e = setpoint − y.

    Kc is in units of power per °C, and has the sign of the process's gain. Ti and Td are in s. The derivative
    acts on the measurement y, through a first-order filter of Td/N s.
    """

    Kc: float
    Ti: float
    Td: float = 0.0
    N: float = 10.0

    def __post_init__(self) -> None:
        if checked_number("Kc", self.Kc) == 0:
            raise GenmodelError("Kc is 0. Give a gain with the sign of the process's gain.")
        checked_number("Ti", self.Ti, above=0)
        checked_number("Td", self.Td, least=0)
        checked_number("N", self.N, above=0)

    @property
    def Ki(self) -> float:
        """The parallel form's integral gain, per s. Its proportional gain is Kc."""
        return self.Kc / self.Ti

    @property
    def Kd(self) -> float:
        """The parallel form's derivative gain, times s."""
        return self.Kc * self.Td or 0.0

    def shape(self, s: Any) -> Any:
        """C(s)/Kc."""
        return 1 + 1 / (self.Ti * s) + self.Td * s / (1 + self.Td / self.N * s)
