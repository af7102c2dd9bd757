"""A model from a table of parameters that were identified elsewhere.

Each row stands for the step response that it draws. From there on the rows are treated as measured runs
are, so the model is cross-validated on curves and has bands, suspects and a report.
"""

import os
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from genmodel._errors import GenmodelError, did_you_mean, warn
from genmodel._types import Array
from genmodel.dynamics import MAX_ORDER, MIN_ORDER, Parameters
from genmodel.identification import Fit, LagChain
from genmodel.maps import COORDINATES, POWER
from genmodel.model import Model
from genmodel.reading import Campaign, Curve, Run, read_conditions
from genmodel.training._train import check_settings, train_identified
from genmodel.training._workers import Progress, local_workers, progress_display

MAX_ROWS = 20_000
METHOD = "table"
# What else a column of each parameter may be headed, in any letter case and with underscores for spaces.
SPELLINGS = {
    "K": ("K", "gain", "Kp"),
    "T": ("T", "time constant"),
    "tau": ("tau", "τ", "delay", "dead time", "theta", "θ"),
    "n": ("n", "order"),
}
# What identification writes beside the parameters, which would pass for conditions.
_BY_PRODUCTS = {"isd", "rms", "rmse", "r2", "r²", "noise", "method", "warnings", "mean time"}
_STARTS = {"power before", "initial temperature", "ambient"}
_ENDINGS = ("lower", "upper", "se", "error", "standard error", "integer order")
# What training writes. A load has a weight too, so these count only beside "own error".
_FINDINGS = {"own error", "left out error", "error", "weight", "suspect", "status"}
_READING_OPTIONS = ("sheet", "encoding", "delimiter", "decimal", "header_row")
_SAMPLES = 200
_START = 20.0
_SIZES = 1e-12, 1e12


def train_from_parameters(
    table: Any,
    map: str = "auto",
    *,
    seed: int = 0,
    ignore: Collection[str] = (),
    categories: Collection[str] = (),
    n_jobs: int | None = None,
    progress: bool | Progress | None = None,
    **reading: Any,
) -> Model:
    """Learn a model from one row a run: `power`, any other conditions, and `K`, `T`, `tau` and `n`.

    Args:
        table: a file in any format that `read_campaign` takes, a DataFrame, or a dict of columns. K is in
            °C per unit of power, and T and tau are in s unless their headers say otherwise.
        ignore: columns that are no conditions.
        categories: conditions to read as text, even where they look like numbers.
        reading: `sheet`, `encoding`, `delimiter`, `decimal` or `header_row`, as for `read_curve`.

    The other arguments are those of `train`.

    Examples:
        >>> import genmodel
        >>> table = {"power": [10, 15, 20], "K": [44, 39, 36], "T": [70, 62, 57]}
        >>> model = genmodel.train_from_parameters(table | {"tau": [8] * 3, "n": [4] * 3}, "linear")
        >>> round(model.predict({"power": 12}).K)
        42
    """
    check_settings(map, "least-squares", seed, n_jobs)
    place = os.fspath(table) if isinstance(table, str | os.PathLike) else "The table"
    campaign, fits = _as_runs(place, _read(table, _names(categories), reading), _names(ignore))
    with progress_display(progress) as report:
        model = train_identified(campaign, fits, map, METHOD, seed, local_workers(n_jobs), report, "lag")
    for message in model.training.warnings:
        warn(message)
    return model


def _names(given: Collection[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _read(table: Any, categories: list[str], options: Mapping[str, Any]) -> Any:
    for name in options:
        if name not in _READING_OPTIONS:
            raise GenmodelError(
                f"A table of parameters takes no option {name!r}, only {', '.join(_READING_OPTIONS)}."
            )
    if isinstance(table, Mapping):
        import pandas as pd

        try:
            table = pd.DataFrame(dict(table))
        except (TypeError, ValueError) as error:
            raise GenmodelError(f"The table: its columns must be lists of one length ({error}).") from None
    units = {title: "s" if name in ("T", "tau") else "" for name, own in SPELLINGS.items() for title in own}
    return read_conditions(table, categories=categories, units=units, **options)


def parameter_columns(place: str, titles: Collection[str]) -> list[str]:
    """The titles of the columns that hold K, T, tau and n."""
    found = []
    for name, spellings in SPELLINGS.items():
        own = [title for title in spellings if title in titles][:1]
        if not own:
            hint = {"n": " (1 for a first-order model)", "tau": " (0 where there is no delay)"}.get(name, "")
            raise GenmodelError(
                f"{place}: no column is headed {name!r}; the columns are {', '.join(map(str, titles))}. "
                f"Add it{hint}, or rename the one that holds it."
            )
        found += own
    return found


def checked_parameters(place: str, values: Array, rows: Collection[Any]) -> Parameters:
    """`values` (rows, 4) as parameters, if each row is a stable model and all gains have one sign."""
    K, T, tau, n = values.T
    least, most = _SIZES
    demands = [
        ("K", K, (np.abs(K) >= least) & (np.abs(K) <= most), "a gain other than 0"),
        ("T", T, (least <= T) & (most >= T), "a positive time constant in s"),
        ("tau", tau, (tau >= 0) & (tau <= most), "a delay of 0 s or more"),
        ("n", n, (n >= MIN_ORDER) & (n <= MAX_ORDER), f"an order from {MIN_ORDER:g} to {MAX_ORDER:g}"),
        ("K", K, (K < 0) == (np.sign(K).sum() < 0), "all gains the same sign"),
    ]
    for name, own, good, remedy in demands:
        if not good.all():
            first = int(good.argmin())
            raise GenmodelError(f"{place}, row {list(rows)[first]}: {name} is {own[first]:g}. Give {remedy}.")
    return Parameters(K, T, tau, n)


def _as_runs(place: str, table: Any, ignore: list[str]) -> tuple[Campaign, list[Fit]]:
    titles = parameter_columns(place, table)
    for name in [*titles, POWER]:
        if name not in table:
            raise GenmodelError(f"{place}: no column is headed 'power'. Add the level of each row's step.")
        if table[name].dtype.kind != "f":
            raise GenmodelError(
                f"{place}: {name!r} holds text, such as {str(table[name][0])!r}. Give numbers."
            )
    if len(table[POWER]) > MAX_ROWS:
        raise GenmodelError(
            f"{place}: has {len(table[POWER]):,} rows; the limit is {MAX_ROWS:,}. Thin it out."
        )
    rows, units = table.rows.tolist(), table.units
    values = np.column_stack([table[title] for title in titles])
    checked_parameters(place, values, rows)
    _check_gain_unit(place, units.get(titles[0], ""), units.get(POWER, ""))
    names = _condition_names(place, [name for name in table if name not in titles], ignore)
    befores = np.nan_to_num(table.get("power_before", np.zeros(len(values))))
    runs, fits = [], []
    for index, (row, before) in enumerate(zip(rows, befores.tolist(), strict=True)):
        conditions = {name: table[name][index].item() for name in names}
        if conditions[POWER] == before:
            raise GenmodelError(
                f"{place}, row {row}: power is {before:g}, as before the step. Give the level after it."
            )
        curve, fit = _step(Parameters(*values[index].tolist()), conditions[POWER], before)
        runs.append(Run(f"row {row}", curve, conditions))
        fits.append(fit)
    return Campaign(runs, units={name: units[name] for name in names if units.get(name)}), fits


def _check_gain_unit(place: str, gain_unit: str, power_unit: str) -> None:
    degrees, _, per = gain_unit.replace(" ", "").partition("/")
    if "F" in degrees or (per and power_unit and per != power_unit.replace(" ", "")):
        raise GenmodelError(
            f"{place}: K is in {gain_unit}, but is needed in °C per {power_unit or 'unit of power'}. "
            "Convert the column, and its header."
        )


def _condition_names(place: str, names: list[str], ignore: list[str]) -> list[str]:
    folded = {name.casefold(): name for name in names if name != POWER}
    for name in ignore:
        # A name like no other belongs to a column of notes, which the reader has already left out.
        if name.casefold() not in folded and (hint := did_you_mean(name, folded.values())):
            raise GenmodelError(f"{place}: there is no condition {name!r} to ignore.{hint}")
    bounds = {_words(f"{name} {end}") for name in SPELLINGS for end in _ENDINGS}
    findings = _FINDINGS if "own error" in map(_words, names) else ()
    dropped = {*_BY_PRODUCTS, *_STARTS, *bounds, *findings, *map(_words, ignore)}
    return [name for name in names if _words(name) not in dropped]


def _words(name: str) -> str:
    return name.casefold().replace("_", " ").replace("-", " ")


def settling_time(parameters: Parameters, share: float = 0.99) -> Any:
    """Seconds until a step response has made `share` of its rise."""
    from scipy.special import gammaincinv

    return parameters.tau + parameters.T * gammaincinv(parameters.n, share)


def _step(parameters: Parameters, power: float, before: float) -> tuple[Curve, Fit]:
    """The noise-free run that a row describes, and the row as that run's exact fit."""
    time = np.linspace(0, settling_time(parameters), _SAMPLES)
    rise = (power - before) * parameters.step_response(time)
    start = _START - min(rise[-1], 0.0)
    fit = Fit(
        method=METHOD,
        K=parameters.K,
        T=parameters.T,
        tau=parameters.tau,
        n=parameters.n,
        transfer_function=LagChain(parameters.K, ((parameters.T, parameters.n),), parameters.tau),
        initial_temperature=start,
        power_before=before,
        ambient=None,
        isd=0.0,
        rms=0.0,
        noise=0.0,
        warnings=(),
        details={},
        kept=np.ones(_SAMPLES, dtype=bool),
        information=np.zeros((COORDINATES, COORDINATES)),
        _covariance=np.zeros((COORDINATES, COORDINATES)),
        _degrees_of_freedom=_SAMPLES,
    )
    return Curve(time, start + rise, power, power_before=before), fit
