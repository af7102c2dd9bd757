"""The lag chain as C: the stepper's rule in lag.c, filled with the form's numbers."""

from functools import cache

import numpy as np

from genmodel import dynamics
from genmodel.forms.c import MapWriter, Part, array, defines, filled
from genmodel.forms.lag._form import Lag
from genmodel.maps import Blend, Space

_TAPS, _FAST = dynamics.basis_size(dynamics.MIN_ORDER, dynamics.MAX_ORDER)
_MAP_CONSTANTS = ("MIN_ORDER", "MAX_ORDER", "MAX_COORDINATE", "MAX_DELAY_SHARE", "OFF_SHARE", "ON_FLOOR")
_RULE_CONSTANTS = ("ORDER_STEPS", "IDLE_WEIGHT", "NO_WEIGHT")
_MEMBERS = f"""\
double initial_temperature, power_before, anchor, shift, time, unsettled_until, inputs[$CONDITIONS];
double peak, activity, weight, total, working, level, mapped[4], smoothed, tau, n;
double clock, lags[{_TAPS + _FAST}];
struct {{ double start, target, rate; }} queue[$QUEUE];
int queued, warm;"""


def write(lag: Lag) -> Part:
    constants = {
        "REFERENCE_POWER": float(lag.reference_power),
        "LOWEST_POWER": float(lag.space.power.low),
        "MEMORY": float(lag.memory),
        "TAPS": _TAPS,
        **{key: getattr(dynamics, key) for key in _RULE_CONSTANTS},
    }
    parameters = parameters_code(lag.space, lag.map, lag.sign, lag.idle_power)
    code = filled(__package__, "lag.c", parameters=parameters, constants=defines(constants), tables=_tables())
    return Part(_MEMBERS, code)


def parameters_code(space: Space, blend: Blend, sign: float, idle_power: float = 0.0) -> str:
    """Defines `look_up`, `map_power` and `SIGN`, which together give K, T, τ and n."""
    maps = MapWriter(space)
    maps.add("coordinates", blend)
    constants = {key: getattr(dynamics, key) for key in _MAP_CONSTANTS}
    constants |= {"SIGN": float(sign), "IDLE_POWER": float(idle_power)}
    return filled(__package__, "parameters.c", constants=defines(constants), maps=maps.code())


@cache
def _tables() -> str:
    """For each whole order, the lags that are read up to the next one, and their weights in between."""
    steps, weights = dynamics.ORDER_STEPS, dynamics.weight_table(dynamics.MIN_ORDER, dynamics.MAX_ORDER)[1]
    cells = [weights[:, first : first + steps + 1] for first in range(0, weights.shape[1] - 1, steps)]
    used = [np.flatnonzero(cell.any(axis=1)) for cell in cells]
    rows = np.vstack([cell[lags] for cell, lags in zip(cells, used, strict=True)])
    return "\n".join(
        [
            array("substeps", dynamics.SUBSTEPS),
            array("fast_rates", dynamics.FAST_RATES[:_FAST]),
            array("cell_starts", np.cumsum([0, *map(len, used)]), "short"),
            array("weighted_lags", np.concatenate(used), "short"),
            array("order_weights", rows.round(10) + 0.0),
        ]
    )
