"""The heat balance as a form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from genmodel._types import Array
from genmodel.forms._band import misfit_scale
from genmodel.forms._protocol import Scenarios, Signature, Start
from genmodel.forms.balance._course import Course, started
from genmodel.forms.balance._history import run_offsets
from genmodel.forms.balance._network import Network
from genmodel.forms.balance._plain import network_from_plain, network_to_plain
from genmodel.forms.balance._rules import rule_sets
from genmodel.forms.balance._state import BalanceState, mean_of, restored
from genmodel.maps import RuleSet

_SCENARIOS_AT_ONCE = 256
_SAMPLES_AT_ONCE = 4_000_000
# Where conditions change during a run, the errors' covariance is the mean of that at so many moments.
_MOMENTS_FOR_COVARIANCE = 8


@dataclass(frozen=True, eq=False)
class Balance:
    name: ClassVar[str] = "balance"

    network: Network

    @property
    def signature(self) -> Signature:
        network = self.network
        conditions = network.inputs.conditions + network.conditions.conditions
        return Signature.of(conditions, len(network.roles), len(network.outputs))

    @property
    def misfit(self) -> Array:
        return self.network.misfit

    def _courses(self, scenarios: Scenarios, *, band: bool) -> Iterator[tuple[Scenarios, Course]]:
        offsets = run_offsets(self.network, scenarios)
        size = int(np.clip(_SAMPLES_AT_ONCE // len(scenarios.time), 1, _SCENARIOS_AT_ONCE))
        for first in range(0, scenarios.count, size):
            part = scenarios.part(slice(first, first + size))
            yield part, started(self.network, part, offsets, band=band)

    def temperatures(self, scenarios: Scenarios) -> Array:
        parts = [
            course.onward(part.time, part.conditions, part.count, partial(mean_of, self.network))[0]
            for part, course in self._courses(scenarios, band=False)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def variance(self, scenarios: Scenarios) -> Array:
        return np.concatenate([self._variance(*each) for each in self._courses(scenarios, band=True)])

    def _variance(self, scenarios: Scenarios, course: Course) -> Array:
        network = self.network
        values = network.split(scenarios.conditions)[1]
        moments = np.unique(np.linspace(0, values.shape[2] - 1, _MOMENTS_FOR_COVARIANCE).astype(int))
        covariance = np.mean([network.covariances(values[..., moment]) for moment in moments], axis=0)
        readout = network.readout[:, 1:] @ np.linalg.cholesky(covariance)

        def read(sensors: Array) -> Array:
            sensors = sensors.transpose(2, 1, 0, 3)
            return np.stack(
                [sensors @ network.readout[:, 0], ((sensors @ readout[:, None]) ** 2).sum(axis=-1)]
            )

        rise, variance = course.onward(scenarios.time, scenarios.conditions, scenarios.count, read)
        return variance + (network.misfit[:, None] * misfit_scale(rise - rise[..., :1])) ** 2

    def rules(self) -> tuple[RuleSet, ...]:
        return rule_sets(self.network)

    def __str__(self) -> str:
        members = self.network.members
        families = dict.fromkeys(part.family for m in members for each in m.maps for _, part in each.parts)
        mean = f", the mean of {len(members)} structures" if len(members) > 1 else ""
        return f"heat balance{mean}" + (f", mapped by {', '.join(families)}" if families else "")

    def start(self, start: Start) -> BalanceState:
        course = started(self.network, Scenarios.of(start, self.network.names), band=True)
        return BalanceState(course, list(start.conditions[len(self.network.roles) :]))

    def restore(self, plain: Mapping[str, Any]) -> BalanceState:
        return restored(self.network, plain)

    def to_plain(self) -> dict[str, Any]:
        return network_to_plain(self.network)

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Self:
        return cls(network_from_plain(plain))
