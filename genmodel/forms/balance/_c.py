"""The heat balance as C. The equations are recorded from Python, and balance.c steps them as `_state` does.

In C, the arrays of `Coefficients` lie one after the other in `of`, and those of `Variables` in `now`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from genmodel.forms.balance import _equations as eq
from genmodel.forms.balance._coefficients import begin, coefficients
from genmodel.forms.balance._form import Balance
from genmodel.forms.balance._network import Network
from genmodel.forms.balance._stepping import LONGEST_HOLD
from genmodel.forms.c import MapWriter, Part, array, assignments, defines, filled, symbols
from genmodel.maps import COORDINATES


def write(balance: Balance) -> Part:
    network, scales, members = balance.network, balance.network.scales, balance.network.members
    signals = len(network.roles)
    # The last axis, of lanes in Python, has length 1 here.
    parameters = symbols("parameters", (scales.layout.size,))[:, None]
    derived = coefficients(parameters, scales)
    first = begin(
        parameters,
        eq.Coefficients(*_cut(symbols("of", _flat(derived).shape), derived)),
        scales,
        scales.to_share(symbols("start->temperatures", (scales.outputs,)))[:, None],
        symbols("shares", (signals,))[:, None],
        symbols("start->power_before")[None] / scales.levels[0],
        scales.to_share(symbols("start->ambient")[None]),
        symbols("(double)start->warm")[None],
    )
    of, now = _flat(derived), _flat(first)
    # Its arrays are views, so `advance` leaves its results here.
    following = symbols("now", now.shape)
    eq.advance(
        eq.Variables(*(values[..., 0] for values in _cut(following, first))),
        eq.Coefficients(*(values[..., 0] for values in _cut(symbols("of", of.shape), derived))),
    )
    places = eq.Variables(*_cut(np.arange(now.size), first))
    constants = {
        "SIGNALS": signals,
        "MEMBERS": len(members),
        "PARAMETERS": scales.layout.size,
        "STEP": float(scales.step),
        "LONGEST_HOLD": float(LONGEST_HOLD),
        "LOW": float(scales.low),
        "RANGE": float(scales.range),
    }
    tables = [
        array("levels", scales.levels.astype(float)),
        array("member_weights", [float(member.weight) for member in members]),
        array("member_parameters", [member.parameters for member in members]),
        array("given_places", places.feed[:, eq.GIVEN], "int"),
        array("sensor_places", places.body[:, eq.SENSOR], "int"),
    ]
    code = filled(
        __package__,
        "balance.c",
        constants=defines(constants),
        tables="\n".join(tables),
        mapping=_mapping(network),
        coefficients=assignments({"of": of}),
        beginning=assignments({"now": now}),
        equations=assignments({"now": following}),
    )
    count = len(members)
    return Part(
        f"double phase, energy[{signals}], conditions[$CONDITIONS];\n"
        f"double of[{count}][{of.size}], now[{count}][{now.size}], behind[{count}][{scales.outputs}];",
        code,
    )


def _flat(arrays: Sequence[Any]) -> Any:
    return np.concatenate([values.ravel() for values in arrays])


def _cut(flat: Any, like: Sequence[Any]) -> list[Any]:
    pieces = np.split(flat, np.cumsum([values.size for values in like])[:-1])
    return [piece.reshape(values.shape) for piece, values in zip(pieces, like, strict=True)]


def _mapping(network: Network) -> str:
    """Defines `move`, which adds to a member's parameters what the conditions do to them."""
    head = "static void move(int member, const double *conditions, double *parameters) {"
    if not network.conditions.conditions:
        return f"{head} (void)member, (void)conditions, (void)parameters; }}"
    maps, moves, calls = MapWriter(network.conditions), network.scales.layout.moves, []
    for index, member in enumerate(network.members):
        for output, blend in enumerate(member.maps):
            maps.add(name := f"map{index}_{output}", blend)
            calls.append(f"    if (member == {index}) {name}(x, &mapped[{COORDINATES * output}]);")
    moves = moves.reshape(len(moves), -1)
    moved = symbols("parameters", moves.shape[:1]) + moves @ symbols("mapped", moves.shape[1:])
    return "\n".join(
        [
            maps.code(),
            head,
            f"    double x[WIDTH], mapped[{moves.shape[1]}] = {{0}};",
            "    encode(&conditions[SIGNALS], x);",
            *calls,
            assignments({"parameters": moved}),
            "}",
        ]
    )
