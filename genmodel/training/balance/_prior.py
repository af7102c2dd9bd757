"""What is believed of a balance's parameters before the runs are seen, and of their scatter between runs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from genmodel._types import Array, Indices
from genmodel.maps import DIRECTIONS
from genmodel.training.balance._setting import Setting

# Parameters of one group share a factor on their widths, which the runs decide. 0 is no group.
FIXED_WIDTH, LOSSES, CAPACITY, PROGRESS, EFFICIENCY, DRAUGHT, CONDITIONS = range(7)
T = dict(
    loss=0.3,
    lossbend=0.12,
    cap=0.2,
    capbend=0.08,
    prog=0.15,
    progbend=0.06,
    exp=0.25,
    wig=0.03,
    dr=0.1,
    rad=1.0,
    radc=0.0,
    pull=0.5,
    pullc=0.5,
    room=0.15,
    coup=1.5,
    coupc=0.5,
    ml=1.0,
    mlc=0.5,
    lag=1.5,
    sc=0.035,
    drift=0.003,
    ldrift=0.03,
    start=0.05,
    lstart=0.3,
    lsc=0.1,
    hs=0.3,
    inr=10.0,
)


@dataclass(frozen=True)
class Structure:
    """Factors on the freedoms that help one rig and hurt another."""

    progress: float = 1.0
    draught: float = 1.0
    capacity: float = 1.0
    losses: float = 1.0
    efficiency: float = 1.0
    mass: float = 1.0


@dataclass(frozen=True, eq=False)
class Prior:
    """Independent Gaussians, cut off at `lower` and `upper`. All arrays are as long as the parameters."""

    centre: Array
    width: Array
    group: Indices
    lower: Array
    upper: Array
    # (size, errors): one standard deviation of each way in which runs differ, and the group of each.
    scatter: Array
    scatter_group: Indices
    # What leads from the centre to a second place from which to search: a fast object with a heavy mass.
    second_start: Array

    @staticmethod
    def scatter_of_output(output: int) -> slice:
        """The columns of `scatter` that move this output's coordinates."""
        return slice(output * len(DIRECTIONS), (output + 1) * len(DIRECTIONS))


def prior_of(setting: Setting, structure: Structure) -> Prior:
    scales, layout = setting.scales, setting.scales.layout
    arrays = np.zeros((6, layout.size))
    arrays[3], arrays[4] = -np.inf, np.inf
    centre, width, group, lower, upper, second = map(layout.named, arrays)
    m, n, duration = layout.outputs, layout.inputs, setting.duration

    def believe(
        name: str, middle: float, deviation: float, where: object = ..., kind: int = FIXED_WIDTH
    ) -> None:
        for named, value in ((centre, middle), (width, deviation), (group, kind)):
            getattr(named, name)[where] = value

    believe("log_heat", np.log(3 / duration), 2.0)
    believe("log_loss", np.log(2 / duration), 1.5)
    believe(
        "log_coupling",
        np.log(T["coupc"] / duration * max(structure.mass, 1e-6)),
        T["coup"] * (structure.mass > 0),
    )
    believe("log_mass_lag", np.log(T["mlc"] * duration), T["ml"] * (structure.mass > 0))
    believe("log_sensor_lag", np.log(0.02 * duration), T["lag"])
    believe("log_heater_lag", np.log(0.02 * duration), T["lag"])
    believe("log_delay", np.log(0.005 * duration), T["lag"])
    believe("log_link", np.log(1 / duration), 2.0, ~np.eye(m, dtype=bool))
    second.log_heat[:] = second.log_coupling[:] = 1.5
    second.log_loss[:] = 1.0
    second.log_link[~np.eye(m, dtype=bool)] = 1.0
    believe("room", *setting.room)

    for row, kind, key, factor in (
        (0, LOSSES, "loss", structure.losses),
        (1, CAPACITY, "cap", structure.capacity),
        (2, PROGRESS, "prog", structure.progress * (not setting.logs)),
    ):
        believe("curve_trend", 0.0, 2 * T[key] * factor, row, kind)
        believe("curve_bends", 0.0, T[key + "bend"] * factor, row, kind)
    hottest = max(scales.low + 273.15, 0.0) + scales.range
    believe("log_radiation", 3 * np.log(hottest / 700.0) + T["radc"], T["rad"])

    for i, role in enumerate(setting.roles):
        sign, pairs = setting.signs[i], (slice(None), i)
        if role == "heat" or role is None:
            own = m == n == 1
            believe("heat_weight", sign * (1.0 if own else 0.5 if role else 0.0), 0.0 if own else 0.7, pairs)
            if sign and role:
                (lower if sign > 0 else upper).heat_weight[pairs] = 0.0
                believe("exponent", 0.0, T["exp"] * structure.efficiency, i)
                believe("wiggles", 0.0, T["wig"] * structure.efficiency, i, EFFICIENCY)
                believe("draught", 0.0, T["dr"] * structure.draught, pairs, DRAUGHT)
                if m == n:
                    centre.heat_weight[pairs] = sign * np.where(np.arange(m) == i, 1.0, 0.1)
        if role == "losses" or role is None:
            believe("draught", 0.0, 0.8, pairs)
            believe("link_draught", 0.0, 0.5 * (m > 1), i)
        if role == "ambient" or role is None:
            believe("share", 1 / setting.roles.count("ambient") if role else 0.0, 0.3, pairs)
            if role:
                lower.share[pairs], upper.share[pairs] = 0.0, 1.0
    for name in ("draught", "link_draught"):
        getattr(lower, name)[:], getattr(upper, name)[:] = -1.9, 1.9

    if setting.logs:
        believe("pull", 1.0, 0.0)
        believe("body_start", 0.0, T["lstart"])
        believe("mass_start", 0.0, T["lstart"])
        believe("heater_start", 0.5, T["hs"])
    else:
        believe("pull", T["pullc"] * setting.starts_differ, T["pull"] * setting.starts_differ)
        believe("mass_start", 0.0, T["start"])
    for name in ("pull", "heater_start"):
        getattr(lower, name)[:], getattr(upper, name)[:] = 0.0, 1.0
    scatter, scatter_group = _scatter(setting)
    return Prior(*arrays[:2], arrays[2].astype(np.intp), *arrays[3:5], scatter, scatter_group, arrays[5])


def _scatter(setting: Setting) -> tuple[Array, Indices]:
    layout = setting.scales.layout
    along = layout.moves @ (DIRECTIONS * np.array([1, 1, 1, 1, 3.0])[:, None] * T["sc"]).T
    columns = [(along[:, j, d], d) for j in range(layout.outputs) for d in range(len(DIRECTIONS))]
    sizes: Mapping[str, float] = (
        {"drift": T["ldrift"], "body_start": T["lsc"] / 3, "mass_start": T["lsc"], "heater_start": 0.3}
        if setting.logs
        else {"drift": T["drift"]}
    )
    for kind, (name, size) in enumerate(sizes.items(), len(DIRECTIONS)):
        for index in getattr(layout.named(np.arange(layout.size)), name):
            columns.append((size * (np.arange(layout.size) == index), kind))
    return np.array([column for column, _ in columns]).T, np.array([kind for _, kind in columns])
