"""genmodel predict"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from genmodel._errors import GenmodelError
from genmodel._wording import number, operating_point, parameter_units, percent, with_unit
from genmodel.cli._conditions import beside, heading, operating_points
from genmodel.cli._destinations import check_outputs, check_table_output
from genmodel.cli._options import AsCsv, AsJson, ConditionWords, ModelFile, option, output_option, plot_option
from genmodel.cli._output import show, show_csv, show_json, show_table, write_csv, write_plot
from genmodel.cli._reading_options import with_table_options

if TYPE_CHECKING:
    from genmodel.dynamics import Parameters
    from genmodel.model import Model, Prediction

_NAMES = ("K", "T", "tau", "n")
_MOST_ROWS = 50


@with_table_options
def predict(
    model_file: ModelFile,
    words: ConditionWords = None,
    table: Annotated[
        Path | None, option("--table", metavar="FILE", help="A table of conditions, one row a point.")
    ] = None,
    power_before: Annotated[
        float | None,
        option(metavar="NUMBER", help="The power from which K counts; by default that of the training runs."),
    ] = None,
    input: Annotated[
        str | None,
        option(metavar="NAME", help="With several inputs, the one that steps; by default the first."),
    ] = None,
    temperature: Annotated[
        str | None,
        option(metavar="NAME", help="With several temperatures, the one to describe; by default the first."),
    ] = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    output: Annotated[Path | None, output_option("Write the parameters and their intervals as CSV.")] = None,
    plot: Annotated[Path | None, plot_option("K, T, tau and n along each condition")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Give K, T, tau and n at some conditions, with their intervals.

    \b
    Examples:
      genmodel predict model.json power=17 loading=90 composition=0.5
      genmodel predict model.json power=17 loading=90 composition=0.5 --json
      genmodel predict model.json power=10:25:4 loading=90 composition=0.5 --plot parameters.png
      genmodel predict model.json --table conditions.csv -o parameters.csv
      genmodel predict oven.json heater=60 fan=40 outdoor=5 --input fan --temperature core
    """
    from genmodel.model import load, position_of

    check_table_output(output, as_json=as_json, as_csv=as_csv)
    check_outputs({"--output": output, "--plot": plot}, [model_file, table])
    model = load(model_file)
    if output is not None and len(model.outputs) > 1 and str(output) in model.outputs:
        raise GenmodelError(
            f"--output names a file to write. To describe {output}, give --temperature {output}."
        )
    input = model.inputs[0 if input is None else position_of(input, model.inputs, "input")]
    temperature = model.outputs[
        0 if temperature is None else position_of(temperature, model.outputs, "output")
    ]
    if plot is not None and (input, temperature) != (model.inputs[0], model.outputs[0]):
        raise GenmodelError(
            "--plot draws the first input and temperature only. Leave out --input and --temperature."
        )
    units = parameter_units(model, input)
    points, count = operating_points(model, words, table, reading, {"power_before": power_before})
    at = {name: values for name, values in points.items() if name in model.conditions}
    before = points.get("power_before") if power_before is None else power_before
    prediction = model.predict(at, power_before=before, input=input, output=temperature)
    whole = prediction.integer_order()
    # Where the refit removes the delay, it leaves a rounding error in its place.
    whole = replace(whole, tau=whole.tau * (whole.tau > 1e-12 * whole.T))
    if plot is not None:
        from genmodel.report import plot_parameters

        same = {name: values[0] for name, values in at.items() if (values == values[0]).all()}
        write_plot(plot_parameters(model, at=same), plot)
    if output is not None:
        write_csv(_columns(model, points, prediction, whole), output)
    if as_json:
        documents = [_document(points, prediction, whole, row) for row in range(count)]
        shared: dict[str, Any] = {"input": input, "output": temperature, "window": prediction.window}
        shared |= {"units": units, "warnings": prediction.warnings}
        # The shape follows what was typed, not how many rows a table happens to have.
        show_json({**documents[0], **shared} if count == 1 and not table else {"points": documents, **shared})
    elif as_csv:
        show_csv(_columns(model, points, prediction, whole))
    else:
        if len(model.inputs) > 1 or len(model.outputs) > 1:
            small = input != model.inputs[0] and before is None
            show(f"From {input} to {temperature}{', for a small change' * small}.")
        (_show_point if count == 1 else _show_points)(model, at, prediction, whole, units)
        if prediction.window is not None:
            show(
                f"This is the lag chain nearest to the model's step response over "
                f"{number(prediction.window, 3)} s. It is off by {'up to ' * (count > 1)}"
                f"{percent(prediction.deviation.max())} of the rise."
            )


def _row(parameters: "Parameters", row: int) -> dict[str, Any]:
    return {name: getattr(parameters, name)[row].item() for name in _NAMES}


def _document(
    points: dict[str, Any], prediction: "Prediction", whole: "Parameters", row: int
) -> dict[str, Any]:
    return {
        "conditions": {name: values[row] for name, values in points.items()},
        **_row(prediction, row),
        "lower": _row(prediction.lower, row),
        "upper": _row(prediction.upper, row),
        "integer_order": _row(whole, row),
        "deviation": prediction.deviation[row].item(),
    }


def _columns(
    model: "Model", points: dict[str, Any], prediction: "Prediction", whole: "Parameters"
) -> dict[str, Any]:
    results = {name: getattr(prediction, name) for name in _NAMES}
    for name in _NAMES:
        results |= {f"{name}_{end}": getattr(getattr(prediction, end), name) for end in ("lower", "upper")}
    results |= {f"{name}_integer_order": getattr(whole, name) for name in _NAMES[1:]}
    if prediction.window is not None:
        results["deviation"] = prediction.deviation
    return beside({heading(model, name): values for name, values in points.items()}, results)


def _show_point(
    model: "Model", at: dict[str, Any], prediction: "Prediction", whole: "Parameters", units: dict[str, str]
) -> None:
    from genmodel.dynamics import Parameters

    sources = (prediction, prediction.lower, prediction.upper, whole)
    show(f"At {operating_point(model, {name: values[0] for name, values in at.items()})}:")
    show(f"W(s) = {Parameters(**_row(prediction, 0))}\n")
    show_table(
        ("parameter", "value", "90 % from", "to", "whole order", "unit"),
        ([name, *(_row(source, 0)[name] for source in sources), units[name]] for name in _NAMES),
    )
    show("\nT, tau and n trade off, so the curve is surer than each of them: simulate gives its band.")


def _show_points(
    model: "Model", at: dict[str, Any], prediction: "Prediction", whole: "Parameters", units: dict[str, str]
) -> None:
    count = len(prediction.K)

    def cells(row: int) -> list[Any]:
        value, lower, upper, nearest = (
            _row(source, row) for source in (prediction, prediction.lower, prediction.upper, whole)
        )
        return [
            *(values[row].item() for values in at.values()),
            *(f"{number(value[x])} ({number(lower[x], 3)} to {number(upper[x], 3)})" for x in _NAMES),
            ", ".join(number(nearest[name]) for name in _NAMES[1:]),
        ]

    header = [
        *(heading(model, name) for name in at),
        *(with_unit(*pair) for pair in units.items()),
    ]
    show_table([*header, "whole order: T, tau, n"], map(cells, range(min(count, _MOST_ROWS))))
    more = f" These are {_MOST_ROWS} of {count:,} points; --csv or -o gives all." * (count > _MOST_ROWS)
    show(f"\nThe 90 % intervals stand in brackets.{more}")
