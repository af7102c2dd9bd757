"""A column of ISO time stamps, read as bytes, without an object for each."""

import re

import numpy as np
from numpy.typing import NDArray

ISO_STAMP = re.compile(rb"(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)(?:\.(\d{1,6}))?(?:Z|[+-]\d\d:\d\d)?")


def moments(stamps: NDArray[np.bytes_]) -> NDArray[np.datetime64]:
    """Read ISO stamps of one layout and one zone by position, or raise ValueError.

    numpy's own cast crashes on a bad one.
    """
    match = ISO_STAMP.fullmatch(stamps[0])
    if match is None:
        raise ValueError("no ISO stamp")
    characters = np.ascontiguousarray(stamps.view(np.uint8).reshape(stamps.size, -1).T)
    places = [range(*match.span(group)) for group in range(1, 8)]
    fixed = sorted({*range(len(characters))}.difference(*places))

    def field(positions: range, lowest: int, highest: int) -> NDArray[np.int32]:
        value = np.zeros(stamps.size, np.int32)
        for position in positions:
            digits = characters[position] - np.uint8(ord("0"))
            if digits.max() > 9:
                raise ValueError("no digit")
            value = value * 10 + digits
        if value.min() < lowest or value.max() > highest:
            raise ValueError("out of range")
        return value

    bounds = [(1, 9999), (1, 12), (1, 31), (0, 23), (0, 59), (0, 59), (0, 999_999)]
    year, month, day, hour, minute, second, fraction = (
        field(p, *b) for p, b in zip(places, bounds, strict=True)
    )
    if (characters[fixed] != characters[fixed, :1]).any():
        raise ValueError("another layout")
    # The calendar is slow, and a log has few dates: look each up once.
    starts = np.flatnonzero(np.diff(year * 512 + month * 32 + day, prepend=0))
    months = ((year[starts] - 1970) * 12 + month[starts] - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day[starts] - 1)
    if (days >= months + 1).any():
        raise ValueError("no such day")
    microseconds = np.repeat(days.astype(np.int64) * 86_400, np.diff(starts, append=stamps.size))
    microseconds += (hour * 60 + minute) * 60 + second
    microseconds *= 10**6
    microseconds += fraction * 10 ** (6 - len(places[-1]))
    return microseconds.view("datetime64[us]")
