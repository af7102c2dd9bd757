"""Small SVG charts for the report.

A report holds a hundred of them. Drawn by matplotlib, they would take seconds and megabytes, could not follow
the page's colours, and would not be safe to draw from a server's threads.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from genmodel._types import Array
from genmodel._wording import number, shortened
from genmodel.report._markup import Markup, tag

_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 14, 8, 36
_LETTER_WIDTH = 6


def padded(values: ArrayLike, margin: float = 0.05) -> tuple[float, float]:
    """A range around `values` that is never empty."""
    low, high = float(np.min(values)), float(np.max(values))
    size = max(abs(low), abs(high))
    room = margin * (high - low) if high - low > 1e-6 * size else 0.05 * size or 1.0
    return low - room, high + room


def round_ticks(low: float, high: float, most: int = 5) -> list[float]:
    """Multiples of 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(decade * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (decade * factor) <= most)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


@dataclass(frozen=True)
class Chart:
    """The frame of a chart. Its methods turn data into marks, and `svg` puts the axes around them.

    With `categories`, x counts them from 0. Marks beyond the frame are drawn on its edge.
    """

    x_range: tuple[float, float]
    y_range: tuple[float, float]
    x_label: str
    categories: Sequence[str] = ()
    width: int = 330
    height: int = 200

    def line(self, x: ArrayLike, y: ArrayLike, kind: str) -> Markup:
        return tag("polyline", points=" ".join(self._points(x, y)), class_=kind)

    def area(self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, kind: str) -> Markup:
        outline = self._points(x, lower) + self._points(x, upper)[::-1]
        return tag("polygon", points=" ".join(outline), class_=kind)

    def dots(self, x: ArrayLike, y: ArrayLike, kind: str) -> Markup:
        """Strokes of no length with round caps, which take a third of the bytes of circles."""
        return tag("path", d="".join(f"M{point}h0" for point in self._points(x, y)), class_=kind)

    def svg(self, *marks: object, description: str) -> Markup:
        right, floor = self.width - _RIGHT, self.height - _BOTTOM
        levels = round_ticks(*self.y_range)
        axes = [tag("path", d="".join(f"M{_LEFT} {y:.1f}H{right}" for y in self._y(levels)), class_="grid")]
        axes += [
            tag("text", _tick(level), x=_LEFT - 5, y=f"{y + 3.5:.1f}", class_="end")
            for level, y in zip(levels, self._y(levels), strict=True)
        ]
        places, labels = self._x_ticks()
        across = self._x(places)
        notches = "".join(f"M{x:.1f} {floor}v4" for x in across)
        axes.append(tag("path", d=f"M{_LEFT} {floor}H{right}{notches}", class_="axis"))
        axes += [
            tag("text", text, x=f"{x:.1f}", y=floor + 15) for text, x in zip(labels, across, strict=True)
        ]
        label = shortened(self.x_label, (right - _LEFT) // _LETTER_WIDTH)
        axes.append(tag("text", label, x=(_LEFT + right) // 2, y=self.height - 5))
        box = f"0 0 {self.width} {self.height}"
        return tag("svg", axes, marks, viewBox=box, role="img", aria_label=description)

    def _x_ticks(self) -> tuple[Sequence[float], list[str]]:
        if not self.categories:
            places = round_ticks(*self.x_range)
            return places, [_tick(place) for place in places]
        shown = range(0, len(self.categories), math.ceil(len(self.categories) / 6))
        letters = max((self.width - _LEFT - _RIGHT) // _LETTER_WIDTH // len(shown), 3)
        return shown, [shortened(self.categories[index], letters) for index in shown]

    def _x(self, values: ArrayLike) -> Array:
        return np.interp(np.asarray(values, float), self.x_range, (_LEFT, self.width - _RIGHT))

    def _y(self, values: ArrayLike) -> Array:
        return np.interp(np.asarray(values, float), self.y_range, (self.height - _BOTTOM, _TOP))

    def _points(self, x: ArrayLike, y: ArrayLike) -> list[str]:
        return [f"{a:.1f},{b:.1f}" for a, b in zip(self._x(x).tolist(), self._y(y).tolist(), strict=True)]


def _tick(value: float) -> str:
    text = number(value, 6)
    return text if len(text) <= 6 else f"{value:.3g}".replace("e+0", "e").replace("e-0", "e-")
