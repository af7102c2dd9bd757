"""Any controller around any plant or trained model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from genmodel._arguments import by_name, checked_number, checked_seed, folded
from genmodel._errors import GenmodelError, warn
from genmodel._types import Array
from genmodel.control._checks import finite_array
from genmodel.control._controller import Controller
from genmodel.control._predictive import PredictiveController
from genmodel.control._rigs import Rig, rig_of
from genmodel.planning import spelt

if TYPE_CHECKING:
    import pandas as pd

    from genmodel.model import Model
    from genmodel.plants import Plant


@dataclass(frozen=True, kw_only=True, eq=False)
class LoopRun:
    """A closed-loop run. `temperature` is the plant's own, and `measured` what the controller saw.

    These and the figures are for the first setpoint and the first input. `setpoints`, `temperatures` and
    `inputs` hold all of them by name.
    """

    time: Array
    setpoint: Array
    temperature: Array
    measured: Array
    power: Array
    setpoints: dict[str, Array]
    temperatures: dict[str, Array]
    inputs: dict[str, Array]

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

        columns = {
            name: getattr(self, name) for name in ("time", "setpoint", "temperature", "measured", "power")
        }
        if len(self.setpoints) > 1 or len(self.inputs) > 1:
            setpoints = {f"{name}_setpoint": values for name, values in self.setpoints.items()}
            columns |= {
                name: values
                for name, values in (self.inputs | self.temperatures | setpoints).items()
                if name not in columns
            }
        return pd.DataFrame(columns)


def closed_loop(
    plant: "Plant | Model",
    controller: Controller,
    time: ArrayLike,
    *,
    setpoint: ArrayLike | Mapping[str, ArrayLike],
    at: Mapping[str, ArrayLike] | None = None,
    power_before: float | Mapping[str, float] | None = None,
    load: ArrayLike = 0.0,
    noise: float = 0.0,
    seed: int = 0,
    inputs: Sequence[str] | None = None,
    initial_temperature: float | Mapping[str, float] | None = None,
    ambient: float | None = None,
    draw: int | None = None,
) -> LoopRun:
    """Run `controller` at each of `time` on a plant or a trained model, at rest under `power_before`.

    `setpoint`, `load` and the conditions in `at` are numbers or arrays as long as `time`. The controller
    is told the conditions and may look ahead in the setpoint. It is not told of `load`, which adds to its
    power. The sum is cut to what the plant can take. `noise` is the sensor's standard deviation in °C.

    Args:
        setpoint: a dict names the temperatures. With several, the controller is given dicts too.
        inputs: those that the controller sets; by default the main heater, or a predictive controller's own.
            With several it returns a dict, and `power_before` may be one.
        initial_temperature, ambient: for a model, as in `simulate`.
        draw: for a model, the seed of a plausible object in place of the expected one.

    Examples:
        >>> import numpy as np
        >>> from genmodel.plants import Reactor
        >>> from genmodel.control import PID, PIDSettings, closed_loop
        >>> pi = PID(PIDSettings(Kc=0.01, Ti=150), limits=(0, 25))
        >>> run = closed_loop(Reactor(), pi, np.arange(0, 4000, 10.0), setpoint=600)
        >>> round(run.temperature[-1])
        600
    """
    predictive = controller if isinstance(controller, PredictiveController) else None
    named = [inputs] if isinstance(inputs, str) else inputs or (predictive.inputs if predictive else ())
    rig = rig_of(plant, named, {"initial_temperature": initial_temperature, "ambient": ambient}, draw)
    if isinstance(controller, type) or not (hasattr(controller, "reset") and hasattr(controller, "step")):
        raise GenmodelError("controller must be an object with `reset` and `step`, such as PID(settings).")
    time = sample_times(time)
    moved = tuple(spelt("inputs", dict.fromkeys(named or rig.names[:1]), rig.names, "input"))
    conditions = uncontrolled(rig.defaults(), at, time, moved)
    before = _levels_before(rig, moved, power_before)
    load = finite_array("load", load, time.shape)

    def present(sample: int) -> dict[str, Any]:
        return {name: values.item(sample) for name, values in conditions.items()}

    rig.start(
        present(0) | before,
        before[rig.names[0]] if rig.names[0] in before else present(0).get(rig.names[0], 0.0),
    )
    outputs = tuple(rig.read())
    given = setpoint if isinstance(setpoint, Mapping) else {outputs[0]: setpoint}
    wanted = {
        name: finite_array("setpoint", x, time.shape)
        for name, x in spelt("setpoint", given, outputs, "temperature").items()
    }
    if not wanted:
        raise GenmodelError(f"setpoint names no temperature. Give one of {', '.join(outputs)}.")
    main = next(iter(wanted))
    several = isinstance(setpoint, Mapping) and (len(wanted) > 1 or predictive is not None)
    sensed = [name for name in outputs if predictive is None or name in predictive.model.outputs]
    errors = dict(zip(outputs, sensor_errors(noise, seed, (len(outputs), time.size)), strict=True))

    def told(values: Mapping[str, Any]) -> Any:
        return {name: values[name] for name in sensed if name in values} if several else values[main]

    # A plant may have conditions that the model of a predictive controller never heard of.
    unheard = set(rig.defaults()) - set(predictive.model.conditions) if predictive else set()

    def known(sample: int) -> dict[str, Any]:
        return {name: value for name, value in present(sample).items() if name not in unheard}

    level: Any = before if len(moved) > 1 else before[moved[0]]
    controller.reset(temperature=told(rig.read()), power=level, at=known(0))
    possible = np.array([rig.possible(name) for name in moved]).T
    temperatures, (levels, applied) = (
        np.empty((len(outputs), time.size)),
        np.empty((2, len(moved), time.size)),
    )
    for sample, dt in enumerate(np.diff(time, prepend=time[0])):
        if sample:
            rig.step(dt, present(sample - 1) | dict(zip(moved, applied[:, sample - 1].tolist(), strict=True)))
        read = rig.read()
        temperatures[:, sample] = list(read.values())
        programmes = {name: partial(_ahead, time[sample], time, values) for name, values in wanted.items()}
        measured = {name: value + errors[name][sample] for name, value in read.items()}
        answer = controller.step(dt, setpoint=told(programmes), measured=told(measured), at=known(sample))
        levels[:, sample] = applied[:, sample] = np.clip(_by_input(answer, moved), *possible)
        applied[0, sample] = np.clip(levels[0, sample] + load[sample], *possible[:, 0])
    for message in rig.warnings(time, conditions | dict(zip(moved, applied, strict=True))):
        warn(message)
    by_output: dict[str, Array] = dict(zip(outputs, temperatures, strict=True))
    return LoopRun(
        time=time,
        setpoint=wanted[main],
        temperature=by_output[main],
        measured=by_output[main] + errors[main],
        power=levels[0],
        setpoints=wanted,
        temperatures=by_output,
        inputs=dict(zip(moved, levels, strict=True)),
    )


def _ahead(now: float, time: Array, wanted: Array, seconds: Array) -> Array:
    return np.interp(now + seconds, time, wanted)


def _levels_before(rig: Rig, moved: tuple[str, ...], given: Any) -> dict[str, float]:
    """Of the `moved` inputs. Only the main one may rest at a level of its own without being told."""
    levels = {name: rig.before if name == rig.names[0] else max(rig.possible(name)[0], 0.0) for name in moved}
    if given is not None:
        stated = spelt(
            "power_before",
            given if isinstance(given, Mapping) else {moved[0]: given},
            moved,
            "input that is set",
        )
        levels |= {name: checked_number("power_before", value) for name, value in stated.items()}
    return levels


def _by_input(answer: Any, moved: tuple[str, ...]) -> Array:
    by_input = answer if isinstance(answer, Mapping) else {moved[0]: answer}
    if missing := [name for name in moved if name not in by_input]:
        raise GenmodelError(f"The controller gave no {missing[0]}. Return a dict with {', '.join(moved)}.")
    return finite_array("The controller's output", [by_input[name] for name in moved], (len(moved),))


def uncontrolled(
    defaults: Mapping[str, Any], at: Mapping[str, ArrayLike] | None, time: Array, controlled: tuple[str, ...]
) -> dict[str, Array]:
    """The other conditions at each of `time`, with `defaults` for those that `at` leaves out."""
    given = by_name("at", at)
    for name in controlled:
        if folded(name) in map(folded, given):
            raise GenmodelError(f"The controller sets the {name}. Remove it from `at`.")
    others = {name: value for name, value in defaults.items() if name not in controlled} | given
    return {name: _course(name, value, time) for name, value in others.items()}


def _course(name: str, value: Any, time: Array) -> Array:
    """A model's categories stay text."""
    is_text = all(isinstance(each, str) for each in np.ravel(np.asarray(value, dtype=object))[:1])
    if is_text and np.shape(value) in ((), time.shape):
        return np.broadcast_to(np.asarray(value, dtype=object), time.shape)
    return finite_array(name, value, time.shape)


def sensor_errors(noise: float, seed: int, shape: tuple[int, ...]) -> Array:
    return np.random.default_rng(checked_seed(seed)).normal(0, checked_number("noise", noise, least=0), shape)


def sample_times(time: ArrayLike) -> Array:
    seconds = finite_array("time", time)
    if seconds.ndim != 1 or seconds.size < 2 or not (np.diff(seconds) > 0).all():
        raise GenmodelError("time must be a row of at least two seconds, each later than the one before.")
    return seconds
