"""A programme: the temperatures wanted, as segments or as points in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from genmodel._arguments import checked_number
from genmodel._errors import GenmodelError
from genmodel._types import Array

ABSOLUTE_ZERO = -273.15
MAX_SEGMENTS = 200


@dataclass(frozen=True)
class Segment:
    """Go to `target` in °C, and `hold` it for so many s. A target of None stays where the last one ended.

    The way there is a straight ramp, at `rate` in °C/s or in `duration` s. With `within` it is free, and only
    has to end after that many s. With none of the three it is as fast as the limits allow.
    """

    target: float | None
    rate: float | None = field(default=None, kw_only=True)
    duration: float | None = field(default=None, kw_only=True)
    within: float | None = field(default=None, kw_only=True)
    hold: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        ways = {name: getattr(self, name) for name in ("rate", "duration", "within")}
        given = {name: checked_number(f"The {name}", x, above=0) for name, x in ways.items() if x is not None}
        if len(given) > 1:
            raise GenmodelError(f"A segment has both a {' and a '.join(given)}. Give one of them.")
        if self.target is not None:
            given["target"] = checked_number("The target", self.target, least=ABSOLUTE_ZERO)
        elif given:
            raise GenmodelError("A ramp has no target. Give the temperature at which it ends.")
        self.__dict__.update(given, hold=checked_number("The hold", self.hold, least=0))

    @property
    def is_fastest(self) -> bool:
        return self.target is not None and (self.rate, self.duration, self.within) == (None, None, None)


@dataclass(frozen=True, eq=False)
class Programme:
    """Either `segments` for the first temperature, or `points` that straight lines join.

    `points` gives (times in s, temperatures in °C) under each column's name. Before the first point and after
    the last, any temperature will do. Get a programme from `parse_programme` or `read_programme`.
    """

    segments: Sequence[Segment] = ()
    points: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.segments, Sequence) or not all(isinstance(s, Segment) for s in self.segments):
            raise GenmodelError("A programme takes a list of Segments. For text, call parse_programme.")
        if bool(self.segments) == bool(self.points):
            raise GenmodelError("A programme needs either segments or points. Give one of the two.")
        if len(self.segments) > MAX_SEGMENTS:
            raise GenmodelError(
                f"The programme has {len(self.segments):,} segments. Give {MAX_SEGMENTS} at most."
            )
        self.__dict__["segments"] = tuple(self.segments)
