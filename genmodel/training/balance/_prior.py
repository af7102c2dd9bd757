"""What is believed of a balance's parameters before the runs are seen, and of their scatter between runs.

Every belief is an independent Gaussian. Rates and lags are centred on shares of the time over which a run
unfolds, and are wide enough for a factor of 5 to 10 either way. The freedoms (curves over temperature, power
and progress) are centred on "none". Their widths are physical guesses, which the runs rescale group by
group, and which the members of `_members` halve and double.
"""

from dataclasses import dataclass

import numpy as np

from genmodel._types import Array, Indices
from genmodel.maps import DIRECTIONS
from genmodel.training.balance._setting import Setting

# Parameters of one group share a factor on their widths, which the runs decide. Each condition is a group.
FIXED_WIDTH, LOSSES, CAPACITY, PROGRESS, EFFICIENCY, DRAUGHT, CONDITIONS = range(7)

# Of log h, log c and log g: the standard deviation of the change over the whole range, and of a piece's bend.
_CURVES = {LOSSES: (0.6, 0.12), CAPACITY: (0.4, 0.08), PROGRESS: (0.3, 0.06)}
# Of the heater's exponent, which is 1 where the "power" is a current; and of log η at each knot.
_EXPONENT, _WIGGLE = 0.25, 0.03
# What a heater and a fan do to the losses over their range.
_DRAUGHT_OF_A_HEATER, _DRAUGHT_OF_A_FAN, _DRAUGHT_ON_LINKS, _LARGEST_DRAUGHT = 0.1, 0.8, 0.5, 1.9
# Near this temperature in K, a dull surface radiates about as much as still air carries off.
_RADIATION_MATCHES_AT = 700.0
# Hidden temperatures at the start, as shares of the object's warmth.
_HIDDEN_START_OF_A_STEP, _HIDDEN_START_OF_A_LOG = 0.05, 0.3

# A search finds no fast part that it does not begin with. So it begins at the centre, and at two lighter
# bodies on a heavy mass: the logs of how much quicker the body heats and loses, and of how much shorter the
# lags are.
_STARTS = ((0.0, 0.0, 0.0), (1.5, 1.0, 0.0), (3.5, 1.5, 1.5))

# From run to run: along each of the maps' `DIRECTIONS`; and of the surroundings, as a share of the range.
_SCATTER = 0.035 * np.array([1, 1, 1, 1, 3.0])
_SCATTER_OF_STEPS = {"drift": 0.003}
_SCATTER_OF_LOGS = {"drift": 0.03, "body_start": 0.033, "mass_start": 0.1, "heater_start": 0.3}


@dataclass(frozen=True, kw_only=True)
class Structure:
    """One way to weigh the runs against the prior.

    Attributes:
        curves, progress, heater: factors on the widths of h and c; of g; and of η and a heater's draught.
        least_misfit: the misfit counts as at least this share of the span, however well the runs are fitted;
        misfit_factor: and as this multiple of what the fit leaves.
        correlated_bins: the misfit's correlation time.
        pieces: a campaign of a few logs is cut into at least so many stretches, each with its own scatter.
    """

    curves: float = 1.0
    progress: float = 1.0
    heater: float = 1.0
    least_misfit: float = 0.01
    misfit_factor: float = 1.5
    correlated_bins: float = 4.0
    pieces: float = 1


@dataclass(frozen=True, eq=False)
class Prior:
    """Cut off at `lower` and `upper`. Arrays are as long as the parameters, and a width of 0 fixes one."""

    centre: Array
    width: Array
    group: Indices
    lower: Array
    upper: Array
    # (places, size): where a search may begin.
    starts: Array
    # (size, count): one standard deviation of each way in which runs differ, and the group of each.
    scatter: Array
    scatter_group: Indices

    @staticmethod
    def scatter_of_output(output: int) -> slice:
        """The columns of `scatter` that move this output's coordinates."""
        return slice(output * len(DIRECTIONS), (output + 1) * len(DIRECTIONS))


class _Beliefs:
    def __init__(self, setting: Setting) -> None:
        layout = setting.scales.layout
        self.arrays = np.zeros((5, layout.size))
        self.arrays[3], self.arrays[4] = -np.inf, np.inf
        self._places = layout.named(np.arange(layout.size))

    def __call__(
        self,
        name: str,
        centre: Array | float,
        width: float,
        at: object = ...,
        group: int = FIXED_WIDTH,
        bounds: tuple[float, float] = (-np.inf, np.inf),
    ) -> None:
        for row, value in zip(self.arrays, (centre, width, group, *bounds), strict=True):
            row[getattr(self._places, name)[at]] = value


def prior_of(setting: Setting, structure: Structure, *, in_operation: bool) -> Prior:
    """For runs that began in the midst of operation, or else at or near rest."""
    scales, duration, believe = setting.scales, setting.duration, _Beliefs(setting)
    between = ~np.eye(scales.outputs, dtype=bool)
    believe("log_loss", np.log(2 / duration), 1.5)
    believe("log_heat", np.log(2 / duration * setting.gain), 2.0)
    believe("log_coupling", np.log(0.5 / duration), 1.5)
    believe("log_link", np.log(1 / duration), 2.0, between)
    believe("log_mass_lag", np.log(0.5 * duration), 1.0)
    for name, share in (("log_sensor_lag", 0.02), ("log_heater_lag", 0.02), ("log_delay", 0.005)):
        believe(name, np.log(share * duration), 1.5)
    believe("log_radiation", 3 * np.log(scales.hottest / _RADIATION_MATCHES_AT), 1.0)
    for row, (group, (trend, bend)) in enumerate(_CURVES.items()):
        # A log has no beginning from which a feed could be used up.
        factor = structure.progress * (not setting.logs) if group == PROGRESS else structure.curves
        believe("curve_trend", 0.0, factor * trend, row, group)
        believe("curve_bends", 0.0, factor * bend, row, group)
    for i in range(len(setting.roles)):
        _of_input(believe, setting, structure, i)
    _of_start(believe, setting, in_operation=in_operation)

    centre, width, groups, lower, upper = believe.arrays
    starts = np.tile(centre[:, None], len(_STARTS))
    at, (quicker, lossier, shorter) = scales.layout.named(starts), np.transpose(_STARTS)
    at.log_heat[:] += quicker
    at.log_coupling[:] += quicker
    at.log_loss[:] += lossier
    at.log_link[between] += lossier
    for lags in (at.log_sensor_lag, at.log_heater_lag, at.log_delay):
        lags -= shorter
    return Prior(
        centre,
        width,
        groups.astype(np.intp),
        lower,
        upper,
        starts.T,
        *_scatter(setting, in_operation=in_operation),
    )


def _of_input(believe: _Beliefs, setting: Setting, structure: Structure, i: int) -> None:
    """An input whose role is open may do everything. One whose sign is open may heat or cool."""
    role, sign, outputs = setting.roles[i], setting.signs[i], setting.scales.outputs
    pairs, draughts = (slice(None), i), (-_LARGEST_DRAUGHT, _LARGEST_DRAUGHT)
    if role == "heat" and sign:
        heaters = [index for index, each in enumerate(setting.roles) if each == "heat"]
        weights = np.full(outputs, 1 / len(heaters))
        if len(heaters) == outputs > 1:
            # Zones are usually listed in the same order as their heaters.
            weights = np.where(np.arange(outputs) == heaters.index(i), 1.0, 0.1)
        bounds = (0.0, np.inf) if sign > 0 else (-np.inf, 0.0)
        believe("heat_weight", sign * weights, 0.7 * (len(heaters) * outputs > 1), pairs, bounds=bounds)
        believe("exponent", 0.0, _EXPONENT * structure.heater, i, bounds=(-0.9, 3.0))
        believe("wiggles", 0.0, _WIGGLE, i, EFFICIENCY)
        believe("draught", 0.0, _DRAUGHT_OF_A_HEATER * structure.heater, pairs, DRAUGHT, draughts)
    elif role in ("heat", None):
        believe("heat_weight", 0.0, 0.7, pairs)
    if role in ("losses", None):
        believe("draught", 0.0, _DRAUGHT_OF_A_FAN, pairs, bounds=draughts)
        believe("link_draught", 0.0, _DRAUGHT_ON_LINKS * (outputs > 1), i, bounds=draughts)
    if role == "ambient":
        believe("share", 1 / setting.roles.count("ambient"), 0.3, pairs, bounds=(0.0, 1.0))
    elif role is None:
        believe("share", 0.0, 0.3, pairs)


def _of_start(believe: _Beliefs, setting: Setting, *, in_operation: bool) -> None:
    believe("room", *setting.room)
    # Beyond 1, a hidden temperature would begin on the far side of the surroundings.
    hidden = (-np.inf, 1.0)
    if in_operation:
        believe("pull", 1.0, 0.0)
        believe("body_start", 0.0, _HIDDEN_START_OF_A_LOG, bounds=hidden)
        believe("mass_start", 0.0, _HIDDEN_START_OF_A_LOG, bounds=hidden)
        believe("heater_start", 0.5, 0.3, bounds=(0.0, 1.0))
    else:
        believe("pull", 0.5 * setting.starts_differ, 0.5 * setting.starts_differ, bounds=(0.0, 1.0))
        believe("mass_start", 0.0, _HIDDEN_START_OF_A_STEP, bounds=hidden)


def _scatter(setting: Setting, *, in_operation: bool) -> tuple[Array, Indices]:
    layout = setting.scales.layout
    along = layout.moves @ (DIRECTIONS * _SCATTER[:, None]).T
    columns = [(along[:, j, d], d) for j in range(layout.outputs) for d in range(len(DIRECTIONS))]
    sizes, indices = _SCATTER_OF_LOGS if in_operation else _SCATTER_OF_STEPS, np.arange(layout.size)
    for group, (name, size) in enumerate(sizes.items(), len(DIRECTIONS)):
        columns += [(size * (indices == index), group) for index in getattr(layout.named(indices), name)]
    return np.array([column for column, _ in columns]).T, np.array([group for _, group in columns])
