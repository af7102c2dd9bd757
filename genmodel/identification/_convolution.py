"""The response of any linear object to a held input, from its step response alone.

An input that changes by Δuⱼ at the times tⱼ gives y(t) = Σ Δuⱼ·g(t − tⱼ), with the step response g. For many
changes the sum is a convolution on an even grid, which the FFT computes.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import fft

from genmodel._types import Array

#: Maps times since a step, shape (M,), to one or more step responses, shape (..., M).
Kernel: TypeAlias = Callable[[Array], Array]
#: Maps a kernel to the responses at the prepared times, shape (..., len(at)).
Convolution: TypeAlias = Callable[[Kernel], Array]

# Up to this many changes, the sum costs no more than the FFT.
FEW_STEPS = 4
# Terms of the sum that fit in a few tens of MB.
_EXACT_TERMS = 2_000_000


class Drive:
    """An input that is 0 before `time[0]` and holds each value until the next sample."""

    def __init__(self, time: Array, values: Array) -> None:
        self.time, self.values = time, values
        jumps = np.diff(values, prepend=0.0)
        changed = np.flatnonzero(jumps)
        self.step_times, self.step_sizes = time[changed], jumps[changed]

    def convolution(self, at: Array, cells: int) -> Convolution:
        """Prepare for many evaluations at the times `at`, none later than the input's last sample.

        A few steps are added up exactly. Any other input is averaged over `cells` equal cells, which
        is exact too where the cells are the intervals of an evenly sampled record.
        """
        return self._superposition(at) if self.step_times.size <= FEW_STEPS else self._on_grid(at, cells)

    def respond(self, kernel: Kernel) -> Array:
        """Return the response at every sample, exactly wherever that is affordable."""
        if self.step_times.size == 0:
            return np.zeros(self.time.size)
        if not self.is_even and self.step_times.size * self.time.size <= _EXACT_TERMS:
            return self._superposition(self.time)(kernel)
        return self.convolution(self.time, self.cells(oversampling=8))(kernel)

    def mean(self, start: float, end: float) -> float:
        """Return the mean of the input between two times."""
        return float(np.diff(np.interp([start, end], self.time, self._integral))[0] / (end - start))

    @cached_property
    def _integral(self) -> Array:
        return np.concatenate(([0.0], np.cumsum(self.values[:-1] * np.diff(self.time))))

    @cached_property
    def is_even(self) -> bool:
        intervals = np.diff(self.time)
        return intervals.size == 0 or bool(np.ptp(intervals) <= 1e-3 * intervals[0])

    def cells(self, oversampling: int = 2) -> int:
        """Return the number of equal cells that resolves every sample."""
        intervals = np.diff(self.time)
        if self.is_even:
            return max(intervals.size, 1)
        needed = float(oversampling * np.ptp(self.time) / np.median(intervals[intervals > 0]))
        return int(min(max(needed, 256), max(2 * intervals.size, 2048 * oversampling)))

    def _superposition(self, at: Array) -> Convolution:
        lags = (at - self.step_times[:, None]).ravel()
        sizes = self.step_sizes

        def convolve(kernel: Kernel) -> Array:
            steps = kernel(lags)
            return sizes @ steps.reshape(*steps.shape[:-1], sizes.size, at.size)

        return convolve

    def _on_grid(self, at: Array, cells: int) -> Convolution:
        time = self.time - self.time[0]
        nodes, width = np.linspace(0.0, time[-1], cells + 1, retstep=True)
        means = np.diff(np.interp(nodes, time, self._integral)) / width
        length = fft.next_fast_len(2 * cells + 1, real=True)
        spectrum = fft.rfft(np.diff(means, prepend=0.0), length)
        place = (at - self.time[0]) / width
        left = np.minimum(place.astype(np.intp), cells - 1)
        share = place - left

        def convolve(kernel: Kernel) -> Array:
            on_nodes = fft.irfft(fft.rfft(kernel(nodes), length) * spectrum, length)
            return on_nodes[..., left] * (1 - share) + on_nodes[..., left + 1] * share

        return convolve
