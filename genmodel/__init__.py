"""From a few measured heating runs to one model that simulates conditions never tried."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from genmodel._errors import GenmodelError, GenmodelWarning
from genmodel._version import __version__

if _TYPE_CHECKING:
    from genmodel.dynamics import Parameters
    from genmodel.identification import Fit, identify
    from genmodel.model import Model, Prediction, Simulation, Twin, load
    from genmodel.reading import read_campaign, read_curve
    from genmodel.runs import Campaign, Curve, Run, Signals
    from genmodel.training import Evaluation, Suggestions, evaluate, suggest, train, train_from_parameters
    from genmodel.training._estimator import ParameterRegressor

# Names load on first use, so that `genmodel --help` and a twin's backend pay only for what they call.
_HOMES = {
    "Campaign": "runs",
    "Curve": "runs",
    "Evaluation": "training",
    "Fit": "identification",
    "Model": "model",
    "ParameterRegressor": "training._estimator",
    "Parameters": "dynamics",
    "Prediction": "model",
    "Run": "runs",
    "Signals": "runs",
    "Simulation": "model",
    "Suggestions": "training",
    "Twin": "model",
    "evaluate": "training",
    "identify": "identification",
    "load": "model",
    "read_campaign": "reading",
    "read_curve": "reading",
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
    "Model",
    "ParameterRegressor",
    "Parameters",
    "Prediction",
    "Run",
    "Signals",
    "Simulation",
    "Suggestions",
    "Twin",
    "__version__",
    "evaluate",
    "identify",
    "load",
    "read_campaign",
    "read_curve",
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
