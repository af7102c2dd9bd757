"""Errors on left-out runs, and the factor that makes the band cover them as often as it claims.

A run is judged by its bin means. Its samples are taken to spread normally about those, with the variance
`within`, which is mostly the sensor's noise.
"""

from dataclasses import dataclass

import numpy as np

from genmodel._types import Array
from genmodel.forms import NORMAL_95TH_PERCENTILE

_FACTORS = np.geomspace(0.25, 16, 49)
# The uncalibrated band counts as much as this many left-out operating points.
_PRIOR_POINTS = 3.0


@dataclass(frozen=True, eq=False)
class Band:
    """Arrays are (curves, bins) or (curves,), in °C. Padding has a share of 0."""

    # Measured minus predicted, and the prediction's variance without the sensor's noise.
    miss: Array
    variance: Array
    # Each bin's share of its curve's samples.
    shares: Array
    within: Array
    spans: Array
    noises: Array

    @property
    def errors(self) -> Array:
        """Each curve's RMS deviation over all its samples, in percent of its span."""
        return 100 * np.sqrt((self.shares * self.miss**2).sum(axis=1) + self.within) / self.spans

    def half_width(self, factor: float) -> Array:
        return NORMAL_95TH_PERCENTILE * np.sqrt(factor**2 * self.variance + self.noises[:, None] ** 2)

    def widths(self, factor: float) -> Array:
        """Each curve's mean half-width, in percent of its span."""
        return 100 * (self.shares * self.half_width(factor)).sum(axis=1) / self.spans

    def coverage(self, factor: float) -> Array:
        """For each curve, the share of samples inside the band."""
        from scipy.special import ndtr

        half_width = self.half_width(factor)
        spread = np.sqrt(self.within + (1e-6 * self.spans) ** 2)[:, None]
        inside = ndtr((half_width - self.miss) / spread) - ndtr((-half_width - self.miss) / spread)
        return (self.shares * inside).sum(axis=1)


def calibration_factor(band: Band, trust: Array, points: int) -> float:
    """The factor on all but the noise that gives 90 % coverage, drawn toward 1 where the points are few."""
    from scipy.special import stdtrit

    coverage = np.array([np.average(band.coverage(factor), weights=trust) for factor in _FACTORS])
    found = np.interp(0.9, coverage, np.log(_FACTORS))
    # Where noise fills the band, its coverage hardly depends on the factor and says little about it.
    whole = (band.half_width(1.0) / NORMAL_95TH_PERCENTILE + 1e-150) ** 2
    share = np.average((band.shares * band.variance / whole).sum(axis=1), weights=trust)
    evidence = points * (share if found < 0 else 1.0)
    # The scale is itself an estimate from those few points, so a new run's miss follows Student's t.
    wider = stdtrit(points + _PRIOR_POINTS - 1, 0.95) / NORMAL_95TH_PERCENTILE
    return float(wider * np.exp(found * evidence / (evidence + _PRIOR_POINTS)))
