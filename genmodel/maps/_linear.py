"""The shrunken trend alone: f(x) = [1, x]·B."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from genmodel._types import Array
from genmodel.maps._evidence import Evidence
from genmodel.maps._prior import trend_effects
from genmodel.maps._protocol import affine
from genmodel.maps._regression import Features, regress

if TYPE_CHECKING:
    from genmodel.maps._gp import Baseline


@dataclass(frozen=True, eq=False)
class LinearMap:
    """[1, x]·trend."""

    family: ClassVar[str] = "linear"
    axes: ClassVar[dict[str, tuple[str | int, ...]]] = {"trend": ("affine", 4)}

    trend: Array

    def __call__(self, inputs: Array) -> Array:
        return self.trend[0] + inputs @ self.trend[1:]


def fit_linear(evidence: Evidence, baseline: "Baseline", seed: int) -> LinearMap:
    features = Features(lambda points, _: affine(points), trend_effects(baseline.space))
    return LinearMap(regress(evidence, features, baseline.posterior.factors).weights)
