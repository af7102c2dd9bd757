"""What training has to say about each run."""

from collections.abc import Mapping, Sequence

import numpy as np

from genmodel._types import Array, Mask
from genmodel.identification import Fit
from genmodel.maps import POWER
from genmodel.model import Sketch, TrainedRun
from genmodel.runs import Run

_MOST_SKETCHES = 120
_WORST_SKETCHED = 12
_MOST_SKETCH_POINTS = 150
# A suspect run is this improbable to the others, and also off by this multiple of their error.
_SUSPECT_WEIGHT = 0.1
_SUSPECT_MULTIPLE = 3.0
_LEAST_SUSPECT_ERROR = 0.01
# In percent of the span. Real rigs are predicted to a few percent.
_POOR_ERROR = 10.0


def find_suspects(misses: Array, trust: Array) -> Mask:
    """From each run's left-out deviation beyond its noise, as a share of its span, and its weight."""
    far = misses > max(_SUSPECT_MULTIPLE * float(np.median(misses)), _LEAST_SUSPECT_ERROR)
    return far & (trust < _SUSPECT_WEIGHT)


def run_warnings(runs: Sequence[TrainedRun], sources: Sequence[Run]) -> list[str]:
    usual = np.median([run.error or run.own_error for run in runs])
    messages = []
    for run, source in zip(runs, sources, strict=True):
        if run.suspect:
            by = (
                ""
                if run.error is None
                else f": they miss it by {run.error:.1f} % of its span, against {usual:.1f} % as a rule"
            )
            messages.append(
                f"{run.name} contradicts the other runs{by}. It was down-weighted. Check its conditions in "
                "the run table, and that the file is the right one."
            )
        if source.named_signals:
            continue
        nominal, logged = float(run.conditions[POWER]), np.asarray(source.curve.power)
        margin = 0.25 * np.abs(logged).max()
        if not logged.min() - margin <= nominal <= logged.max() + margin:
            messages.append(
                f"{run.name} is listed at power {nominal:g} but logs {logged.min():g} to {logged.max():g}. "
                "The logged power was used, and the model takes power in its unit. "
                "Check that the units agree."
            )
    return messages


def disagreement_warnings(runs: Sequence[TrainedRun]) -> list[str]:
    """Among few runs a wrong one cannot be told from the rest, and shows only in how badly all agree."""
    errors = {run.name: run.error for run in runs if run.error is not None and not run.suspect}
    if not errors:
        return []
    error, own = np.mean(list(errors.values())), np.mean([run.own_error for run in runs])
    if error < max(_POOR_ERROR, _SUSPECT_MULTIPLE * own):
        return []
    worst = max(errors, key=errors.__getitem__)
    return [
        f"The runs predict each other poorly: to {error:.0f} % of the span, and {worst} to "
        f"{errors[worst]:.0f} %. The diagnosis says why, and whether more runs would help."
    ]


def own_record(run: Run, fit: Fit, names: Sequence[str], span: float) -> TrainedRun:
    """What a run's own identification tells. `names` are the conditions in the model's order."""
    return TrainedRun(
        name=run.name,
        conditions={name: run.conditions[name] for name in names},
        K=fit.K,
        T=fit.T,
        tau=fit.tau,
        n=fit.n,
        own_error=100 * fit.rms / span,
        warnings=fit.warnings,
    )


def worth_a_sketch(errors: Array, suspects: Mask) -> set[int]:
    """All runs of a small campaign; of a large one an even choice, the worst and the suspect."""
    return {
        *np.linspace(0, len(errors) - 1, min(len(errors), _MOST_SKETCHES)).round().astype(int).tolist(),
        *np.argsort(errors)[-_WORST_SKETCHED:].tolist(),
        *np.flatnonzero(suspects)[:_MOST_SKETCHES].tolist(),
    }


def sketch_of(
    logged: Mapping[str, Array], predicted: Array, half_width: Array, output: str | None = None
) -> Sketch:
    """`logged` holds the bins' time, power and measured temperature. The others may be padded."""
    count = len(logged["time"])
    bins = np.arange(0, count, -(-count // _MOST_SKETCH_POINTS))
    columns = {
        **logged,
        "predicted": predicted,
        "lower": predicted - half_width,
        "upper": predicted + half_width,
    }
    rounded = {
        name: tuple(float(f"{value:.6g}") for value in values[bins]) for name, values in columns.items()
    }
    return Sketch(**rounded, output=output)
