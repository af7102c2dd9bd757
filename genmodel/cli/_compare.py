"""`genmodel compare`: four controllers on one programme."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from genmodel._errors import GenmodelError
from genmodel._wording import counted, number
from genmodel.cli._destinations import check_outputs, check_table_output
from genmodel.cli._goal_options import (
    Ambient,
    InitialTemperatures,
    PowerBefore,
    ProgrammeOption,
    given_programme,
    input_limits,
    programme_file,
    single_conditions,
    starting_temperatures,
)
from genmodel.cli._options import (
    AsCsv,
    AsJson,
    ModelFile,
    SingleConditions,
    option,
    output_option,
    plot_option,
)
from genmodel.cli._output import show, show_csv, show_json, show_paragraph, show_table, write_csv, write_plot
from genmodel.cli._reading_options import with_programme_options

if TYPE_CHECKING:
    from genmodel.control import Comparison, PIDSettings


@with_programme_options
def compare(
    model_file: ModelFile,
    words: SingleConditions = None,
    programme: ProgrammeOption = None,
    limit: Annotated[
        str | None, option(metavar="LOW:HIGH", help="The heater's range; by default as trained.")
    ] = None,
    interval: Annotated[
        float | None,
        option(metavar="SECONDS", help="Between readings; by default a fortieth of the mean time."),
    ] = None,
    noise: Annotated[
        float | None,
        option(metavar="CELSIUS", help="The sensor's standard deviation; by default as in training."),
    ] = None,
    max_sensitivity: Annotated[
        float, option(metavar="MS", help="The PIDs' limit on Ms; by default 1.6.")
    ] = 1.6,
    draws: Annotated[int, option(metavar="COUNT", help="Plausible objects to try too; by default 4.")] = 4,
    seed: Annotated[int, option(metavar="NUMBER", help="Draws other objects and other noise.")] = 0,
    initial_temperature: InitialTemperatures = None,
    power_before: PowerBefore = None,
    ambient: Ambient = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    output: Annotated[
        Path | None, output_option("Write every reading of the runs on the model as CSV.")
    ] = None,
    plot: Annotated[Path | None, plot_option("the closed loops")] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Try four controllers on a programme, on the model.

    They are a PID, a scheduled PID, a PID with the plan as feedforward, and predictive control.

    \b
    Examples:
      genmodel compare model.json loading=60 composition=0.5 --programme "30 C/min to 450, hold 10 min"
      genmodel compare model.json loading=60 composition=0.5 --programme firing.csv --plot loops.png
    """
    from genmodel.control import compare_controllers
    from genmodel.model import load

    check_table_output(output, as_json=as_json, as_csv=as_csv)
    if programme is None:
        raise GenmodelError("There is no programme to follow. Give one, as in --programme '100 C/h to 600'.")
    check_outputs({"--output": output, "--plot": plot}, [model_file, programme_file(programme)])
    model = load(model_file)
    target = given_programme(model, programme, reading)
    found = compare_controllers(
        model,
        target,
        single_conditions(model, words),
        starting_temperatures(model, initial_temperature, target),
        limits=input_limits(model, [limit] if limit else None),  # type: ignore[arg-type]
        interval=interval,
        noise=noise,
        max_sensitivity=max_sensitivity,
        draws=draws,
        power_before=power_before,
        ambient=ambient,
        seed=seed,
    )
    unit = model.conditions[model.inputs[0]].unit or "unit"
    if plot is not None:
        from genmodel.report import plot_comparison

        write_plot(plot_comparison(found), plot)
    if output is not None:
        write_csv(_readings(found, unit), output)
    law, columns = found.settings, _figures(found, unit)
    if as_json:
        settings = {"Kc": law.Kc, "Ti": law.Ti, "Td": law.Td}
        show_json(
            {
                "controllers": found.figures(),
                "interval": found.interval,
                "draws": draws,
                "settings": settings,
                "reachable": found.plan.reachable,
            }
        )
    elif as_csv:
        show_csv(columns)
    else:
        show_table(list(columns), zip(*columns.values(), strict=True))
        show()
        show_paragraph(_explanation(found, law, unit, draws))


def _figures(found: "Comparison", unit: str) -> dict[str, list[Any]]:
    headers = {
        "rms": "RMS error (°C)",
        "worst_rms": "worst RMS (°C)",
        "largest": "largest (°C)",
        "overshoot": "overshoot (°C)",
        "worst_overshoot": "worst overshoot (°C)",
        "energy": f"energy ({unit}·h)",
        "movement": f"movement ({unit})",
    }
    rows = found.figures()
    return {"controller": list(rows)} | {
        header: [float(f"{row[key] / (3600 if key == 'energy' else 1):.3g}") for row in rows.values()]
        for key, header in headers.items()
    }


def _readings(found: "Comparison", unit: str) -> dict[str, Any]:
    first = next(iter(found.runs.values()))
    columns = {"time (s)": first.time, "setpoint (°C)": first.setpoint}
    for name, run in found.runs.items():
        columns |= {f"{name} (°C)": run.temperature, f"{name} ({unit})": run.power}
    return columns


def _explanation(found: "Comparison", law: "PIDSettings", unit: str, draws: int) -> str:
    return (
        f"The worst is over the model and {counted(draws, 'plausible object')}. Movement is the sum of the "
        f"heater's changes. The sensor is read every {number(found.interval)} s. The PID has Kc "
        f"{number(law.Kc, 3)} {unit}/°C, Ti {number(law.Ti, 3)} s and Td {number(law.Td, 3)} s."
    )
