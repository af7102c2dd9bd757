"""The error on left-out runs of measured rigs: `python -m benchmarks.campaigns [FOLDER ...] [--form NAME]`.

A campaign is a folder with a runs.csv, and either a test.csv of further runs or a folds.csv (file, fold) of
groups that are left out in turn. For logs of ordinary operation, signals.json holds the `inputs`, `outputs`
and `ambient` of `read_campaign`, and test.csv may name each run's `history`. A folder of folders also serves.
"""

import argparse
import json
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import genmodel
from benchmarks._measure import SHARED, print_table
from genmodel.model import mixture_of

_NO_CONDITIONS = ("file", "history", "power_before", "ambient")
_HEADER = ["Campaign", "Error", "Lag chain", "Balance", "Claimed", "In the band, %", "Half-width"]


def _listed(path):
    table = pd.read_csv(path)
    for column in {"file", "history"} & set(table):
        table[column] = [
            (path.parent / name).resolve() if isinstance(name, str) else None for name in table[column]
        ]
    return table


def partitions(folder):
    """Pairs of tables: the runs to train on, and those to test."""
    runs = _listed(folder / "runs.csv")
    if (folder / "test.csv").exists():
        return [(runs, _listed(folder / "test.csv"))]
    groups = runs.merge(_listed(folder / "folds.csv")[["file", "fold"]], on="file").fold
    return [(runs[groups != group], runs[groups == group]) for group in groups.unique()]


def trained(table, signals, **settings):
    with tempfile.TemporaryDirectory() as scratch:
        table.to_csv(Path(scratch, "runs.csv"), index=False)
        return genmodel.train(genmodel.read_campaign(Path(scratch, "runs.csv"), **signals), **settings)


def free_run(model, row):
    """The log of a row of a table, and its simulation from the inputs and the first readings alone."""
    log = pd.read_csv(row["file"])
    at = {name: value for name, value in row.items() if name not in _NO_CONDITIONS}
    start = {name: row[name] for name in ("power_before", "ambient") if name in row}
    return log, model.simulate(
        log.time,
        at | {name: log[name] for name in model.inputs},
        log.loc[0, list(model.outputs)].to_dict(),
        history=pd.read_csv(row["history"]) if row.get("history") else None,
        **start,
    )


def _each_form_alone(model):
    mixture = mixture_of(model)
    alone = {form.name: replace(mixture, parts=((1.0, form),)) for _, form in mixture.parts}
    return {name: genmodel.Model(each, model.training) for name, each in alone.items()}


def scores(folder, **settings):
    """The means over left-out runs and temperatures, in percent, in the order of `_HEADER`."""
    described = folder / "signals.json"
    signals, rows = json.loads(described.read_text("utf-8")) if described.exists() else {}, []
    for kept, left_out in partitions(folder):
        model = trained(kept, signals, **settings)
        for row in left_out.to_dict("records"):
            log, run = free_run(model, row)
            alone = {name: free_run(each, row)[1] for name, each in _each_form_alone(model).items()}
            for name in model.outputs:
                measured, found = log[name].to_numpy(), run[name]
                percent = np.subtract(*np.percentile(measured, [99.5, 0.5])) / 100
                errors = [
                    np.sqrt(np.mean((each[name].temperature - measured) ** 2)) / percent if each else np.nan
                    for each in (run, alone.get("lag"), alone.get("balance"))
                ]
                inside = 100 * np.mean((measured >= found.lower) & (measured <= found.upper))
                half_width = np.mean(found.upper - found.lower) / 2 / percent
                rows.append([*errors, model.training.error, inside, half_width])
    return pd.DataFrame(rows, columns=_HEADER[1:], dtype=float).mean()


def _rows(folders, settings):
    found = []
    for folder in folders:
        found.append(scores(folder, **settings))
        yield folder.name, *("" if np.isnan(value) else value for value in found[-1])
    means = np.exp(np.log(pd.DataFrame(found)).mean())
    yield "Geometric mean", *("" if np.isnan(value) else value for value in means)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--form")
    parser.add_argument("--map")
    options = vars(parser.parse_args())
    given = options.pop("folders") or [SHARED / "campaigns", SHARED / "histories"]
    folders = [
        table.parent
        for folder in given
        for table in sorted([*folder.glob("runs.csv"), *folder.glob("*/runs.csv")])
    ]
    if not folders:
        print(
            f"Skipped: no runs.csv in or just under {', '.join(map(str, given))}. Name a folder of campaigns."
        )
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    for parent in dict.fromkeys(folder.parent for folder in folders):
        own = [folder for folder in folders if folder.parent == parent]
        print_table(_HEADER, _rows(own, {name: value for name, value in options.items() if value}))


if __name__ == "__main__":
    main()
