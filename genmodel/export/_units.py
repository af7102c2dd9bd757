"""A user's unit in SI, for FMI's BaseUnit: value in SI = factor·value + offset."""

import math
import re
import unicodedata
from collections import Counter

from genmodel.runs import ABSOLUTE_ZERO

CELSIUS = "degC"

_Si = tuple[float, dict[str, int]]

_WATT, _JOULE, _PASCAL = ({"kg": 1, "m": m, "s": s} for m, s in ((2, -3), (2, -2), (-1, -2)))
_PREFIXES = {"": 1, "G": 1e9, "M": 1e6, "k": 1e3, "h": 1e2, "c": 1e-2, "m": 1e-3, "μ": 1e-6, "u": 1e-6}
_PREFIXED: dict[str, _Si] = {
    "W": (1, _WATT),
    "J": (1, _JOULE),
    "Wh": (3600, _JOULE),
    "Pa": (1, _PASCAL),
    "bar": (1e5, _PASCAL),
    "N": (1, {"kg": 1, "m": 1, "s": -2}),
    "V": (1, {**_WATT, "A": -1}),
    "A": (1, {"A": 1}),
    "Hz": (1, {"s": -1}),
    "g": (1e-3, {"kg": 1}),
    "m": (1, {"m": 1}),
    "s": (1, {"s": 1}),
    "mol": (1, {"mol": 1}),
    **dict.fromkeys(("l", "L"), (1e-3, {"m": 3})),
}
_UNITS: dict[str, _Si] = {
    **{
        prefix + symbol: (multiple * factor, exponents)
        for symbol, (factor, exponents) in _PREFIXED.items()
        for prefix, multiple in _PREFIXES.items()
    },
    "1": (1, {}),
    "%": (0.01, {}),
    "ppm": (1e-6, {}),
    "min": (60, {"s": 1}),
    "h": (3600, {"s": 1}),
    "t": (1000, {"kg": 1}),
    "lb": (0.45359237, {"kg": 1}),
    "atm": (101_325, _PASCAL),
    "psi": (6894.757293168, _PASCAL),
    "rpm": (2 * math.pi / 60, {"rad": 1, "s": -1}),
    "rad": (1, {"rad": 1}),
    "°": (math.pi / 180, {"rad": 1}),
    "Вт": (1, _WATT),
    "кВт": (1e3, _WATT),
    "кг": (1, {"kg": 1}),
    **dict.fromkeys(("K", CELSIUS), (1, {"K": 1})),
    **dict.fromkeys(("°F", "degF"), (5 / 9, {"K": 1})),
}
# Only a temperature that stands alone has an offset: in °C/min it is a difference.
_OFFSETS = {CELSIUS: -ABSOLUTE_ZERO, **dict.fromkeys(("°F", "degF"), -ABSOLUTE_ZERO - 32 * 5 / 9)}
_POWER_OF_UNIT = re.compile(r"(.+?)\^?([-−]?[1-4])?")
_MOST_FACTORS = 6


def base_unit(unit: str) -> dict[str, str] | None:
    """The attributes of BaseUnit, or None for a unit that is unknown or can be read in two ways.

    >>> base_unit("kW")
    {'kg': '1', 'm': '2', 's': '-3', 'factor': '1000'}
    """
    above, *below = unicodedata.normalize("NFKC", unit).split("/")
    parts = [(1, part) for part in re.split(r"[·*. ]+", above.strip())] + [(-1, p.strip()) for p in below]
    if len(parts) > _MOST_FACTORS:
        return None
    factor, exponents = 1.0, Counter[str]()
    for sign, part in parts:
        match = _POWER_OF_UNIT.fullmatch(part)
        if not match or match[1] not in _UNITS:
            return None
        power = sign * int((match[2] or "1").replace("−", "-"))
        factor *= _UNITS[match[1]][0] ** power
        exponents.update({base: power * own for base, own in _UNITS[match[1]][1].items()})
    numbers = {**exponents, "offset": _OFFSETS.get(unit, 0)}
    return {key: f"{value:.15g}" for key, value in numbers.items() if value} | {"factor": f"{factor:.15g}"}
