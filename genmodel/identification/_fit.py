"""The result of an identification."""

from dataclasses import dataclass, field

from genmodel._types import Array, Mask
from genmodel.identification._transfer import TransferFunction


@dataclass(frozen=True, eq=False)
class Fit:
    """One curve's model."""

    method: str
    K: float
    T: float
    tau: float
    n: float
    transfer_function: TransferFunction
    initial_temperature: float
    power_before: float
    ambient: float | None
    isd: float
    rms: float
    noise: float
    warnings: tuple[str, ...]
    kept: Mask = field(repr=False)
    information: Array = field(repr=False)
