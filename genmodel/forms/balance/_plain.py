"""A balance's numbers as they stand in the model file."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from genmodel._types import Array
from genmodel.forms._codec import (
    Number,
    Positive,
    Size,
    Stored,
    array_from_plain,
    arrays_from_plain,
    arrays_to_plain,
    axes_of,
    blend_from_plain,
    blend_to_plain,
    space_from_plain,
    space_to_plain,
    validated,
)
from genmodel.forms.balance._coefficients import Scales
from genmodel.forms.balance._layout import LANES
from genmodel.forms.balance._network import Member, Network
from genmodel.maps import Uncertainty

_MOST_SIGNALS = 32


class _StoredMember(Stored):
    weight: float = Field(strict=True, gt=0, le=1)
    parameters: list[Any]
    maps: list[Any]


class _StoredNetwork(Stored):
    inputs: list[Any] = Field(min_length=1, max_length=_MOST_SIGNALS)
    conditions: list[Any]
    outputs: tuple[str, ...] = Field(min_length=1, max_length=_MOST_SIGNALS)
    roles: tuple[Literal["heat", "losses", "ambient"], ...]
    step: Positive
    low: Number
    range: Positive
    levels: list[Positive]
    usual: list[Number]
    energy: Positive
    members: list[_StoredMember] = Field(min_length=1, max_length=LANES)
    uncertainties: list[Any]
    errors: list[Any]
    scatter: list[Any]
    misfit: list[Size]
    noise: list[Size]


def network_to_plain(network: Network) -> dict[str, Any]:
    scales = network.scales
    return {
        "inputs": space_to_plain(network.inputs),
        "conditions": space_to_plain(network.conditions),
        "outputs": list(network.outputs),
        "roles": list(network.roles),
        **{key: float(getattr(scales, key)) for key in ("step", "low", "range", "energy")},
        **{key: getattr(scales, key).tolist() for key in ("levels", "usual")},
        "members": [
            {"weight": m.weight, "parameters": m.parameters.tolist(), "maps": [*map(blend_to_plain, m.maps)]}
            for m in network.members
        ],
        "uncertainties": [arrays_to_plain(each) for each in network.uncertainties],
        **{key: getattr(network, key).tolist() for key in ("errors", "scatter", "misfit", "noise")},
    }


def network_from_plain(plain: Mapping[str, Any]) -> Network:
    stored = validated(_StoredNetwork, plain)
    inputs, conditions = space_from_plain(stored.inputs, "inputs"), space_from_plain(stored.conditions)
    outputs = len(stored.outputs)
    mapped = outputs if conditions.conditions else 0
    counts = dict.fromkeys(("roles", "levels", "usual"), len(stored.inputs))
    for key, count in (counts | {"misfit": outputs, "noise": outputs, "uncertainties": mapped}).items():
        if len(getattr(stored, key)) != count:
            raise ValueError(f"{key}: it must hold {count} entries")
    if abs(sum(member.weight for member in stored.members) - 1) > 1e-6:
        raise ValueError("members: their weights do not sum to 1")
    heats = np.array([role == "heat" for role in stored.roles], dtype=float)
    levels, usual = np.array(stored.levels), np.array(stored.usual)
    scales = Scales(stored.step, stored.low, stored.range, levels, usual, heats, stored.energy, outputs)

    def array(values: Any, key: str, *further: str) -> Array:
        return array_from_plain(values, (scales.layout.size, *further), {}, key)

    members = []
    for index, member in enumerate(stored.members):
        key = f"members.{index}"
        if len(member.maps) != mapped:
            raise ValueError(f"{key}.maps: it must hold {mapped} entries")
        maps = (blend_from_plain(each, conditions, f"{key}.maps.{j}") for j, each in enumerate(member.maps))
        members.append(Member(member.weight, array(member.parameters, f"{key}.parameters"), tuple(maps)))
    return Network(
        inputs=inputs,
        conditions=conditions,
        outputs=stored.outputs,
        roles=stored.roles,
        scales=scales,
        members=tuple(members),
        uncertainties=tuple(
            arrays_from_plain(Uncertainty, each, f"uncertainties.{j}", **axes_of(conditions))
            for j, each in enumerate(stored.uncertainties)
        ),
        errors=array(stored.errors, "errors", "count"),
        scatter=array(stored.scatter, "scatter", "count"),
        misfit=np.array(stored.misfit),
        noise=np.array(stored.noise),
    )
