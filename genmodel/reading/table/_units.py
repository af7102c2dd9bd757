"""Units as headers spell them."""

import re
from functools import lru_cache

from genmodel._types import Array
from genmodel.reading.table._vocabulary import fold

_SECONDS = {
    word: seconds
    for seconds, listing in {
        1e-9: "ns nanosecond nanoseconds",
        1e-6: "us µs usec micros microsecond microseconds мкс",
        1e-3: "ms msec msecs millis millisec millisecond milliseconds millisekunden мс",
        1.0: "s sec secs second seconds sek sekunde sekunden sekundy seconde secondes seconden seg segundos "
        "secondi с сек секунд секунды секунди",
        60.0: "min mins minute minutes minuten minutos minuti minuty mn мин минут минуты хв хвилин хвилини",
        3600.0: "h hh hr hrs hour hours std stunde stunden heures horas ore uur godz "
        "ч час часы часов год годин",
        86400.0: "d day days tage jours días giorni сут сутки дни дні діб",
    }.items()
    for word in fold(listing).split()
}
# The degree sign is often spelt out, or mangled by a wrong code page.
_DEGREE = (
    r"(?:a?°|deg(?:re+s?)?|grad(?:os?|i|en|er|e)?|graus?|stopni\w*|stupn\w*|derece"
    r"|град(?:ус\w*)?|i¿1⁄2|[?\ufffdøo*^¡>'∞])"
)
_SCALES = {
    scale: re.compile(rf"(?:{_DEGREE}[\s._]*)?(?:{names})\s?°?")
    for scale, names in {
        "°C": r"c|с|celsius|celcius|centigrade|цельси\w+|цельсі\w+",
        "°F": r"f|fah?renh?eit",
        "K": r"k|к|kelvins?|кельв\w+",
    }.items()
}
_WATTS = {"µW": 1e-6, "μW": 1e-6, "mW": 1e-3, "W": 1.0, "kW": 1e3, "MW": 1e6, "мВт": 1e-3, "МВт": 1e6}
_WATTS_IN_ANY_CASE = {"w": 1.0, "watt": 1.0, "watts": 1.0, "вт": 1.0, "kw": 1e3, "квт": 1e3}
_OTHER = re.compile(
    r"%(?: ?rh)?|rh|percent|pct|[mkμu]?(?:v|a|g|l|m|j|pa|bar|hz|wh|ohms?|ω|mol)|volts?|amps?|cm|hpa|psi|rpm"
    r"|ppm|lx|lux|wt ?%|vol ?%|в|а|кг|г|л|мл|мм|м"
)


@lru_cache(maxsize=1024)
def seconds_per(unit: str) -> float | None:
    """Return the seconds in one `unit`, or None where it is no unit of time."""
    return _SECONDS.get(fold(unit).rstrip("."))


@lru_cache(maxsize=1024)
def temperature_scale(unit: str) -> str:
    """Return "°C", "°F" or "K", or "" where `unit` is none of them."""
    folded = fold(unit)
    return next((scale for scale, pattern in _SCALES.items() if pattern.fullmatch(folded)), "")


def to_celsius(values: Array, scale: str) -> Array:
    """Convert from `scale`, as `temperature_scale` spells it."""
    if scale == "°F":
        return (values - 32) / 1.8
    return values - 273.15 if scale == "K" else values


def watts_per(unit: str) -> float | None:
    """Return the watts in one `unit`, or None where it is no unit of power."""
    return _WATTS.get(unit) or _WATTS_IN_ANY_CASE.get(fold(unit))


def usual_spelling(power_unit: str) -> str:
    """Return "kW" for "KW" or "kw", so that two tables of one rig agree on the unit."""
    return {"w": "W", "kw": "kW"}.get(fold(power_unit).replace(" ", ""), power_unit)


def conversion(unit: str, target: str) -> float | None:
    """Return the factor from `unit` to `target`: 1 where either is not stated, None where there is none."""
    if not unit or not target:
        return 1.0
    for size in (watts_per, seconds_per):
        ours, theirs = size(unit), size(target)
        if ours and theirs:
            return ours / theirs
    same_scale = temperature_scale(unit) and temperature_scale(unit) == temperature_scale(target)
    spellings = {re.sub("percent|pct", "%", fold(text)).replace(" ", "") for text in (unit, target)}
    return 1.0 if same_scale or len(spellings) == 1 else None


@lru_cache(maxsize=1024)
def is_unit(text: str) -> bool:
    """Tell whether `text` is a familiar unit, or a quotient of them such as kW/m²."""
    if not text or len(text) > 24:
        return False
    if temperature_scale(text):
        return True
    factors = [re.sub(r"(?<=[^\W\d])\^?[23]$", "", part.strip()) for part in fold(text).split("/")]
    return all(
        seconds_per(part)
        or watts_per(part)
        or temperature_scale(part)
        or part == "mw"
        or _OTHER.fullmatch(part)
        for part in factors
    )
