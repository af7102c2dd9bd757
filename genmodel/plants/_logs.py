"""Simulated logs of ordinary operation: a plant under its controllers, with several inputs and temperatures.

A step of most plants costs little more for many runs than for one. So a long log is cut into stretches that
are simulated side by side. Each begins a settling time early, under the same setpoints, disturbances and
noise as its predecessor, and has therefore joined that one's path where its own samples begin.
"""

import math
import os
from pathlib import Path

import numpy as np

from genmodel._arguments import checked_seed, require
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.plants._folders import with_unit, write_folder
from genmodel.plants._logger import MAX_SAMPLES, checked_noise, logged, origin, setting_decimals, time_axis
from genmodel.plants._operation import Loop, Operation
from genmodel.plants._plant import Plant
from genmodel.reading import csv_text
from genmodel.runs import Campaign, Run, Signals

LOG_FILE = "log.csv"

_ADVICE = """\
To use a log of your own, give it a column of times, one for each input and one for each temperature. Then run

    {command}
"""


def generate_log(
    plant: Plant,
    *,
    duration: float | None = None,
    interval: float | None = None,
    noise: float | None = None,
    seed: int = 0,
) -> Campaign:
    """One log of `plant` in ordinary operation, as a campaign of one run with `Signals`.

    `duration` and `interval` (s) and `noise` (standard deviation in °C) default to the plant's own. Where the
    interval is longer than the controllers' period, an input is logged as its mean over the interval.

    Examples:
        >>> from genmodel.plants import Oven, generate_log
        >>> log = generate_log(Oven(), duration=3600)
        >>> log.inputs, log.outputs
        (('front_heater', 'rear_heater', 'fan', 'outdoor'), ('front', 'rear', 'load'))
    """
    require("plant", plant, Plant, "one from genmodel.plants, such as Oven()")
    if (operation := plant._operation) is None:
        raise GenmodelError(
            f"{type(plant).__name__} has no ordinary operation to log. Take the oven, the heat exchanger or "
            "the column, or generate a campaign of steps."
        )
    noise, seed = checked_noise(plant, noise), checked_seed(seed)
    interval = operation.period if interval is None else interval
    time = time_axis(operation.duration if duration is None else duration, interval)
    per_sample = math.ceil(interval / operation.period - 1e-9)
    dt = interval / per_sample
    if time.size * per_sample + operation.settling / dt > MAX_SAMPLES:
        raise GenmodelError(
            f"A log of {time[-1]:g} s, with {operation.settling:g} s to settle before it, takes more than "
            f"{MAX_SAMPLES:,} steps of {dt:g} s. Ask for a shorter log, or an interval of "
            f"{operation.period:g} s."
        )
    applied, read = _operate(plant, operation, time.size * per_sample, dt, noise, seed)
    names = {name: name for name in applied if name not in operation.unlogged}
    names["power"] = operation.power_logged_as
    inputs = {
        shown: applied[name].reshape(-1, per_sample).mean(axis=1).round(_decimals(plant, name))
        for name, shown in names.items()
    }
    outputs = {name: logged(values[::per_sample], noise) for name, values in read.items()}
    return Campaign(
        [Run(LOG_FILE, Signals(time, inputs, outputs, name=LOG_FILE))],
        units={shown: unit for name, shown in names.items() if (unit := plant.conditions[name].unit)},
        notes=[origin(plant, seed, noise)],
        roles={names[name]: role for name, role in operation.roles.items()},
    )


def write_log(log: Campaign, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a generated log as log.csv and SIMULATED.md, and return the path of log.csv.

    Where one of these files exists with other content, nothing is written unless `overwrite` is set.
    """
    require("log", log, Campaign, "what `generate_log` returns")
    if len(log) != 1:
        raise GenmodelError(f"The campaign has {len(log)} runs, and a log is one. Use `write_campaign`.")
    signals = log.runs[0].signals
    columns = {
        "time (s)": signals.time,
        **{with_unit(name, log.units): values for name, values in signals.inputs.items()},
        **{f"{name} (°C)": values for name, values in signals.outputs.items()},
    }
    advice = _ADVICE.format(command=f"genmodel train {LOG_FILE} {signal_options(log)} -o model.json")
    write_folder(folder, {LOG_FILE: csv_text(columns)}, log.notes, advice, overwrite=overwrite)
    return Path(folder, LOG_FILE)


def signal_options(log: Campaign) -> str:
    """The options with which `genmodel train` reads the log."""
    ambient = "".join(f" --ambient {name}" for name, role in log.roles.items() if role == "ambient")
    return f"--inputs {','.join(log.inputs)} --outputs {','.join(log.outputs)}{ambient}"


def _decimals(plant: Plant, name: str) -> int:
    return setting_decimals(*plant.conditions[name].usual) + 1


def _operate(
    plant: Plant, operation: Operation, steps: int, dt: float, noise: float, seed: int
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The inputs and the noisy readings, each (steps,)."""
    early = math.ceil(operation.settling / dt)
    stretches = min(max(2 * steps // early, 1), operation.side_by_side)
    length = math.ceil(steps / stretches)
    clock = dt * np.arange(-early, stretches * length)
    loops = {name: mover for name, mover in operation.inputs.items() if isinstance(mover, Loop)}
    # Of a controlled input, its setpoint.
    given = {
        name: (mover.setpoint if isinstance(mover, Loop) else mover).draw(clock, _random(seed, 0, index))
        for index, (name, mover) in enumerate(operation.inputs.items())
    }
    for name in given.keys() - loops.keys():
        given[name] = given[name].clip(*plant.conditions[name].possible).round(_decimals(plant, name))
    at = plant._inputs({"power": np.full(stretches, plant.conditions["power"].nominal)})
    state, integrals = plant._rest(at), {name: at[name] for name in loops}
    errors = {
        name: _random(seed, 1, index).normal(0, noise, clock.size)
        for index, name in enumerate(plant.readings(state))
    }
    applied, read = ({name: np.empty((stretches, length)) for name in names} for names in (given, errors))
    for step in range(early + length):
        now = slice(step, step + stretches * length, length)
        readings = {name: value + errors[name][now] for name, value in plant.readings(state).items()}
        at |= {name: values[now] for name, values in given.items()}
        for name, loop in loops.items():
            wanted, integrals[name] = loop.act(at[name] - readings[loop.output], integrals[name], dt)
            at[name] = wanted.round(_decimals(plant, name))
        if step >= early:
            for log, values in ((applied, at), (read, readings)):
                for name, column in log.items():
                    column[:, step - early] = values[name]
        state = plant._advance(state, dt, at)
    return (
        {name: values.ravel()[:steps] for name, values in applied.items()},
        {name: values.ravel()[:steps] for name, values in read.items()},
    )


def _random(seed: int, kind: int, signal: int) -> np.random.Generator:
    """A stream for each signal, so that a longer log begins as a shorter one does."""
    return np.random.default_rng([seed, kind, signal])
