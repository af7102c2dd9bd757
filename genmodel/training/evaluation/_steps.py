"""Judging a run that begins at rest. Its own fit marks its faulty readings and tells its start."""

import numpy as np

from genmodel.identification import METHODS, Fit
from genmodel.model import Model, Simulation, TrainedRun, simulate_quietly
from genmodel.runs import Curve, Run
from genmodel.training._identify_runs import identify_curves
from genmodel.training.evaluation._figures import compared, own_warnings, span_of
from genmodel.training.evaluation._matching import Matching
from genmodel.training.evaluation._result import EvaluatedRun

METHOD = "least-squares"
# The start is judged while the rise is within this many noises and this share of the span.
_EARLY_NOISES = 20
_EARLY_SHARE = 0.04
# Starts that lie within this share of the span of each other are the same rest.
_SAME_REST = 0.15
# How closely two identifications must agree to be of one log. Under one name, a newer solver is allowed for.
_SAME_LOG = 1e-6
_SAME_LOG_AND_NAME = 2e-3


def judged_step(model: Model, run: Run, fit: Fit, names: Matching) -> EvaluatedRun:
    curve, at = run.curve, names.conditions_of(run)
    assert curve.power is not None
    inputs, before = {**at, model.inputs[0]: curve.power}, _power_before(model, curve, fit)

    def simulated(start: float) -> Simulation:
        return simulate_quietly(model, curve.time, inputs, start, before, fit.ambient)[
            next(iter(names.outputs))
        ]

    result = simulated(_start(curve, fit, simulated(float(curve.temperature[fit.kept][0]))))
    found = compared(result, curve.temperature, fit.kept, curve.power)
    neighbours = names.trained_at(at)
    trained_on = bool(neighbours) and _was_trained_on(run, fit, model.training.method, neighbours)
    return EvaluatedRun(
        name=run.name,
        conditions=at,
        **found._asdict(),
        output_errors=dict.fromkeys(names.outputs, found.error),
        faulty_samples=int((~fit.kept).sum()),
        trained_on=trained_on,
        replicate=bool(neighbours) and not trained_on,
        warnings=own_warnings(model, result),
    )


def _power_before(model: Model, curve: Curve, fit: Fit) -> float | None:
    """As stated; else as in training, if the run begins where all those did; else its own fit's guess."""
    if curve.power_before is not None or fit.ambient is not None:
        return curve.power_before
    starts = [known.sketch.measured[0] for known in model.training.runs if known.sketch]
    measured = curve.temperature[fit.kept]
    if starts and np.ptp([*np.percentile(starts, [10, 90]), measured[0]]) < _SAME_REST * span_of(measured):
        return model.power_before
    return fit.power_before


def _start(curve: Curve, fit: Fit, trial: Simulation) -> float:
    """The temperature at the first sample in °C, from all samples before the object has moved far.

    Their little rise is taken from `trial`, the model's simulation. The run's own fit would not do: it bends
    its delay to follow a bad first reading.
    """
    assert curve.power is not None
    own_rise = np.abs(fit.simulate(curve.time, curve.power) - fit.initial_temperature)[fit.kept]
    moved = own_rise > min(_EARLY_NOISES * fit.noise, _EARLY_SHARE * span_of(curve.temperature[fit.kept]))
    early = np.flatnonzero(fit.kept)[: max(int(moved.argmax()), 1)]
    return float(np.median((curve.temperature - trial.temperature)[early]) + trial.temperature[0])


def _was_trained_on(run: Run, fit: Fit, method: str, neighbours: list[TrainedRun]) -> bool:
    """Names prove nothing: files get renamed, and every campaign has its 01.csv. Equal fits do."""
    own = identify_curves([run.curve], method)[0] if method in METHODS and method != METHOD else fit
    return isinstance(own, Fit) and any(
        np.allclose(
            [own.K, own.T, own.n, own.mean_time],
            [known.K, known.T, known.n, known.tau + known.n * known.T],
            rtol=_SAME_LOG_AND_NAME if known.name == run.name else _SAME_LOG,
            atol=0,
        )
        for known in neighbours
    )
