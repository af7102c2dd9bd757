from genmodel.forms import c
from genmodel.model import Model


def parameters_part(model: Model) -> c.Part | None:
    return None
