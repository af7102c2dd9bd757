"""genmodel evaluate"""

from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from genmodel.cli._destinations import campaign_files, check_outputs, check_table_output
from genmodel.cli._learning._findings import run_columns, short_name, show_runs, show_verdict, skipped
from genmodel.cli._options import AsCsv, AsJson, Jobs, ModelFile, Report, option, output_option, plot_option
from genmodel.cli._output import say, show, show_csv, show_json, write_csv, write_plot
from genmodel.cli._reading_options import with_campaign_options

if TYPE_CHECKING:
    from genmodel.model import Model
    from genmodel.report import Verdict
    from genmodel.training import EvaluatedRun, Evaluation

_HEADERS = {"error": "error, %", "rms": "RMS, °C", "coverage": "in band, %", "band": "band, ± %"}
_FIELDS = (*_HEADERS, "faulty_samples", "trained_on", "replicate")


@with_campaign_options
def evaluate(
    model_file: ModelFile,
    file: Annotated[Path, typer.Argument(metavar="RUNS", help="A table of runs, as for train.")],
    leave_out: Annotated[
        str | None,
        option(
            metavar="COLUMN",
            help="Group the runs by this column. Train anew without each group, and judge on it.",
        ),
    ] = None,
    report: Report = None,
    plot: Annotated[Path | None, plot_option("the runs against their simulations")] = None,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
    output: Annotated[Path | None, output_option("Write each run's figures as CSV.")] = None,
    n_jobs: Jobs = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Check a model against measured runs.

    Each run is simulated from its conditions and logged inputs. Its error is the RMS deviation in percent
    of its temperature span. Use runs that the model was not trained on.

    \b
    Examples:
      genmodel evaluate model.json new-runs.csv --report check.html
      genmodel evaluate model.json new-runs.csv --plot check.png -o errors.csv
      genmodel evaluate model.json runs.csv --leave-out loading
    """
    from genmodel import training
    from genmodel.model import load
    from genmodel.reading import read_campaign
    from genmodel.report import plot_runs, verdict, write_report

    check_table_output(output, as_json=as_json, as_csv=as_csv)
    outputs = {"--output": output, "--report": report, "--plot": plot}
    check_outputs(outputs, [model_file, file])
    model = load(model_file)
    campaign = read_campaign(file, **_signals_of(model, reading) | reading)
    check_outputs(outputs, campaign_files(campaign))
    say(str(campaign))
    evaluation = training.evaluate(model, campaign, leave_out=leave_out, n_jobs=n_jobs)
    columns = run_columns(model, evaluation.runs, _FIELDS if leave_out is None else (*_FIELDS, "group"))
    if output is not None:
        write_csv(columns, output)
    if report is not None:
        title = f"{model_file.name} against {short_name(file)}"
        say(f"Wrote {write_report(model, report, evaluation=evaluation, title=title)}")
    if plot is not None:
        write_plot(plot_runs(model, evaluation=evaluation), plot)
    if as_json:
        show_json(_document(evaluation, verdict(model, evaluation=evaluation)))
    elif as_csv:
        show_csv(columns)
    else:
        show()
        show_verdict(verdict(model, evaluation=evaluation))
        show()
        show_runs(model, evaluation.runs, _HEADERS, {run.name: _remark(run) for run in evaluation.runs})


def _signals_of(model: "Model", reading: dict[str, Any]) -> dict[str, Any]:
    """The columns to read unless the user names others: those that the model was trained on."""
    single = (model.inputs, model.outputs) == (("power",), ("temperature",))
    if single or reading.keys() & {"power", "temperature"}:
        return {}
    return {"inputs": list(model.inputs), "outputs": list(model.outputs)}


def _remark(run: "EvaluatedRun") -> str:
    remarks = {
        f"group {run.group}": run.group is not None,
        "trained on": run.trained_on,
        "replicate": run.replicate,
        "outside the range": run.warnings,
        f"{run.faulty_samples} faulty sample{'s' * (run.faulty_samples > 1)}": run.faulty_samples,
    }
    return ", ".join(remark for remark, holds in remarks.items() if holds)


def _document(evaluation: "Evaluation", verdict: "Verdict") -> dict[str, Any]:
    return {
        "grade": evaluation.grade,
        "verdict": asdict(verdict),
        "error": evaluation.error,
        "coverage": evaluation.coverage,
        "band": evaluation.band,
        "output_errors": evaluation.output_errors,
        "runs": [
            {field.name: getattr(run, field.name) for field in fields(run) if "sketch" not in field.name}
            for run in evaluation.runs
        ],
        "skipped": skipped(evaluation),
        "warnings": evaluation.warnings,
    }
