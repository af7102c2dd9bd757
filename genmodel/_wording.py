"""Numbers, conditions and lists as they stand in a sentence."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

_LONGEST_NAME = 120


class HasConditions(Protocol):
    """All that wording needs of a model: its `Condition`s by name."""

    @property
    def conditions(self) -> Mapping[str, Any]: ...


def number(value: float, digits: int = 4) -> str:
    """Rounded to `digits`, without an exponent for the sizes that rigs have."""
    return f"{float(f'{value:.{digits}g}'):.12g}" if 1e-4 <= abs(value) < 1e9 else f"{value:.{digits}g}"


def percent(value: float) -> str:
    return f"{number(value, 2 if value < 99 else 3)} %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def shortened(text: str, longest: int = _LONGEST_NAME) -> str:
    """The end of a long name, which is the part that tells files apart."""
    return text if len(text) <= longest else "…" + text[1 - longest :]


def listed(items: Sequence[str], most: int = 5) -> str:
    shown = [shortened(item) for item in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def amount(condition: Any, value: float | str) -> str:
    return shortened(value) if isinstance(value, str) else f"{number(value)} {condition.unit}".rstrip()


def trained_range(condition: Any) -> str:
    if condition.categories:
        span = listed(condition.categories, 12)
    else:
        span = f"{number(condition.low, 6)} to " * condition.varies
        span += f"{number(condition.high, 6)} {condition.unit}".rstrip()
    return span if condition.varies else f"{span} only"


def operating_point(
    model: HasConditions, at: Mapping[str, float | str], *, without: str | None = None
) -> str:
    """Such as "power 17 kW, loading 90 %". Conditions that never varied say nothing, and are left out."""
    return ", ".join(
        f"{shortened(name)} {amount(condition, at[name])}"
        for name, condition in model.conditions.items()
        if name in at and name != without and (condition.varies or name == next(iter(model.conditions)))
    )


def parameter_units(model: HasConditions, input: str | None = None) -> dict[str, str]:
    unit = model.conditions[input or next(iter(model.conditions))].unit
    gain = "°C per unit" if not unit else f"°C/({unit})" if "/" in unit else f"°C/{unit}"
    return {"K": gain, "T": "s", "tau": "s", "n": ""}


def with_unit(name: str, unit: str) -> str:
    return f"{name}, {unit}" if unit else name


def unbroken(text: str) -> str:
    """With no-break spaces, which keep a number and its unit on one line."""
    return re.sub(r"(?<=\d) (?=%|°C|s\b)", "\N{NO-BREAK SPACE}", text)
