"""From a few measured heating runs to one model that simulates conditions never tried."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from genmodel._errors import GenmodelError, GenmodelWarning
from genmodel._version import __version__

if _TYPE_CHECKING:
    from genmodel.dynamics import Parameters
    from genmodel.identification import Fit, identify
    from genmodel.model import Model, Prediction, Simulation, Twin, load
    from genmodel.planning import HeatingPlan, plan
    from genmodel.reading import parse_programme, read_campaign, read_curve, read_programme
    from genmodel.runs import Campaign, Curve, Programme, Run, Segment, Signals
    from genmodel.training import Evaluation, Suggestions, evaluate, suggest, train, train_from_parameters
    from genmodel.training._estimator import ParameterRegressor

# Names load on first use, so that `genmodel --help` and a twin's backend pay only for what they call.
_HOMES = {
    "Campaign": "runs",
    "Curve": "runs",
    "Evaluation": "training",
    "Fit": "identification",
    "HeatingPlan": "planning",
    "Model": "model",
    "ParameterRegressor": "training._estimator",
    "Parameters": "dynamics",
    "Prediction": "model",
    "Programme": "runs",
    "Run": "runs",
    "Segment": "runs",
    "Signals": "runs",
    "Simulation": "model",
    "Suggestions": "training",
    "Twin": "model",
    "evaluate": "training",
    "identify": "identification",
    "load": "model",
    "parse_programme": "reading",
    "plan": "planning",
    "read_campaign": "reading",
    "read_curve": "reading",
    "read_programme": "reading",
    "suggest": "training",
    "train": "training",
    "train_from_parameters": "training",
}

__all__ = [
    "Campaign",
    "Curve",
    "Evaluation",
    "Fit",
    "GenmodelError",
    "GenmodelWarning",
    "HeatingPlan",
    "Model",
    "ParameterRegressor",
    "Parameters",
    "Prediction",
    "Programme",
    "Run",
    "Segment",
    "Signals",
    "Simulation",
    "Suggestions",
    "Twin",
    "__version__",
    "evaluate",
    "identify",
    "load",
    "parse_programme",
    "plan",
    "read_campaign",
    "read_curve",
    "read_programme",
    "suggest",
    "train",
    "train_from_parameters",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'genmodel' has no attribute {name!r}")
    value = getattr(_import_module(f"genmodel.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
