"""Simulated logs as a logger leaves them: without a run table, and with columns that raise questions."""

import numpy as np

from tests.two_masses import TIME, plate

PLUNGE_SECONDS = 150


def raw_log(power, load=1.0, *, plunge=False, mark="."):
    """Two probes in °F, of which the second is on the plate. The power is not logged."""
    random = np.random.default_rng(round(10 * power * load))
    celsius = plate(power, load=load)
    if plunge:
        cooling = 20 + 60 * np.exp(-np.arange(0, PLUNGE_SECONDS, 5) / 25)
        celsius = np.concatenate([cooling, celsius])[: TIME.size]
    probes = [1.8 * x + 32 + random.normal(0, 0.1, TIME.size) for x in (20 + 0.2 * (celsius - 20), celsius)]
    rows = (f"{t:g};{a:.2f};{b:.2f}".replace(".", mark) for t, a, b in zip(TIME, *probes, strict=True))
    return "\n".join(["time;T1;T2", *rows, ""])


def operation_log(rows=400):
    """Two heaters that switch, the room, and two temperatures."""
    time, random = 5.0 * np.arange(rows), np.random.default_rng(0)
    left, right = (np.repeat(random.uniform(0, 40, rows // 25 + 1).round(), 25)[:rows] for _ in range(2))
    wall, core = (
        plate(power, time=time) + random.normal(0, 0.1, rows)
        for power in (left + right / 4, right + left / 4)
    )
    columns = zip(time, left, right, 20 + np.sin(time / 500), wall, core, strict=True)
    lines = (",".join(f"{value:.6g}" for value in row) for row in columns)
    return "\n".join(["time (s),left (W),right (W),room (°C),wall (°C),core (°C)", *lines, ""])
