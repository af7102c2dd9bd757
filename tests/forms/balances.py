"""Made-up heat balances with plausible numbers, for tests that need one and do not test training."""

import numpy as np

from genmodel.forms import Mixture
from genmodel.forms.balance import Balance, Member, Network, Scales
from genmodel.maps import Blend, Condition, LinearMap, Space, Uncertainty
from genmodel.model import Model, Training

STEP = 2.0
_RANGES = {"heat": (0.0, 100.0, "%"), "losses": (0.0, 100.0, "%"), "ambient": (-5.0, 30.0, "°C")}
LOADING = Condition(name="loading", unit="%", low=20.0, high=100.0)


def scales_for(roles, outputs=1, step=STEP):
    levels = np.array([_RANGES[role][1] for role in roles])
    heats = np.array([role == "heat" for role in roles], dtype=float)
    return Scales(step, 20.0, 400.0, levels, np.full(len(roles), 0.5), heats, 1000 / step, outputs)


def linear_parameters(scales, roles):
    """A heater of 100 % gives 4 °C/s, the losses take 200 s, and nothing depends on the temperature."""
    vector = np.zeros(scales.layout.size)
    p, step = scales.layout.named(vector), scales.step
    p.log_heat[:], p.log_loss[:] = np.log(2 / 400 * step), np.log(step / 200)
    p.log_coupling[:], p.log_mass_lag[:] = np.log(step / 400), np.log(150 / step)
    p.log_sensor_lag[:], p.log_heater_lag[:], p.log_delay[:] = np.log(np.array([8, 12, 10]) / step)
    p.log_link[:], p.log_radiation[:] = np.log(step / 300), -30
    heaters = [i for i, role in enumerate(roles) if role == "heat"]
    for j in range(scales.outputs):
        p.heat_weight[j, heaters] = 0.2
        p.heat_weight[j, heaters[j % len(heaters)]] = 1.0 / (1 + j // len(heaters))
    for i, role in enumerate(roles):
        p.draught[:, i], p.share[:, i] = 0.8 * (role == "losses"), 1.0 * (role == "ambient")
    if len(roles) > 1 or scales.outputs > 1:
        p.pull[:] = 1.0
    if "ambient" in roles:
        p.room[:] = scales.to_share(15.0)
    return vector


def balance(inputs=None, outputs=("temperature",), conditions=(LOADING,), members=2, linear=False, step=STEP):
    """`inputs` maps names to roles. Unless `linear`, losses and capacity follow the temperature."""
    inputs = inputs or {"power": "heat"}
    roles, space = tuple(inputs.values()), Space(tuple(conditions))
    scales, random = scales_for(roles, len(outputs), step), np.random.default_rng(0)
    layout, columns = scales.layout, len(space.owners) if conditions else 0
    found = []
    for index in range(members):
        vector = linear_parameters(scales, roles)
        p = layout.named(vector)
        if not linear:
            p.curve_trend[:] = 0.5, 0.2, -0.1 * index
            p.curve_bends[:2] = random.normal(0, 0.05, p.curve_bends[:2].shape)
            p.log_radiation[:], p.exponent[0] = -1.0, 0.05 * index
        trend = np.vstack([np.zeros(4), np.tile([-0.1, 0.3, 0.0, 0.1], (columns, 1))])
        maps = (Blend(((1.0, LinearMap(trend)),)),) * len(outputs) if conditions else ()
        found.append(Member(1 / members, vector, maps))
    root = 0.01 * np.eye(4 * (1 + columns)).reshape(1 + columns, 4, -1)
    uncertainty = Uncertainty(np.zeros((0, 4)), root, 0.02 * np.eye(4), np.full(columns, 0.03))
    drift = np.zeros((layout.size, len(outputs)))
    layout.named(drift).drift[:] = 0.005 * np.eye(len(outputs))
    signals = [
        Condition(name=n, low=_RANGES[r][0], high=_RANGES[r][1], unit=_RANGES[r][2])
        for n, r in inputs.items()
    ]
    return Balance(
        Network(
            inputs=Space(tuple(signals)),
            conditions=space,
            outputs=tuple(outputs),
            roles=roles,
            scales=scales,
            members=tuple(found),
            uncertainties=(uncertainty,) * len(outputs) if conditions else (),
            errors=drift,
            scatter=np.hstack([0.05 * layout.moves[..., :2].reshape(layout.size, -1), drift]),
            misfit=np.full(len(outputs), 0.005),
            noise=np.full(len(outputs), 0.3),
        )
    )


def mixture_with(form):
    network = form.network
    return Mixture(
        space=Space(network.inputs.conditions + network.conditions.conditions),
        inputs=tuple(network.names[: len(network.roles)]),
        outputs=network.outputs,
        parts=((1.0, form),),
        noise=tuple(network.noise.tolist()),
        temperature_range=((20.0, 420.0),) * len(network.outputs),
        horizon=None,
    )


def balance_model(**options):
    """A whole model of `balance(**options)`."""
    form = balance(**options)
    roles = dict(zip(form.network.names, form.network.roles, strict=False))
    training = Training(map="auto", method="least-squares", seed=0, form="balance", error=2.0, roles=roles)
    return Model(mixture_with(form), training)


def oven_model(**options):
    """Two heaters, a fan and the outdoor temperature act on two temperatures."""
    inputs = {"heater1": "heat", "heater2": "heat", "fan": "losses", "outdoor": "ambient"}
    return balance_model(inputs=inputs, outputs=("wall", "core"), **{"conditions": (), **options})
