"""Any controller around any plant."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from genmodel._arguments import by_name, checked_number, checked_seed, require
from genmodel._errors import GenmodelError
from genmodel._types import Array
from genmodel.control._checks import finite_array
from genmodel.control._controller import Controller

if TYPE_CHECKING:
    import pandas as pd

    from genmodel.plants import Plant


@dataclass(frozen=True, kw_only=True, eq=False)
class LoopRun:
    """A closed-loop run. `temperature` is the plant's own, and `measured` what the controller saw."""

    time: Array
    setpoint: Array
    temperature: Array
    measured: Array
    power: Array

    @property
    def iae(self) -> float:
        """The integral absolute error in °C·s."""
        error = np.abs(self.setpoint - self.temperature)
        return float((error[1:] + error[:-1]) @ np.diff(self.time) / 2)

    @property
    def overshoot(self) -> float:
        """How many °C the temperature passes the setpoint that lies farthest from its start."""
        asked, reached = self.setpoint - self.temperature[0], self.temperature - self.temperature[0]
        farthest = asked[np.abs(asked).argmax()]
        return float(max((reached if farthest >= 0 else -reached).max() - abs(farthest), 0.0))

    @property
    def energy(self) -> float:
        """The integral of the power, in its unit times s."""
        return float(self.power[:-1] @ np.diff(self.time))

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({field.name: getattr(self, field.name) for field in fields(self)})


def closed_loop(
    plant: "Plant",
    controller: Controller,
    time: ArrayLike,
    *,
    setpoint: ArrayLike,
    at: Mapping[str, ArrayLike] | None = None,
    power_before: float | None = None,
    load: ArrayLike = 0.0,
    noise: float = 0.0,
    seed: int = 0,
) -> LoopRun:
    """Run `controller` at each of `time` on `plant`, which starts at rest under `power_before`.

    `setpoint`, `load` and the conditions in `at` are numbers or arrays as long as `time`. The controller
    is told the conditions and may look ahead in the setpoint. It is not told of `load`, which adds to its
    power. The sum is cut to what the plant can take. `noise` is the sensor's standard deviation in °C.
    """
    from genmodel.plants import Plant

    require("plant", plant, Plant, "one from genmodel.plants, such as Reactor()")
    if isinstance(controller, type) or not (hasattr(controller, "reset") and hasattr(controller, "step")):
        raise GenmodelError("controller must be an object with `reset` and `step`, such as PID(settings).")
    time = sample_times(time)
    wanted, load = finite_array("setpoint", setpoint, time.shape), finite_array("load", load, time.shape)
    conditions = uncontrolled(plant, at, time, ("power",))
    errors = sensor_errors(noise, seed, time.shape)
    before = plant.power_before if power_before is None else power_before
    least, most = plant.conditions["power"].possible

    now = {name: float(values[0]) for name, values in conditions.items()}
    state = plant.init(now, power_before=before)
    controller.reset(temperature=float(plant.temperature(state)), power=before, at=now)
    temperature, power = np.empty((2, time.size))
    for sample, dt in enumerate(np.diff(time, prepend=time[0])):
        if sample:
            applied = min(max(power[sample - 1] + load[sample - 1], least), most)
            state = plant.step(state, dt, {**now, "power": applied})
        now = {name: float(values[sample]) for name, values in conditions.items()}
        temperature[sample] = plant.temperature(state)

        def programme(ahead: Array, present: float = time[sample]) -> Array:
            return np.interp(present + ahead, time, wanted)

        measured = temperature[sample] + errors[sample]
        power[sample] = min(
            max(controller.step(dt, setpoint=programme, measured=measured, at=now), least), most
        )
    return LoopRun(
        time=time, setpoint=wanted, temperature=temperature, measured=temperature + errors, power=power
    )


def uncontrolled(
    plant: "Plant", at: Mapping[str, ArrayLike] | None, time: Array, controlled: tuple[str, ...]
) -> dict[str, Array]:
    """The plant's other conditions at each of `time`; nominal where `at` leaves them out."""
    given = by_name("at", at)
    for name in controlled:
        if name in given:
            raise GenmodelError(f"The controller sets the {name}. Remove it from `at`.")
    nominal = {name: item.nominal for name, item in plant.conditions.items() if name not in controlled}
    return {name: finite_array(name, value, time.shape) for name, value in (nominal | given).items()}


def sensor_errors(noise: float, seed: int, shape: tuple[int, ...]) -> Array:
    return np.random.default_rng(checked_seed(seed)).normal(0, checked_number("noise", noise, least=0), shape)


def sample_times(time: ArrayLike) -> Array:
    seconds = finite_array("time", time)
    if seconds.ndim != 1 or seconds.size < 2 or not (np.diff(seconds) > 0).all():
        raise GenmodelError("time must be a row of at least two seconds, each later than the one before.")
    return seconds
