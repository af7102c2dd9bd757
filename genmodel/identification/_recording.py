"""A curve made ready for fitting, and its samples pooled to the resolution that a fit needs."""

from dataclasses import dataclass

import numpy as np

from genmodel._types import Array, Mask
from genmodel.identification._convolution import Convolution, Drive, Kernel


@dataclass(frozen=True)
class PooledSamples:
    """What one pass of a fit looks at: single samples, or means of neighbouring ones.

    Attributes:
        time: seconds from the start of the record.
        temperature: °C.
        count: how many samples each value is the mean of.
        convolve: the response to the record's drive at these times.
        ambient: °C, for a warm start; else None.
        spacing: the typical seconds between two values.
    """

    time: Array
    temperature: Array
    count: Array
    convolve: Convolution
    ambient: float | None
    spacing: float

    def regressors(self, kernel: Kernel) -> tuple[Array, Array | None]:
        """Return the response to the drive and, for a warm start, to a unit step at the first sample."""
        return self.convolve(kernel), None if self.ambient is None else kernel(self.time)


@dataclass(frozen=True)
class Recording:
    """A curve with its start settled and its faulty readings marked.

    Attributes:
        time: seconds from the first sample.
        temperature: °C, faulty readings included.
        drive: the power less `power_before`; for a warm start, the power itself.
        kept: False for faulty readings.
        noise: standard deviation of the sensor's white noise, °C.
        onset: seconds from the first sample until the drive departs from 0.
        resolution: the step in which a coarse sensor reports, °C; else 0.
    """

    time: Array
    temperature: Array
    drive: Drive
    kept: Mask
    noise: float
    power_before: float
    ambient: float | None
    onset: float
    resolution: float = 0.0

    @property
    def duration(self) -> float:
        """Seconds for which the response was watched."""
        return float(self.time[-1] - self.onset)

    @property
    def rounding(self) -> float:
        """The standard deviation in °C of rounding that no noise dithers, and so no averaging removes."""
        still = self.resolution > 0 and np.mean(np.diff(self.temperature) == 0) > 0.6
        return self.resolution / np.sqrt(12) if still else 0.0

    def samples(self) -> PooledSamples:
        """Return every kept sample."""
        time = self.time[self.kept]
        convolve = self.drive.convolution(time, self.drive.cells())
        spacing = float(self.time[-1] / self.time.size)
        return PooledSamples(
            time, self.temperature[self.kept], np.ones(time.size), convolve, self.ambient, spacing
        )

    def pooled(self, bins: int) -> PooledSamples:
        """Return the means over `bins` equal spans of time, or every sample where there are few more."""
        if self.time.size <= 1.5 * bins:
            return self.samples()
        time, temperature = self.time[self.kept], self.temperature[self.kept]
        starts, count = self._bins(time, bins)
        centres = np.add.reduceat(time, starts) / count
        means = np.add.reduceat(temperature, starts) / count
        convolve = self.drive.convolution(centres, min(2 * bins, self.drive.cells()))
        return PooledSamples(centres, means, count, convolve, self.ambient, float(self.time[-1] / bins))

    def bins_needed(self, most: int) -> int:
        """Return how many bins, up to `most`, keep all but a trace of the temperature's movement."""
        time, temperature = self.time[self.kept], self.temperature[self.kept]
        centred = temperature - temperature.mean()
        total = centred @ centred
        from_noise = self.noise**2 * (1 + 6 / np.sqrt(time.size))
        bins = 64
        while bins < min(most, time.size):
            starts, count = self._bins(time, bins)
            between = np.sum(np.add.reduceat(centred, starts) ** 2 / count)
            if total - between - from_noise * (time.size - count.size) < 2e-3 * between:
                break
            bins *= 2
        return bins

    def _bins(self, time: Array, bins: int) -> tuple[np.ndarray, Array]:
        starts = np.searchsorted(time, np.arange(bins) * (self.time[-1] / bins))
        # The first sample stays on its own: without a delay, it alone shows where the rise began.
        starts = np.append(0, np.maximum(starts, 1))
        count = np.diff(starts, append=time.size)
        return starts[count > 0], count[count > 0].astype(float)
