"""A balance in an engineer's words: its losses and heat capacity at each temperature and condition."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from genmodel._types import Array
from genmodel._wording import number
from genmodel.dynamics import Parameters
from genmodel.forms.balance import _equations as eq
from genmodel.forms.balance._coefficients import coefficients
from genmodel.forms.balance._network import Network
from genmodel.maps import Condition, Memberships, Rule, RuleSet, read_premises

_TERMS = {"low": 0.0, "medium": 0.5, "high": 1.0}
_NOTE = (
    "Losses are the further {heater} that holds one degree more, and the heat capacity is what a quick rise "
    "of one degree takes. The balance itself has seven terms of temperature, and these are three of them."
)
# An effect below this share is not worth a word.
_LEAST_EFFECT = 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class BalanceRule(Rule):
    """Its `parameters` are those of the body alone about the rule's temperature, with the short lags as τ."""

    words: str

    @property
    def then(self) -> str:
        return self.words


def rule_sets(network: Network) -> tuple[RuleSet, ...]:
    return tuple(_of_output(network, output) for output in range(len(network.outputs)))


def _of_output(network: Network, output: int) -> RuleSet:
    scales, name = network.scales, network.outputs[output]
    places: list[tuple[Mapping[str, str], Mapping[str, float | str]]] = [({}, {})]
    memberships: dict[str, Memberships] = {}
    if network.conditions.conditions:
        places, memberships = read_premises(network.conditions, [m.maps[output] for m in network.members])
    units = {c.name: c.unit for c in network.conditions.conditions} | {name: "°C"}
    heater = _strongest_heater(network, output, places[0][1])
    rules = [
        _rule(network, output, heater, {name: term, **premises}, share, at, units)
        for term, share in _TERMS.items()
        for premises, at in places
    ]
    shares = np.linspace(0, 1, 101)
    terms = {term: np.maximum(1 - 2 * np.abs(shares - peak), 0) for term, peak in _TERMS.items()}
    return RuleSet(
        family="balance",
        share=1.0,
        title="Heat balance" + (f" of {name}" if len(network.outputs) > 1 else ""),
        note=_NOTE.format(heater=network.names[heater]),
        rules=tuple(rules),
        memberships={name: Memberships("°C", scales.low + scales.range * shares, terms), **memberships},
    )


def _parameters_at(network: Network, at: Mapping[str, float | str]) -> Array:
    def coded(c: Condition) -> float:
        return c.categories.index(str(at[c.name])) if c.categories else float(at[c.name])

    return network.parameters(np.array([[coded(c) for c in network.conditions.conditions]]))[:, 0]


def _strongest_heater(network: Network, output: int, at: Mapping[str, float | str]) -> int:
    return int(
        np.abs(network.scales.layout.named(_parameters_at(network, at)).heat_weight[output]).sum(1).argmax()
    )


def _rule(
    network: Network,
    output: int,
    heater: int,
    premises: Mapping[str, str],
    share: float,
    at: Mapping[str, float | str],
    units: Mapping[str, str],
) -> BalanceRule:
    scales, parameters = network.scales, _parameters_at(network, at)
    p, of = scales.layout.named(parameters), coefficients(parameters, scales)
    weights = np.array([member.weight for member in network.members])

    def mean(values: Array) -> float:
        return float(np.exp(weights @ np.log(np.maximum(np.abs(values), 1e-30))))

    loss = of.body[output, eq.LOSS] * eq.losses(of.curve, share)[1]
    for i, usual in enumerate(scales.usual):
        loss = loss * eq.scaled_by(of.pair[output, i, eq.DRAUGHT], usual)
    level = max(abs(scales.usual[heater]), eq.POWER_KNOTS[0])
    heat = of.pair[output, heater, eq.HEAT] * eq.heating(of.feed, heater, level) / level
    heat = heat * (eq.along(of.curve, eq.PROGRESS_CURVE, 0.5) if heater == 0 else 1.0)
    K = float(np.copysign(mean(heat / loss), weights @ heat)) * scales.range / scales.levels[heater]
    T = mean(eq.along(of.curve, eq.CAPACITY_CURVE, share) / loss) * scales.step
    lags = np.exp([p.log_delay[heater], p.log_heater_lag[heater], p.log_sensor_lag[output]]).sum(axis=0)
    tau = (mean(lags) + 1) * scales.step
    unit = network.inputs.conditions[heater].unit or f"of {network.names[heater]}"
    words = (
        f"losses ≈ {number(1 / abs(K), 3)} {unit} per °C, heat capacity ≈ {number(T / abs(K), 3)} {unit} × s "
        f"per °C, time constant ≈ {number(T, 3)} s, lags ≈ {number(tau, 3)} s"
    )
    return BalanceRule(
        premises=premises,
        at={network.outputs[output]: float(f"{scales.low + scales.range * share:.3g}"), **at},
        parameters=Parameters(K, T, tau, 1.0),
        remark=_remark(network, output, parameters) if share == _TERMS["medium"] else "",
        words=words,
        _units=units,
        _gain_unit=f"°C per {unit}",
    )


def _remark(network: Network, output: int, parameters: Array) -> str:
    """What does not depend on the temperature."""
    scales, weights = network.scales, np.array([member.weight for member in network.members])
    p, of = scales.layout.named(parameters), coefficients(parameters, scales)
    found = []
    lag = float(np.exp(weights @ p.log_mass_lag[output]))
    mass = float(np.exp(weights @ p.log_coupling[output])) * lag
    if mass > _LEAST_EFFECT:
        found.append(f"a hidden mass adds {mass:.0%} to the capacity within {number(lag * scales.step, 2)} s")
    first, last = (eq.along(of.curve, eq.PROGRESS_CURVE, progress) for progress in (0.0, 1.0))
    if abs(change := float(np.expm1(weights @ np.log(last / first)))) > _LEAST_EFFECT:
        found.append(f"the heat changes by {change:+.0%} as the run proceeds")
    for i, (role, signal) in enumerate(zip(network.roles, network.inputs.conditions, strict=True)):
        low, high = (
            eq.scaled_by(p.draught[output, i], x / scales.levels[i]) for x in (signal.low, signal.high)
        )
        if role == "losses" and abs(change := float(np.expm1(weights @ np.log(high / low)))) > _LEAST_EFFECT:
            found.append(
                f"{signal.name} from {signal.low:g} to {signal.high:g} changes the losses by {change:+.0%}"
            )
        elif role == "ambient":
            found.append(f"{signal.name} makes {weights @ p.share[output, i]:.0%} of the surroundings")
    return "; ".join(found)
