"""genmodel train"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from genmodel._errors import GenmodelError
from genmodel._wording import counted
from genmodel.cli._destinations import campaign_files, check_outputs, check_table_output
from genmodel.cli._learning._draft import draft_if_missing
from genmodel.cli._learning._findings import (
    run_columns,
    short_name,
    show_runs,
    show_shares,
    show_verdict,
    training_document,
)
from genmodel.cli._options import AsJson, Jobs, Report, option, output_option, plot_option
from genmodel.cli._output import say, show, show_csv, show_json, write_plot
from genmodel.cli._reading_options import with_campaign_options

if TYPE_CHECKING:
    from genmodel.model import Model

_FIELDS = ("K", "T", "tau", "n", "own_error", "error", "weight", "suspect")
_TABLE_OPTIONS = ("sheet", "encoding", "delimiter", "decimal", "header_row", "ignore", "categories")
_NOT_A_MODEL = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".toml", ".html")


@with_campaign_options
def train(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="RUNS...",
            help="One or more tables of runs, such as runs.csv; logs; a folder; or a job file (.toml).",
        ),
    ] = None,
    output: Annotated[Path | None, output_option("The model file to write; model.json by default.")] = None,
    form: Annotated[
        str | None,
        option(
            "--form",
            metavar="NAME",
            help="One of <forms>. By default auto, which weighs them; lag with another map or method.",
        ),
    ] = None,
    map: Annotated[
        str | None,
        option("--map", metavar="NAME", help="One of <maps>. By default auto, which blends them."),
    ] = None,
    method: Annotated[
        str | None,
        option("--method", "-m", metavar="NAME", help="One of <methods>. By default least-squares."),
    ] = None,
    seed: Annotated[
        int | None, option(metavar="NUMBER", help="The same seed gives the same model; 0 by default.")
    ] = None,
    report: Report = None,
    plot: Annotated[Path | None, plot_option("the runs against their left-out predictions")] = None,
    rules: Annotated[bool, option("--rules", help="Print the fuzzy rules, whatever the map.")] = False,
    as_json: AsJson = False,
    as_csv: Annotated[bool, option("--csv", help="Print each run's own fit and error as CSV.")] = False,
    parameters: Annotated[
        Path | None,
        option(metavar="FILE", help="In place of RUNS: a table of conditions with K, T, tau and n."),
    ] = None,
    n_jobs: Jobs = None,
    scheduler: Annotated[
        str | None, option(metavar="ADDRESS", help="Run a job file on this Dask cluster.")
    ] = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Learn one model from all runs of a campaign.

    RUNS has one row a run: the column file names its log, power gives its level, and every other column is a
    condition. One log of ordinary operation will do as well. In a folder of logs without a runs.csv, one is
    drafted. `genmodel demo` leaves examples to copy.

    \b
    Examples:
      genmodel train runs.csv -o model.json --report report.html
      genmodel train runs.csv -o fuzzy.json --map fuzzy --plot runs.png
      genmodel train runs.xlsx --temperature T2 --ignore operator
      genmodel train runs.csv later/runs.csv
      genmodel train logs/
      genmodel train log.csv --inputs heater,fan,outdoor --outputs wall,core --ambient outdoor
      genmodel train --parameters parameters.csv -o from-table.json
      genmodel train job.toml
    """
    files = files or []
    file = files[0] if files else None
    source = file or parameters
    if source is None or (file and parameters):
        raise GenmodelError(
            "Give either a table of runs, as in `genmodel train runs.csv`, or --parameters with a table of "
            "K, T, tau and n. `genmodel demo` leaves an example to copy."
        )
    outputs = {"--output": output, "--report": report, "--plot": plot}
    if len(files) > 1 and any(each.suffix.lower() == ".toml" for each in files):
        raise GenmodelError("A job file names its campaigns itself. Give it alone.")
    if file and file.suffix.lower() == ".toml":
        from genmodel.cli._learning._job import train_job

        given = {
            "--form": form,
            "--map": map,
            "--method": method,
            "--seed": seed,
            "--rules": rules or None,
            "--csv": as_csv or None,
        }
        flags = [flag for flag, value in (outputs | given).items() if value is not None] + _flags(reading)
        return train_job(file, scheduler=scheduler, n_jobs=n_jobs, as_json=as_json, other_flags=flags)
    if scheduler is not None:
        raise GenmodelError("--scheduler runs a job file (.toml) on a cluster. Give one, or leave it out.")
    check_table_output(None, as_json=as_json, as_csv=as_csv)
    outputs["--output"] = output = output or Path("model.json")
    check_outputs(outputs, files or [source])
    if output.suffix.lower() in _NOT_A_MODEL:
        raise GenmodelError(
            f"--output writes the model as JSON, which {output} is not named for. End it in .json."
        )

    settings = {"map": map or "auto", "seed": seed or 0, "n_jobs": n_jobs}
    if parameters is None:
        model = _from_runs(files, reading, outputs, form=form, method=method or "least-squares", **settings)
    else:
        model = _from_parameters(source, reading, form, method, **settings)
    # The model comes first: a report that fails must not cost the training.
    say(f"Wrote {model.save(output)}")
    _present(model, source, report, plot)
    _print(model, output, rules=rules or _computes_with_rules(map), as_json=as_json, as_csv=as_csv)


def _computes_with_rules(map: str | None) -> bool:
    from genmodel.maps import FAMILIES

    return map in FAMILIES and FAMILIES[map].computes_with_rules


def _flags(reading: dict[str, Any]) -> list[str]:
    singular = {"conditions": "condition", "categories": "category", "roles": "role"}
    return ["--" + singular.get(name, name).replace("_", "-") for name in reading]


def _from_runs(
    files: list[Path], reading: dict[str, Any], outputs: dict[str, Path | None], **settings: Any
) -> "Model":
    from genmodel.reading import read_campaign
    from genmodel.training import check_settings, train

    check_settings(**settings)
    for folder in filter(Path.is_dir, files):
        draft_if_missing(folder, reading)
    campaign = read_campaign(files, **reading)
    check_outputs(outputs, campaign_files(campaign))
    say(str(campaign))
    return train(campaign, **settings)


def _from_parameters(
    file: Path, reading: dict[str, Any], form: str | None, method: str | None, **settings: Any
) -> "Model":
    from genmodel.training import train_from_parameters

    flags = [] if method is None else ["--method"]
    flags += [] if form in (None, "lag") else ["--form"]
    flags += _flags({name: value for name, value in reading.items() if name not in _TABLE_OPTIONS})
    if flags:
        raise GenmodelError(f"A table of parameters holds no curves. Leave out {', '.join(flags)}.")
    model = train_from_parameters(file, **settings, **reading)
    say(f"Read {counted(len(model.training.runs), 'row')} from {file}.")
    say(f"Conditions: {'; '.join(map(str, model.conditions.values()))}.")
    return model


def _present(model: "Model", source: Path, report: Path | None, plot: Path | None) -> None:
    from genmodel.report import plot_runs, write_report

    if report is not None:
        say(f"Wrote {write_report(model, report, title=f'Model from {short_name(source)}')}")
    if plot is not None:
        write_plot(plot_runs(model), plot)


def _print(model: "Model", output: Path, *, rules: bool, as_json: bool, as_csv: bool) -> None:
    from genmodel.model import is_from_logs
    from genmodel.report import verdict

    runs = model.training.runs
    if as_json:
        document = {
            "grade": model.training.grade,
            "model": str(output),
            **training_document(model, verdict(model)),
        }
        show_json(document | ({"rules": model.rules().to_dict()} if rules else {}))
    elif as_csv:
        show_csv(run_columns(model, runs, _FIELDS))
    else:
        show()
        show_verdict(verdict(model))
        show()
        fields = {"K": "own K", "T": "T, s", "tau": "tau, s", "n": "n", "own_error": "own fit, %"}
        fields = {} if is_from_logs(model) else fields
        if model.training.error is not None:
            fields["error"] = "left out, %"
        show_runs(model, runs, fields, {run.name: "suspect" for run in runs if run.suspect})
        show_shares(model)
        if rules:
            show(f"\n{model.rules()}")
