"""The heat balance, written once for training, simulation, the twin and the exported C.

Each input u passes a transport delay, taken as equal lags in series, and a lag of its own:

    q = u / ((delay·s/4 + 1)⁴·(lag·s + 1))

Each measured temperature S has a body T, a hidden mass M and a sensor:

    c(T)·T' = Σ heat·η(q)·g(E)·q − loss·Π(1 + draught·q)·(H(T) − H(Ta)) − coupling·(T − M) − Σ link·(T − To)
    M' = (T − M) / mass lag
    S' = (T − S) / sensor lag
    H(T) = ∫ h dT + radiation·θ⁴

    η    the heater's efficiency over its power      E    progress: the main heater's energy so far
    g    how the main heat follows the progress      Ta   the surroundings: a room, or inputs
    h    the loss coefficient, c the heat capacity   To   the other bodies
    θ    the absolute temperature

η, g, h and c are positive and piecewise linear, so each is a Takagi–Sugeno system of one variable.

The step is fixed, and is the unit of time here. Temperatures are shares of the trained range, and inputs
shares of their usual largest value. The lags take exact steps. The body takes an exponential Euler step
(Hochbruck and Ostermann 2010, eq. 1.6) with e⁻ᶻ ≈ 1/(1 + z + z²/2). Without heat, every new temperature is
then a weighted mean of the old ones and the surroundings: no coefficients can make it unstable.

No branch depends on a value, and the only operations are + − × /, `lesser` and `greater`. So an element of
these arrays may be a numpy array, a vector register (`_lanes`), or a number that records itself as C.
"""

from typing import Any, NamedTuple

import numpy as np

TRANSPORT_LAGS = 4
# h, c and g have this many equal pieces between 0 and 1, and are constant outside.
PIECES = 6
# η is close to a power law, so its knots double.
POWER_KNOTS = (0.0625, 0.125, 0.25, 0.5, 0.75, 1.0, 2.0)
_TINY = 1e-12

# Columns of `Coefficients.body`. A lag closes the share RATE of its gap in a step, and keeps the share KEPT
# of it on average.
LOSS, COUPLING, MASS_RATE, SENSOR_RATE, SENSOR_KEPT, ROOM, BODY_COLUMNS = range(7)
# Of `Coefficients.feed`. η follows as its first value and the slope of each piece.
TRANSPORT_RATE, TRANSPORT_KEPT, HEATER_RATE, HEATER_KEPT, LINK_DRAUGHT, EFFICIENCY = range(6)
FEED_COLUMNS = EFFICIENCY + len(POWER_KNOTS)
# Of `Coefficients.pair`. SHARE is how much of a body's surroundings an input's temperature makes.
HEAT, DRAUGHT, SHARE, PAIR_COLUMNS = range(4)
# Rows of `Coefficients.curve`: the first value and the change over each piece. The last row holds numbers.
LOSS_CURVE, CAPACITY_CURVE, PROGRESS_CURVE, NUMBERS, CURVE_ROWS = range(5)
RADIATION, ZERO_OF_THETA, THETA_PER_RANGE, PROGRESS_RATE = range(4)

# Columns of `Variables.body`. The body's surroundings lie at SURROUNDINGS plus its share of the inputs. HELD
# is the heat that an object at rest under a power is taken to lose beyond that.
BODY, MASS, SENSOR, SURROUNDINGS, HELD, CHANGE, BODY_VARIABLES = range(7)
# Of `Variables.feed`, after the transport lags. GIVEN is the input's mean over the coming step.
HEATER, GIVEN, ACTING, HEATING, PROGRESS, FEED_VARIABLES = range(TRANSPORT_LAGS, TRANSPORT_LAGS + 6)


class Coefficients(NamedTuple):
    body: Any  # (outputs, BODY_COLUMNS)
    feed: Any  # (inputs, FEED_COLUMNS)
    pair: Any  # (outputs, inputs, PAIR_COLUMNS)
    link: Any  # (outputs, outputs), 0 on the diagonal
    curve: Any  # (CURVE_ROWS, PIECES + 1)


class Variables(NamedTuple):
    body: Any  # (outputs, BODY_VARIABLES)
    feed: Any  # (inputs, FEED_VARIABLES)


def lesser(a: Any, b: Any) -> Any:
    return a.lesser(b) if hasattr(a, "lesser") else np.minimum(a, b)


def greater(a: Any, b: Any) -> Any:
    return a.greater(b) if hasattr(a, "greater") else np.maximum(a, b)


def along(curve: Any, row: int, x: Any) -> Any:
    """c(x) or g(x)."""
    value = curve[row, 0]
    for piece in range(PIECES):
        value = value + curve[row, piece + 1] * lesser(greater(x * PIECES - piece, 0.0), 1.0)
    return value


def losses(curve: Any, x: Any) -> tuple[Any, Any]:
    """H(x) and its slope."""
    slope = curve[LOSS_CURVE, 0]
    lost = slope * x
    for piece in range(PIECES):
        past = greater(x * PIECES - piece, 0.0)
        inside = lesser(past, 1.0)
        gained = curve[LOSS_CURVE, piece + 1] * inside
        slope = slope + gained
        lost = lost + gained * (past - inside * 0.5) * (1 / PIECES)
    theta = greater(curve[NUMBERS, ZERO_OF_THETA] + curve[NUMBERS, THETA_PER_RANGE] * x, 0.0)
    radiated = curve[NUMBERS, RADIATION] * theta * theta * theta
    return lost + radiated * theta, slope + radiated * curve[NUMBERS, THETA_PER_RANGE] * 4.0


def heating(feed: Any, i: int, q: Any) -> Any:
    """η(|q|)·q of input i."""
    size, efficiency = greater(q, q * -1.0), feed[i, EFFICIENCY]
    for piece in range(len(POWER_KNOTS) - 1):
        low, high = POWER_KNOTS[piece], POWER_KNOTS[piece + 1]
        inside = lesser(greater(size - low, 0.0), high - low)
        efficiency = efficiency + feed[i, EFFICIENCY + piece + 1] * inside
    return efficiency * q


def scaled_by(draught: Any, q: Any) -> Any:
    """What an input does to a conductance: nothing at half of its usual largest value, and never to zero."""
    return greater(draught * (greater(q, q * -1.0) - 0.5) + 1.0, 0.05)


def advance(now: Variables, of: Coefficients) -> None:
    """One step, in place, under the inputs in the column GIVEN."""
    outputs, inputs = len(now.body), len(now.feed)
    linking = now.feed[0, GIVEN] * 0.0 + 1.0
    for i in range(inputs):
        q = now.feed[i, GIVEN]
        for stage in range(TRANSPORT_LAGS):
            gap = now.feed[i, stage] - q
            now.feed[i, stage] = now.feed[i, stage] - of.feed[i, TRANSPORT_RATE] * gap
            q = q + of.feed[i, TRANSPORT_KEPT] * gap
        gap = now.feed[i, HEATER] - q
        now.feed[i, HEATER] = now.feed[i, HEATER] - of.feed[i, HEATER_RATE] * gap
        q = q + of.feed[i, HEATER_KEPT] * gap
        now.feed[i, ACTING] = q
        now.feed[i, HEATING] = heating(of.feed, i, q)
        linking = linking * scaled_by(of.feed[i, LINK_DRAUGHT], q)
    q = now.feed[0, ACTING]
    now.feed[0, PROGRESS] = now.feed[0, PROGRESS] + greater(q, q * -1.0) * of.curve[NUMBERS, PROGRESS_RATE]
    now.feed[0, HEATING] = now.feed[0, HEATING] * along(of.curve, PROGRESS_CURVE, now.feed[0, PROGRESS])

    for j in range(outputs):
        T, surroundings, loss = now.body[j, BODY], now.body[j, SURROUNDINGS], of.body[j, LOSS]
        conductance = of.body[j, COUPLING]
        flow = conductance * (now.body[j, MASS] - T) - now.body[j, HELD]
        for i in range(inputs):
            flow = flow + of.pair[j, i, HEAT] * now.feed[i, HEATING]
            loss = loss * scaled_by(of.pair[j, i, DRAUGHT], now.feed[i, ACTING])
            surroundings = surroundings + of.pair[j, i, SHARE] * now.feed[i, ACTING]
        for other in range(outputs):
            if other != j:
                flow = flow + linking * of.link[j, other] * (now.body[other, BODY] - T)
                conductance = conductance + linking * of.link[j, other]
        lost, tangent = losses(of.curve, T)
        lost, above = lost - losses(of.curve, surroundings)[0], T - surroundings
        # With less than the secant, a long step could carry the body past its surroundings.
        conductance = conductance + loss * greater(tangent, lost * above / (above * above + _TINY))
        capacity = along(of.curve, CAPACITY_CURVE, T)
        half = capacity + conductance * 0.5
        now.body[j, CHANGE] = (flow - loss * lost) * half / (capacity * capacity + conductance * half)

    for j in range(outputs):
        T, change = now.body[j, BODY], now.body[j, CHANGE]
        M, S = now.body[j, MASS], now.body[j, SENSOR]
        now.body[j, MASS] = M + of.body[j, MASS_RATE] * (T + change * 0.5 - M)
        now.body[j, SENSOR] = S + of.body[j, SENSOR_RATE] * (T - S) + change * (1.0 - of.body[j, SENSOR_KEPT])
        now.body[j, BODY] = T + change
