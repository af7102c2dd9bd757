"""Which members still hold when they run for much longer than the stretches that they were fitted to.

Each stretch begins afresh. So a fit can take a very heavy mass for a sink that never warms, follow every
stretch, and yet drift far off over a day.
"""

from collections.abc import Sequence

import numpy as np

from genmodel._types import Indices, Mask
from genmodel.forms.balance import LANES, bin_means
from genmodel.training.balance._fit import BalanceFit
from genmodel.training.balance._setting import Setting

# A member drifts if it misses by this multiple of the best one's error, and by this share of the span.
_TIMES_THE_BEST, _LEAST_ERROR = 2.0, 0.1


def hold_in_the_long_run(setting: Setting, fits: Sequence[tuple[BalanceFit, Indices]]) -> Mask:
    """For each fit, given with the run that each of its stretches is cut from."""
    stretches, runs = setting.long_stretches()
    if not stretches:
        return np.ones(len(fits), dtype=bool)
    parameters = np.stack([fit.expected_parameters[:, owners.searchsorted(runs)] for fit, owners in fits], -1)
    in_lanes = parameters[..., np.arange(LANES) % len(fits)]
    errors = np.mean(
        [
            np.sqrt(np.mean((channel.observed[:, None] - means) ** 2, axis=0)) / channel.span
            for stretch, found in zip(stretches, bin_means(setting.scales, stretches, in_lanes), strict=True)
            for channel, means in zip(stretch.channels, found, strict=True)
        ],
        axis=0,
    )[: len(fits)]
    return errors <= max(_TIMES_THE_BEST * errors.min(), _LEAST_ERROR)
