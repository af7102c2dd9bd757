"""What `simulate` computed, as tables, JSON, CSV and a picture."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from genmodel._wording import number, operating_point
from genmodel.cli._conditions import beside, heading
from genmodel.cli._output import show, show_json, show_table, write_plot

if TYPE_CHECKING:
    from genmodel._types import Array
    from genmodel.model import Model, Simulation

_ROWS_IN_TIME = 12
_MOST_ROWS = 50


@dataclass(frozen=True)
class Result:
    model: "Model"
    # One value for each scenario.
    points: dict[str, "Array"]
    # One value for each time.
    varying: dict[str, "Array"]
    # Always a batch, (scenarios, samples).
    simulation: "Simulation"

    @property
    def count(self) -> int:
        return len(self.simulation.temperature)

    def point(self, row: int) -> dict[str, Any]:
        return {name: values[row].item() for name, values in self.points.items()}

    def curves(self, row: Any = slice(None)) -> dict[str, "Array"]:
        return {name: getattr(self.simulation, name)[row] for name in ("temperature", "lower", "upper")}


def columns_of(result: Result) -> dict[str, Any]:
    import numpy as np

    def flat(values: Any) -> "Array":
        return np.broadcast_to(values, result.simulation.temperature.shape).ravel()

    inputs = {name: values[:, None] for name, values in result.points.items()} | result.varying
    curves: dict[str, Any] = {"time": result.simulation.time, **result.curves()}
    if result.count > 1:
        curves = {"scenario": np.arange(1, result.count + 1)[:, None], **curves}
    columns = beside({heading(result.model, name): values for name, values in inputs.items()}, curves)
    return {name: flat(columns[name]) for name in [*curves, *columns]}


def _varying(result: Result, row: int) -> dict[str, "Array"]:
    return {name: values[row] if values.ndim == 2 else values for name, values in result.varying.items()}


def show_document(result: Result, *, several: bool) -> None:
    scenarios = [
        {"conditions": result.point(row) | _varying(result, row), **result.curves(row)}
        for row in range(result.count)
    ]
    body = {"scenarios": scenarios} if several else scenarios[0]
    show_json({"time": result.simulation.time, **body, "warnings": result.simulation.warnings})


def show_course(result: Result) -> None:
    import numpy as np

    from genmodel.cli._timeline import rounded_up

    time, curves, varying = result.simulation.time, result.curves(0), _varying(result, 0)
    marks = np.arange(time[0], time[-1], rounded_up((time[-1] - time[0]) / _ROWS_IN_TIME / 1.3))
    rows = np.unique([*time.searchsorted(marks - 1e-9 * (time[-1] - time[0])), len(time) - 1])
    point = operating_point(result.model, result.point(0))
    show_table(
        ["time, s", *(heading(result.model, name) for name in varying), "temperature, °C", "90 % from", "to"],
        (
            [
                float(time[k]),
                *(v[k].item() for v in varying.values()),
                *(float(v[k]) for v in curves.values()),
            ]
            for k in rows
        ),
        title=f"At {point}:" if point else None,
        decimals=dict.fromkeys((-3, -2, -1), _decimals(result)),
    )
    peak = int(curves["temperature"].argmax())
    if 0 < peak < len(time) - 1 and curves["temperature"][peak] > curves["upper"][-1]:
        show(f"\nIt peaks at {number(curves['temperature'][peak])} °C, at {time[peak]:.10g} s.")
    if len(rows) < len(time):
        show(f"\nThese are {len(rows)} of {len(time):,} samples; --csv or -o gives all.")


def _decimals(result: Result) -> int:
    temperature = result.simulation.temperature
    span = temperature.max() - temperature.min()
    return 1 if span > 20 else 2 if span > 1 else 3


def show_ends(result: Result) -> None:
    rows = [
        [*result.point(row).values(), float(result.curves(row)["temperature"].max())]
        + [float(values[-1]) for values in result.curves(row).values()]
        for row in range(min(result.count, _MOST_ROWS))
    ]
    header = [*(heading(result.model, name) for name in result.points), "highest, °C"]
    header += [f"at {result.simulation.time[-1]:.10g} s, °C", "90 % from", "to"]
    show_table(header, rows, decimals=dict.fromkeys((-4, -3, -2, -1), _decimals(result)))
    some = f"These are {_MOST_ROWS} of {result.count:,} scenarios. " * (result.count > _MOST_ROWS)
    show(f"\n{some}--csv or -o gives every sample.")


def draw(result: Result, off_at: float | None, path: Path) -> None:
    from genmodel.report import plot_simulation

    model, power = result.model, result.varying.get("power")
    differing = [name for name, values in result.points.items() if (values != values[0]).any()]
    labels = [
        operating_point(model, {name: result.point(row)[name] for name in differing}) or "simulated"
        for row in range(result.count)
    ]
    shared = {name: value for name, value in result.point(0).items() if name not in differing}
    if power is not None and power.ndim == 2:
        power = power[0] if (power == power[0]).all() else None
    title = [operating_point(model, shared), "" if off_at is None else f"off at {off_at:g} s"]
    figure = plot_simulation(
        result.simulation,
        power=power,
        power_unit=model.conditions["power"].unit,
        labels=labels,
        title=", ".join(filter(None, title)),
    )
    write_plot(figure, path)
