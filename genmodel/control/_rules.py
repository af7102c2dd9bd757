"""The tuning rules SIMC and AMIGO for K·exp(−τs)/(Ts + 1)^n. SIMC takes several lags too.

SIMC, on the lags T₁ ≥ T₂ and the delay θ that the half rule leaves, in the series form:

    Kc = T₁/(2·K·θ),    Ti = min(T₁, 8·θ),    Td = T₂

AMIGO, on the apparent delay L and lag T of the step response, in the ideal form:

    PI    K·Kc = 0.15 + (0.35 − L·T/(L + T)²)·T/L,    Ti = 0.35·L + 13·L·T²/(T² + 12·L·T + 7·L²)
    PID   K·Kc = 0.2 + 0.45·T/L,    Ti = L·(0.4·L + 0.8·T)/(L + 0.1·T),    Td = 0.5·L·T/(0.3·L + T)
"""

import math

from scipy.special import gammainc, gammaincinv, gammaln, xlogy

from genmodel.control._linear import PIDSettings, Process


def simc(process: Process, kind: str) -> PIDSettings:
    """Skogestad 2003, with the closed loop's time constant equal to the effective delay."""
    kept = 1 if kind == "PI" else 2
    lags, delay = _half_rule(process, kept)
    Kc, Ti = lags[0] / (process.K * 2 * delay), min(lags[0], 8 * delay)
    Td = lags[1] if kept == 2 else 0.0
    # The rule is for the series form.
    interaction = 1 + Td / Ti
    return PIDSettings(Kc * interaction, Ti * interaction, Td / interaction)


def amigo(process: Process, kind: str) -> PIDSettings:
    """Åström and Hägglund's rules, on the delay L and lag T that they read off the step response."""
    L, T = _apparent_delay_and_lag(process)
    if kind == "PI":
        Kc = (0.15 + (0.35 - L * T / (L + T) ** 2) * T / L) / process.K
        return PIDSettings(Kc, 0.35 * L + 13 * L * T**2 / (T**2 + 12 * L * T + 7 * L**2))
    Kc = (0.2 + 0.45 * T / L) / process.K
    return PIDSettings(Kc, L * (0.4 * L + 0.8 * T) / (L + 0.1 * T), 0.5 * L * T / (0.3 * L + T))


def _half_rule(process: Process, kept: int) -> tuple[list[float], float]:
    """The `kept` longest lags and a delay. The next lag goes half to the last one kept, half to the delay.

    The fraction of a real order counts as one shorter lag, which keeps the mean time.
    """
    pairs = zip(process.lags, process.orders, strict=True)
    every = [T * min(max(n - index, 0), 1) for T, n in pairs for index in range(kept + 1)]
    *lags, dropped = sorted(every, reverse=True)[: kept + 1]
    lags[-1] += dropped / 2
    return sorted(lags, reverse=True), process.mean_time - sum(lags)


def _apparent_delay_and_lag(process: Process) -> tuple[float, float]:
    """L is where the steepest tangent leaves the axis, and L + T where the response reaches 63 %."""
    (T,), (n,) = process.lags, process.orders
    onset = 0.0
    if n > 1:
        steepest = math.exp(xlogy(n - 1, n - 1) - (n - 1) - gammaln(n))
        onset = n - 1 - float(gammainc(n, n - 1)) / steepest
    return process.delay + onset * T, (float(gammaincinv(n, 1 - math.exp(-1))) - onset) * T
