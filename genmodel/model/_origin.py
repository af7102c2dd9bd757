"""What kind of runs a model was learnt from."""

from genmodel.maps import Condition
from genmodel.model._model import Model


def is_from_table(model: Model) -> bool:
    """Whether its runs are the step responses of tabled parameters, and no measurements."""
    return model.training.method == "table"


def is_from_logs(model: Model) -> bool:
    """Whether it was learnt from logs of ordinary operation, and tested on their later stretches."""
    named = any(run.sketch.output for run in model.training.runs if run.sketch)
    return named or (model.inputs, model.outputs) != (("power",), ("temperature",))


def telling_conditions(model: Model) -> list[Condition]:
    """Those that tell runs apart. The inputs of a log have no one level."""
    if is_from_logs(model):
        return [c for c in model.conditions.values() if c.varies and c.name not in model.inputs]
    return [c for c in model.conditions.values() if c.varies or c.name in model.inputs]
