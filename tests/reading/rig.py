"""One simulated run, which the tests write out as various programs do."""

import datetime
from typing import NamedTuple

import numpy as np

START = datetime.datetime(2025, 11, 3, 23, 55)
LEVELS = {0: 0, 8: 75, 45: 25}


class Sample(NamedTuple):
    row: int
    t: int
    c: float
    power: int
    room: float

    @property
    def f(self):
        return round(self.c * 1.8 + 32, 2)

    @property
    def epoch(self):
        return 1_762_214_100 + self.t

    @property
    def switches(self):
        return self.row in LEVELS

    @property
    def iso(self):
        return self.at("%Y-%m-%dT%H:%M:%S")

    @property
    def german(self):
        return self.at("%d.%m.%Y %H:%M:%S")

    @property
    def clock(self):
        return self.at("%H:%M:%S")

    def at(self, pattern, later=0):
        return (START + datetime.timedelta(seconds=self.t + later)).strftime(pattern)


def _simulated():
    random, celsius, level = np.random.default_rng(5), 21.0, 0
    for row in range(72):
        level = LEVELS.get(row, level)
        noise = random.normal(0, 0.08, 2).tolist()
        yield Sample(row, 10 * row, round(celsius + noise[0], 1), level, round(22.5 + noise[1], 1))
        celsius += (21 + 0.9 * level - celsius) * 0.07


RUN = list(_simulated())


def lines(header, line, footer=""):
    """Join what `line` gives for each sample, passing over None."""
    return "".join(f"{text}\n" for text in [header, *map(line, RUN), footer] if text)


def comma(number):
    return str(number).replace(".", ",")
