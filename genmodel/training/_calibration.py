"""Scaling the band so that it covers left-out runs as often as it claims."""

from dataclasses import dataclass

import numpy as np

from genmodel._types import Array
from genmodel.forms import NORMAL_95TH_PERCENTILE, misfit_scale
from genmodel.training._batch import Batch

_FACTORS = np.geomspace(0.25, 16, 49)
# The uncalibrated band counts as much as this many left-out operating points.
_PRIOR_POINTS = 3.0


@dataclass(frozen=True, eq=False)
class Band:
    """Rises (runs, bins) in °C, and their variance without the sensor's noise."""

    batch: Batch
    rise: Array
    variance: Array

    def half_width(self, factor: float) -> Array:
        return NORMAL_95TH_PERCENTILE * np.sqrt(factor**2 * self.variance + self.batch.noises[:, None] ** 2)

    def coverage(self, factor: float) -> Array:
        """For each run, the share of samples inside the band, given how they spread about their bins."""
        from scipy.special import ndtr

        half_width, miss = self.half_width(factor), self.batch.observed - self.rise
        spread = np.sqrt(self.batch.within + (1e-6 * self.batch.spans) ** 2)[:, None]
        inside = ndtr((half_width - miss) / spread) - ndtr((-half_width - miss) / spread)
        return (self.batch.shares * inside).sum(axis=1)


def band_of(batch: Batch, coordinates: Array, covariance: Array, misfit: float) -> Band:
    """The band that `Model.simulate` would give with these coordinates and covariances at the knots."""
    rise, slopes = batch.by_shifts(coordinates, np.moveaxis(np.linalg.cholesky(covariance), -1, 0))
    return Band(batch, rise, (slopes**2).sum(axis=-1) + (misfit * misfit_scale(rise)) ** 2)


def calibration_factor(band: Band, trust: Array, points: int) -> float:
    """The factor on all but the noise that gives 90 % coverage, drawn toward 1 where the points are few."""
    from scipy.special import stdtrit

    coverage = np.array([np.average(band.coverage(factor), weights=trust) for factor in _FACTORS])
    found = np.interp(0.9, coverage, np.log(_FACTORS))
    # Where noise fills the band, its coverage hardly depends on the factor and says little about it.
    share = np.average(
        (
            band.batch.shares * band.variance / (band.half_width(1.0) / NORMAL_95TH_PERCENTILE + 1e-300) ** 2
        ).sum(axis=1),
        weights=trust,
    )
    evidence = points * (share if found < 0 else 1.0)
    # The scale is itself an estimate from those few points, so a new run's miss follows Student's t.
    wider = stdtrit(points + _PRIOR_POINTS - 1, 0.95) / NORMAL_95TH_PERCENTILE
    return float(wider * np.exp(found * evidence / (evidence + _PRIOR_POINTS)))
