"""What training has to say about each run."""

import numpy as np

from genmodel._types import Array, Mask
from genmodel.maps import POWER
from genmodel.model import Sketch, TrainedRun
from genmodel.training._calibration import Band
from genmodel.training._joint import JointFit
from genmodel.training._trace import Trace

_MOST_SKETCHES = 120
_WORST_SKETCHED = 12
_MOST_SKETCH_POINTS = 150
# A suspect run is this improbable to the others, and also off by this multiple of their error.
_SUSPECT_WEIGHT = 0.1
_SUSPECT_MULTIPLE = 3.0
_LEAST_SUSPECT_ERROR = 0.01
# In percent of the span. Real rigs are predicted to a few percent.
_POOR_ERROR = 10.0


def find_suspects(joint: JointFit, band: Band) -> Mask:
    misses = band.batch.misfits(band.rise)
    far = misses > max(_SUSPECT_MULTIPLE * float(np.median(misses)), _LEAST_SUSPECT_ERROR)
    return far & (1 / joint.evidence.inflation < _SUSPECT_WEIGHT)


def run_warnings(runs: list[TrainedRun], traces: list[Trace]) -> list[str]:
    usual = np.median([run.error or run.own_error for run in runs])
    messages = []
    for run, trace in zip(runs, traces, strict=True):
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
        nominal, logged = float(run.conditions[POWER]), np.asarray(trace.run.curve.power)
        margin = 0.25 * np.abs(logged).max()
        if not logged.min() - margin <= nominal <= logged.max() + margin:
            messages.append(
                f"{run.name} is listed at power {nominal:g} but logs {logged.min():g} to {logged.max():g}. "
                "The logged power was used, and the model takes power in its unit. "
                "Check that the units agree."
            )
    return messages


def disagreement_warnings(runs: list[TrainedRun]) -> list[str]:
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
        f"{errors[worst]:.0f} %. Check the run table for a wrong value or a missing condition, or add runs."
    ]


def warm_start_warning(starts: Array) -> str:
    return (
        f"The runs began between {starts.min():.1f} and {starts.max():.1f} °C, and those that began warmer "
        "rose less, as if they had not cooled down. Add a column `ambient` to the run table, and give "
        "`ambient` when simulating: the error should fall."
    )


def describe_runs(
    traces: list[Trace], joint: JointFit, band: Band, factor: float, suspects: Mask, *, left_out: bool
) -> list[TrainedRun]:
    errors, half_width = band.batch.errors(band.rise), band.half_width(factor)
    sketched = {
        *np.linspace(0, len(traces) - 1, min(len(traces), _MOST_SKETCHES)).round().astype(int).tolist(),
        *np.argsort(errors)[-_WORST_SKETCHED:].tolist(),
        *np.flatnonzero(suspects)[:_MOST_SKETCHES].tolist(),
    }
    return [
        TrainedRun(
            name=trace.run.name,
            conditions={
                name: trace.run.conditions[name] for name in (c.name for c in joint.baseline.space.conditions)
            },
            K=trace.fit.K,
            T=trace.fit.T,
            tau=trace.fit.tau,
            n=trace.fit.n,
            own_error=100 * trace.fit.rms / trace.span,
            error=errors[index] if left_out else None,
            weight=1 / joint.evidence.inflation[index],
            suspect=bool(suspects[index]),
            warnings=trace.fit.warnings,
            sketch=_sketch(trace, band.batch.starts[index] + band.rise[index], half_width[index])
            if index in sketched
            else None,
        )
        for index, trace in enumerate(traces)
    ]


def _sketch(trace: Trace, predicted: Array, half_width: Array) -> Sketch:
    bins = np.arange(0, len(trace.outputs), -(-len(trace.outputs) // _MOST_SKETCH_POINTS))
    columns = {
        "time": trace.time[trace.outputs],
        "power": trace.power[trace.outputs],
        "measured": trace.temperature,
        "predicted": predicted,
        "lower": predicted - half_width,
        "upper": predicted + half_width,
    }
    return Sketch(
        **{name: tuple(float(f"{value:.6g}") for value in values[bins]) for name, values in columns.items()}
    )
