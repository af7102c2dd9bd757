"""The fit of one balance to all runs at once: a nonlinear mixed-effects model.

The parameters of run r are

    p_r = θ + M·W·φ(x_r) + Z·z_r,      z_r ~ N(0, I)

θ is common to all runs. W·φ is a trend with a slight bend from the conditions x to the coordinates, which
the maps refine afterwards, and M is `Layout.moves`. Z·z is the run's own scatter. With ξ = (θ, W), the chain
A = ∂p/∂ξ, the whitened sensitivities J and deviations e, G = JᵀJ and g = Jᵀe, a Gauss–Newton step solves

    [Σ Aᵀ(G − G·Z·K·ZᵀG)A + Λ]·Δξ = Σ Aᵀ(g − G·Z·K·(Zᵀg − z)) − Λ·(ξ − ξ₀),      K = (ZᵀGZ + I)⁻¹
    Δz = K·(Zᵀg − z − ZᵀG·A·Δξ)

where Λ is the prior's precision about ξ₀ (Lindstrom and Bates 1990). Between steps, the widths of each group
of the prior and of the scatter move to where the runs are most probable (MacKay 1992, eq. 4.8). A run that
lies far out gets a wider scatter and misfit, as under Student's t.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from genmodel._types import Array, Indices
from genmodel.forms.balance import Scales, Stretch, bin_means, linearised
from genmodel.maps import DIRECTIONS
from genmodel.training.balance._prior import CONDITIONS, FIXED_WIDTH, Prior, Structure

# A condition's typical effect along each of the maps' `DIRECTIONS`, against the lag chain's on its gain.
_EFFECTS = 1.5 * DIRECTIONS * np.array([1, 1, 1, 0.3, 0.7])[:, None]
# The misfit starts large and shrinks by at most this factor a step, so that the coarse shape is found first.
_FIRST_MISFIT, _SHRINKING = 0.2, 0.6
# The prior's widths count as so many observations of themselves; and the degrees of freedom of Student's t.
_WEIGHT_OF_WIDTHS, _WEIGHT_OF_SCATTER, _TAILS = 1.0, 3.0, 4.0
# One step tries eight moves side by side: Levenberg's damping as a multiple of the last one's, and a share.
_DAMPINGS = np.array([0.0, 0.2, 1.0, 5.0, 0.0, 25.0, 125.0, 1000.0])
_SHARES = np.array([1, 1, 1, 1, 0.5, 0.5, 0.1, 0.0])
_LONGEST_MOVE = 2.0


@dataclass(frozen=True, eq=False)
class Trend:
    """The features φ (runs, features) of the conditions, each with its typical effect and its condition."""

    features: Array
    sizes: Array
    owners: Indices


class _Normal(NamedTuple):
    """The normal equations, with Δz = own_step − response·Δξ."""

    hessian: Array
    gradient: Array
    own_covariance: Array
    own_step: Array
    response: Array


class BalanceFit:
    """`unknowns` are ξ: the parameters that are `free`, and then W."""

    def __init__(
        self,
        scales: Scales,
        stretches: Sequence[Stretch],
        trend: Trend,
        prior: Prior,
        structure: Structure,
        start: Array,
    ) -> None:
        self.scales, self.stretches, self.prior, self.structure = scales, stretches, prior, structure
        layout, runs = scales.layout, len(stretches)
        first_reading = np.zeros((layout.size, layout.outputs))
        layout.named(first_reading).start_error[:] = np.eye(layout.outputs)
        self._start_errors = first_reading * np.array([s.noise for s in stretches])[:, None]
        effects = (layout.moves @ _EFFECTS.T).reshape(layout.size, -1)
        self.free = np.flatnonzero(prior.width)
        # The parameters that anything moves, and whose sensitivities are therefore needed.
        self.moved = np.flatnonzero(
            prior.width + np.abs(np.hstack([prior.scatter, first_reading, effects])).sum(1)
        )
        slopes = np.zeros(len(trend.sizes) * effects.shape[1])
        self.centre = np.append(prior.centre[self.free], slopes)
        self.width = np.append(prior.width[self.free], np.repeat(trend.sizes, effects.shape[1]))
        self._group = np.append(
            prior.group[self.free], np.repeat(CONDITIONS + trend.owners, effects.shape[1])
        )
        self._lower = np.append(prior.lower[self.free], slopes - np.inf)
        self._upper = np.append(prior.upper[self.free], slopes + np.inf)
        common = np.broadcast_to(self.moved[:, None] == self.free, (runs, len(self.moved), len(self.free)))
        by_slopes = trend.features[:, None, :, None] * effects[self.moved, None]
        self._chain = np.concatenate([common, by_slopes.reshape(runs, len(self.moved), -1)], axis=2)

        self.unknowns = np.append(start[self.free], slopes)
        self.z = np.zeros((runs, prior.scatter.shape[1] + layout.outputs))
        self.factors = np.ones(CONDITIONS + trend.owners.max(initial=0) + 1)
        self.scatter_factors = np.ones(prior.scatter_group.max() + 1)
        # For each run, the factors on its scatter's variance and on its misfit.
        self.inflation, self._roughness = np.ones(runs), np.ones(runs)
        self.misfit = np.full(layout.outputs, _FIRST_MISFIT)
        self._damping, self.cost, self.gain = 5.0, np.inf, np.inf
        # −2·log of the runs' probability under this prior, in Laplace's approximation and up to a constant.
        self.marginal_cost = np.inf

    @property
    def common(self) -> Array:
        """θ."""
        found = self.prior.centre.copy()
        found[self.free] = self.unknowns[: len(self.free)]
        return found

    @property
    def expected_parameters(self) -> Array:
        """(size, runs), without each run's own scatter."""
        return self._parameters(self.unknowns[:, None], np.zeros((*self.z.shape, 1)))[..., 0]

    @property
    def slopes(self) -> Array:
        """W as (features, outputs, 4)."""
        return self.unknowns[len(self.free) :].reshape(-1, self.scales.outputs, len(_EFFECTS)) @ _EFFECTS

    @property
    def errors(self) -> Array:
        """Each run's RMS deviation from its own parameters, as a share of its span."""
        return np.sqrt(np.nanmean(self._squares, axis=1))

    @property
    def typical_errors(self) -> Array:
        """The same for each output, as the median over the runs that read it."""
        read = ~np.isnan(self._squares).all(axis=0)
        return np.sqrt(np.nanmedian(np.where(read, self._squares, _FIRST_MISFIT**2), axis=0))

    @property
    def trust(self) -> Array:
        return 1 / (self.inflation**1.5 * self._roughness)

    @property
    def scatter(self) -> Array:
        """Z of an ordinary run, without the error of its first reading."""
        return self.prior.scatter * self.scatter_factors[self.prior.scatter_group]

    def scatters(self) -> Array:
        """Z of each run: (runs, size, count)."""
        return np.concatenate(
            [self.scatter * np.sqrt(self.inflation)[:, None, None], self._start_errors], axis=2
        )

    def _parameters(self, unknowns: Array, z: Array) -> Array:
        """(size, runs, lanes) for `unknowns` (count, lanes) and `z` (runs, count, lanes)."""
        found = self.prior.centre[:, None] + self.scatters() @ z
        found[:, self.moved] += self._chain @ (unknowns - self.centre[:, None])
        return found.transpose(1, 0, 2)

    def _whitened(self, run: int, deviations: Sequence[Array]) -> Array:
        misfit, correlated_bins = self.misfit * self._roughness[run], self.structure.correlated_bins
        pairs = zip(self.stretches[run].channels, deviations, strict=True)
        return np.vstack(
            [channel.whitened(each, misfit[channel.output], correlated_bins) for channel, each in pairs]
        )

    def linearised(self) -> list[tuple[Array, Array]]:
        """For each run, J (rows, moved) and e (rows,)."""
        parameters = self._parameters(self.unknowns[:, None], self.z[..., None])[..., 0]
        directions = np.eye(len(parameters))[:, self.moved]
        found, self._squares = [], np.full((len(self.stretches), self.scales.outputs), np.nan)
        for run, channels in enumerate(linearised(self.scales, self.stretches, parameters, directions)):
            for channel, columns in zip(self.stretches[run].channels, channels, strict=True):
                self._squares[run, channel.output] = np.mean(columns[:, 0] ** 2) / channel.span**2
            white = self._whitened(run, channels)
            found.append((white[:, 1:], white[:, 0]))
        return found

    def improve(self, *, adapt: bool) -> None:
        """One step; then, if asked, new widths."""
        precision = (self.width * self.factors[self._group]) ** -2
        normal = self._normal_equations(precision)
        self.covariance = np.linalg.inv(normal.hessian)
        self._take_best_move(normal, precision)
        narrowing = np.linalg.slogdet(normal.hessian / precision)[1]
        self.marginal_cost = self.cost + narrowing - np.linalg.slogdet(normal.own_covariance)[1].sum()
        left = np.minimum(self.structure.misfit_factor * self.typical_errors, _FIRST_MISFIT)
        self.misfit = np.maximum(np.maximum(_SHRINKING * self.misfit, left), self.structure.least_misfit)
        if adapt:
            self._adapt_widths(precision)
            self._adapt_scatter(normal)

    def _normal_equations(self, precision: Array) -> _Normal:
        linear = self.linearised()
        G, g = np.array([J.T @ J for J, _ in linear]), np.array([J.T @ e for J, e in linear])[..., None]
        A, Z = self._chain, self.scatters()[:, self.moved]
        GZ = G @ Z
        K = np.linalg.inv(Z.swapaxes(1, 2) @ GZ + np.eye(Z.shape[2]))
        own_step, response = K @ (Z.swapaxes(1, 2) @ g - self.z[..., None]), K @ GZ.swapaxes(1, 2) @ A
        stacked = A.reshape(-1, A.shape[2])
        hessian = stacked.T @ (G @ A - GZ @ response).reshape(stacked.shape) + np.diag(precision)
        gradient = stacked.T @ (g - GZ @ own_step).ravel() - precision * (self.unknowns - self.centre)
        return _Normal((hessian + hessian.T) / 2, gradient, K, own_step, response)

    def _take_best_move(self, normal: _Normal, precision: Array) -> None:
        held = np.where(normal.gradient < 0, self.unknowns <= self._lower, self.unknowns >= self._upper)
        scale, dampings = ~held * precision**-0.5, self._damping * _DAMPINGS
        strengths, axes = np.linalg.eigh(normal.hessian * np.outer(scale, scale) + np.diag(held))
        along = (axes.T @ (scale * normal.gradient))[:, None] / (strengths.clip(1)[:, None] + dampings)
        moves = scale[:, None] * (axes @ along) * _SHARES
        moves /= np.maximum(np.abs(moves).max(axis=0) / _LONGEST_MOVE, 1.0)
        unknowns = np.clip(self.unknowns[:, None] + moves, self._lower[:, None], self._upper[:, None])
        z = (
            self.z[..., None]
            + _SHARES * normal.own_step
            - normal.response @ (unknowns - self.unknowns[:, None])
        )
        costs = precision @ (unknowns - self.centre[:, None]) ** 2 + (z**2).sum(axis=(0, 1))
        for run, means in enumerate(bin_means(self.scales, self.stretches, self._parameters(unknowns, z))):
            pairs = zip(self.stretches[run].channels, means, strict=True)
            costs += (self._whitened(run, [c.observed[:, None] - mean for c, mean in pairs]) ** 2).sum(axis=0)
        best = int(np.nanargmin(costs))
        self.unknowns, self.z = unknowns[:, best], z[..., best]
        self.cost, self.gain = float(costs[best]), float(costs[-1] - costs[best])
        self._damping = float(np.clip(dampings[best], max(self._damping / 5, 1.0), 5 * self._damping))

    def _adapt_widths(self, precision: Array) -> None:
        count = len(self.factors)
        determined = np.bincount(self._group, (1 - np.diag(self.covariance) * precision).clip(0, 1), count)
        squares = np.bincount(self._group, ((self.unknowns - self.centre) / self.width) ** 2, count)
        self.factors = np.sqrt((squares + _WEIGHT_OF_WIDTHS) / (determined + _WEIGHT_OF_WIDTHS))
        self.factors[FIXED_WIDTH] = 1.0

    def _adapt_scatter(self, normal: _Normal) -> None:
        groups, response = self.prior.scatter_group, normal.response
        variances = np.einsum("rii->ri", normal.own_covariance) + (response @ self.covariance * response).sum(
            2
        )
        z, determined = self.z[:, : len(groups)], (1 - variances[:, : len(groups)]).clip(0, 1)
        offsets = z * self.scatter_factors[groups] * np.sqrt(self.inflation)[:, None]
        squares = np.bincount(groups, (z**2).sum(axis=0)) * self.scatter_factors**2 + _WEIGHT_OF_SCATTER
        self.scatter_factors = np.sqrt(
            squares / (np.bincount(groups, determined.sum(0)) + _WEIGHT_OF_SCATTER)
        )
        offsets /= self.scatter_factors[groups]
        self.inflation = np.maximum(
            (_TAILS + (offsets**2).sum(axis=1)) / (_TAILS + determined.sum(axis=1)), 1.0
        )
        z[:] = offsets / np.sqrt(self.inflation)[:, None]
        usual = max(float(np.median(self.errors)), self.misfit.mean() / self.structure.misfit_factor)
        self._roughness = np.sqrt(np.maximum((1 + (self.errors / usual) ** 2) / 2, 1))
