"""What `simulate` computed, as tables, JSON, CSV and a picture."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from genmodel._wording import number, operating_point, shortened
from genmodel.cli._conditions import beside, heading
from genmodel.cli._output import show, show_json, show_table, write_plot

if TYPE_CHECKING:
    from genmodel._types import Array
    from genmodel.model import Model, Simulation

_ROWS_IN_TIME = 12
_MOST_ROWS = 50


@dataclass(frozen=True)
class SimulatedPoints:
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

    @property
    def several_outputs(self) -> bool:
        return len(self.model.outputs) > 1

    def curves(self, row: Any = slice(None), output: str | None = None) -> dict[str, "Array"]:
        own = self.simulation if output is None else self.simulation[output]
        return {name: getattr(own, name)[row] for name in ("temperature", "lower", "upper")}

    def all_curves(self, row: Any = slice(None)) -> dict[str, "Array"]:
        """Three for each output, named as in `Simulation.to_pandas`."""
        if not self.several_outputs:
            return self.curves(row)
        return {
            output + end: values
            for output in self.model.outputs
            for end, values in zip(("", "_lower", "_upper"), self.curves(row, output).values(), strict=True)
        }


def columns_of(result: SimulatedPoints) -> dict[str, Any]:
    import numpy as np

    def flat(values: Any) -> "Array":
        return np.broadcast_to(values, result.simulation.temperature.shape).ravel()

    inputs = {name: values[:, None] for name, values in result.points.items()} | result.varying
    curves: dict[str, Any] = {"time": result.simulation.time, **result.all_curves()}
    if result.count > 1:
        curves = {"scenario": np.arange(1, result.count + 1)[:, None], **curves}
    columns = beside({heading(result.model, name): values for name, values in inputs.items()}, curves)
    return {name: flat(columns[name]) for name in [*curves, *columns]}


def _varying(result: SimulatedPoints, row: int) -> dict[str, "Array"]:
    return {name: values[row] if values.ndim == 2 else values for name, values in result.varying.items()}


def show_document(result: SimulatedPoints, *, several: bool) -> None:
    scenarios: list[dict[str, Any]] = [
        {"conditions": result.point(row) | _varying(result, row), **result.curves(row)}
        for row in range(result.count)
    ]
    if result.several_outputs:
        for row, scenario in enumerate(scenarios):
            scenario["outputs"] = {name: result.curves(row, name) for name in result.model.outputs}
    body = {"scenarios": scenarios} if several else scenarios[0]
    show_json({"time": result.simulation.time, **body, "warnings": result.simulation.warnings})


def show_course(result: SimulatedPoints) -> None:
    import numpy as np

    from genmodel.cli._timeline import rounded_up

    time, curves, varying = result.simulation.time, result.all_curves(0), _varying(result, 0)
    marks = np.arange(time[0], time[-1], rounded_up((time[-1] - time[0]) / _ROWS_IN_TIME / 1.3))
    rows = np.unique([*time.searchsorted(marks - 1e-9 * (time[-1] - time[0])), len(time) - 1])
    point = operating_point(result.model, result.point(0))
    show_table(
        ["time, s", *(heading(result.model, name) for name in varying), *_band_headings(result, ", °C")],
        (
            [
                float(time[k]),
                *(v[k].item() for v in varying.values()),
                *(float(v[k]) for v in curves.values()),
            ]
            for k in rows
        ),
        title=f"At {point}:" if point else None,
        decimals=dict.fromkeys(range(-len(curves), 0), _decimals(result)),
    )
    for name in result.model.outputs:
        temperature, _, upper = result.curves(0, name).values()
        peak = int(temperature.argmax())
        if 0 < peak < len(time) - 1 and temperature[peak] > upper[-1]:
            subject = name if result.several_outputs else "It"
            show(f"\n{subject} peaks at {number(temperature[peak])} °C, at {time[peak]:.10g} s.")
    if len(rows) < len(time):
        show(f"\nThese are {len(rows)} of {len(time):,} samples; --csv or -o gives all.")


def _band_headings(result: SimulatedPoints, end: str) -> list[str]:
    return [text for name in result.model.outputs for text in (name + end, "90 % from", "to")]


def _decimals(result: SimulatedPoints) -> int:
    temperature = result.simulation.temperature
    span = temperature.max() - temperature.min()
    return 1 if span > 20 else 2 if span > 1 else 3


def show_ends(result: SimulatedPoints) -> None:
    header = [*(heading(result.model, name) for name in result.points), "highest, °C"]
    header += [f"at {result.simulation.time[-1]:.10g} s, °C", "90 % from", "to"]
    decimals = dict.fromkeys((-4, -3, -2, -1), _decimals(result))
    for name in result.model.outputs:
        rows = [
            [*result.point(row).values(), float(result.curves(row, name)["temperature"].max())]
            + [float(values[-1]) for values in result.curves(row, name).values()]
            for row in range(min(result.count, _MOST_ROWS))
        ]
        show_table(header, rows, title=f"{name}:" if result.several_outputs else None, decimals=decimals)
    some = f"These are {_MOST_ROWS} of {result.count:,} scenarios. " * (result.count > _MOST_ROWS)
    show(f"\n{some}--csv or -o gives every sample.")


def draw(result: SimulatedPoints, off_at: float | None, path: Path) -> None:
    import numpy as np

    from genmodel.report import plot_simulation

    model = result.model
    differing = [name for name, values in result.points.items() if (values != values[0]).any()]
    labels = [
        operating_point(model, {name: result.point(row)[name] for name in differing}) or "simulated"
        for row in range(result.count)
    ]
    shared = {name: value for name, value in result.point(0).items() if name not in differing}
    title = ", ".join(
        filter(None, [operating_point(model, shared), f"off at {off_at:g} s" if off_at else ""])
    )
    # An input that differs between the scenarios has no one course to draw.
    courses = {
        name: np.atleast_2d(values)[0]
        for name, values in result.varying.items()
        if name in model.inputs and (values == np.atleast_2d(values)[0]).all()
    }
    if model.inputs == ("power",) and not result.several_outputs:
        power, unit = courses.get("power"), model.conditions["power"].unit
        figure = plot_simulation(result.simulation, power=power, power_unit=unit, labels=labels, title=title)
    else:
        figure = _signals_figure(result, courses, labels, title)
    write_plot(figure, path)


def _signals_figure(
    result: SimulatedPoints, courses: dict[str, "Array"], labels: list[str], title: str
) -> Any:
    """A panel for each output, and a low one for each input that varies."""
    from matplotlib.figure import Figure

    from genmodel.report import plot_simulation

    model, simulation = result.model, result.simulation
    heights = [2.4] * len(model.outputs) + [1.0] * len(courses)
    figure = Figure(figsize=(8, 1 + sum(heights)), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    for axes, name in zip(panels, model.outputs, strict=False):
        plot_simulation(simulation[name], labels=labels, title=title if axes is panels[0] else None, ax=axes)
        axes.set_ylabel(f"{shortened(name, 30)}, °C", parse_math=False)
        if axes is not panels[0] and (legend := axes.get_legend()):
            legend.remove()
    for axes, (name, values) in zip(panels[len(model.outputs) :], courses.items(), strict=True):
        axes.plot(simulation.time, values, color="0.35", drawstyle="steps-post")
        axes.set_ylabel(f"{shortened(name, 14)}\n{model.conditions[name].unit}".strip(), parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("time, s")
    return figure
