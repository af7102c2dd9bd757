"""The fit of one balance to all runs at once: a nonlinear mixed-effects model.

The parameters of run r are

    p_r = θ + M·c(x_r) + Z·z_r,      z_r ~ N(0, I)

with θ common to all runs, c the coordinates that its conditions x give, M = `Layout.moves`, and Z·z the
run's own scatter. Here c = W·φ(x) is a trend with a slight bend, which the maps refine afterwards.
Gauss–Newton steps find the most probable θ, W and z together (Lindstrom and Bates 1990); each z is
eliminated by its Schur complement. Between steps, the widths of the priors and of the scatter move to where
the runs are most probable (MacKay 1992, eq. 4.8), and a run that lies far out gets a wider scatter, as
under Student's t.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from genmodel._types import Array, Indices
from genmodel.forms.balance import Scales, Stretch, bin_means, padded
from genmodel.maps import DIRECTIONS
from genmodel.training.balance._prior import CONDITIONS, FIXED_WIDTH, Prior
from genmodel.training.balance._setting import Setting

T = dict(floor=0.01, infl=1.5, nu=1.0, snu=3.0, its=20, tails=4.0, slope=1.5, rough=1.0)
_EFFECTS = np.array([1, 1, 1, 0.3, 0.7])
_NUDGE = 1e-5
_FIRST_MISFIT = 0.2
_DAMPINGS = np.array([0.2, 1.0, 5.0, 0.0, 25.0, 125.0, 1000.0])
_LONGEST_MOVE = 2.0
_MOST_WORK = 1e7
_MOST_STRETCHES = 100
_LAST_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Trend:
    """The features φ (runs, features) of the conditions, each with its typical effect and its condition."""

    features: Array
    sizes: Array
    owners: Indices


class JointFit:
    def __init__(
        self, scales: Scales, stretches: Sequence[Stretch], trend: Trend, prior: Prior, start: Array
    ) -> None:
        self.scales, self.stretches, self.trend, self.prior = scales, stretches, trend, prior
        layout, runs = scales.layout, len(stretches)
        self.free = np.flatnonzero(prior.width)
        errors = np.zeros((layout.size, layout.outputs))
        layout.named(errors).start_error[:] = np.eye(layout.outputs)
        self._start_errors = errors * np.array([s.noise for s in stretches])[:, None]
        self.moves = (layout.moves @ (DIRECTIONS * _EFFECTS[:, None]).T).reshape(layout.size, -1)
        self.moved = np.flatnonzero(
            prior.width + np.abs(np.hstack([prior.scatter, errors, self.moves])).sum(axis=1)
        )
        effects = self.moves.shape[1]
        slopes = np.zeros(len(trend.sizes) * effects)
        self.centre = np.append(prior.centre[self.free], slopes)
        self.width = np.append(prior.width[self.free], np.repeat(trend.sizes * T["slope"], effects))
        self.group = np.append(prior.group[self.free], np.repeat(CONDITIONS + trend.owners, effects))
        self.lower = np.append(prior.lower[self.free], slopes - np.inf)
        self.upper = np.append(prior.upper[self.free], slopes + np.inf)
        self.unknowns = np.append(start[self.free], slopes)
        own = np.broadcast_to(np.eye(layout.size)[:, self.free], (runs, layout.size, len(self.free)))
        by_slopes = (trend.features[:, None, :, None] * self.moves[:, None]).reshape(runs, layout.size, -1)
        self.chain = np.concatenate([own, by_slopes], axis=2)[:, self.moved]
        self.factors = np.ones(CONDITIONS + trend.owners.max(initial=0) + 1)
        self.scatter_factors = np.ones(prior.scatter_group.max() + 1)
        self.inflation, self.roughness = np.ones(runs), np.ones(runs)
        self.z = np.zeros((runs, prior.scatter.shape[1] + layout.outputs))
        self.damping = 5.0
        self.misfit, self.rounds, self.gain = _FIRST_MISFIT, 0, np.inf

    @property
    def common(self) -> Array:
        """θ."""
        found = self.prior.centre.copy()
        found[self.free] = self.unknowns[: len(self.free)]
        return found

    @property
    def weights(self) -> Array:
        return self.unknowns[len(self.free) :].reshape(len(self.trend.sizes), self.moves.shape[1])

    @property
    def coordinate_slopes(self) -> Array:
        """W as (features, outputs, 4)."""
        weights = self.weights.reshape(len(self.weights), self.scales.outputs, len(DIRECTIONS))
        return weights @ (DIRECTIONS * _EFFECTS[:, None])

    @property
    def errors(self) -> Array:
        return np.sqrt(np.nanmean(self._squares, axis=1))

    @property
    def typical_error(self) -> float:
        return float(np.median(self.errors))

    @property
    def misfits(self) -> Array:
        return np.sqrt(np.nanmedian(self._squares, axis=0))

    @property
    def trust(self) -> Array:
        return 1 / (self.inflation**1.5 * self.roughness)

    @property
    def scatter(self) -> Array:
        return self.prior.scatter * self.scatter_factors[self.prior.scatter_group]

    def scatters(self) -> Array:
        return np.concatenate(
            [self.scatter * np.sqrt(self.inflation)[:, None, None], self._start_errors], axis=2
        )

    def parameters(self) -> Array:
        """(runs, size): each run's most probable ones."""
        mapped = self.common + self.trend.features @ self.weights @ self.moves.T
        return mapped + (self.scatters() @ self.z[..., None])[..., 0]

    def linearised(self) -> list[tuple[Array, Array]]:
        """For each run, the whitened sensitivities (rows, moved) and deviations (rows,)."""
        nudges = padded(
            np.hstack(
                [
                    np.zeros((len(self.prior.centre), 1)),
                    _NUDGE * np.eye(len(self.prior.centre))[:, self.moved],
                ]
            )
        )
        means = bin_means(self.scales, self.stretches, self.parameters().T[..., None] + nudges[:, None])
        found, self._squares = [], np.full((len(means), self.scales.outputs), np.nan)
        for run, (stretch, own) in enumerate(zip(self.stretches, means, strict=True)):
            rows = []
            for channel, mean in zip(stretch.channels, own, strict=True):
                columns = (mean[:, : len(self.moved) + 1] - mean[:, :1]) / _NUDGE
                columns[:, 0] = channel.observed - mean[:, 0]
                self._squares[run, channel.output] = np.mean(columns[:, 0] ** 2) / channel.span**2
                rows.append(channel.whitened(columns, self.misfit * self.roughness[run]))
            white = np.vstack(rows)
            found.append((white[:, 1:], white[:, 0]))
        return found

    def improve(self, *, adapt: bool) -> None:
        """One Gauss–Newton step; then, if asked, new widths."""
        linear = self.linearised()
        G = np.array([J.T @ J for J, _ in linear])
        g = np.array([J.T @ r for J, r in linear])[..., None]
        scatters = self.scatters()
        Z, A = scatters[:, self.moved], self.chain
        GZ = G @ Z
        own = np.linalg.inv(Z.swapaxes(1, 2) @ GZ + np.eye(Z.shape[2]))
        pull = Z.swapaxes(1, 2) @ g - self.z[..., None]
        response = own @ GZ.swapaxes(1, 2) @ A
        flat = A.reshape(-1, A.shape[2])
        precision = (self.width * self.factors[self.group]) ** -2
        hessian = flat.T @ (G @ A - GZ @ response).reshape(flat.shape) + np.diag(precision)
        gradient = flat.T @ (g - GZ @ own @ pull).ravel() - precision * (self.unknowns - self.centre)
        held = ((self.unknowns <= self.lower) & (gradient < 0)) | (
            (self.unknowns >= self.upper) & (gradient > 0)
        )
        self.covariance = np.linalg.inv(hessian)
        # Levenberg's damping, in units of the prior. Each lane of the next run tries one strength.
        scale = ~held * precision**-0.5
        strengths, axes = np.linalg.eigh(hessian * np.outer(scale, scale) + np.diag(held))
        dampings = np.append(0.0, self.damping * _DAMPINGS)
        shares = np.array([1, 1, 1, 1, 0.5, 0.5, 0.1, 0.0])
        moves = (
            (axes.T @ (scale * gradient) / (strengths + dampings[:, None]) @ axes.T) * scale * shares[:, None]
        )
        moves /= np.maximum(np.abs(moves).max(axis=1, keepdims=True) / _LONGEST_MOVE, 1.0)
        unknowns = np.clip(self.unknowns + moves, self.lower, self.upper)
        z = self.z[..., None] + shares * (own @ pull) - response @ (unknowns - self.unknowns).T
        trials = self.parameters()[..., None] + scatters @ (z - self.z[..., None])
        trials[:, self.moved] += A @ (unknowns - self.unknowns).T
        costs = (unknowns - self.centre) ** 2 @ precision + (z**2).sum(axis=(0, 1))
        means = bin_means(self.scales, self.stretches, np.ascontiguousarray(trials.transpose(1, 0, 2)))
        for run, (stretch, found) in enumerate(zip(self.stretches, means, strict=True)):
            for channel, mean in zip(stretch.channels, found, strict=True):
                white = channel.whitened(channel.observed[:, None] - mean, self.misfit * self.roughness[run])
                costs += (white**2).sum(axis=0)
        best = int(np.nanargmin(costs))
        self.unknowns, self.z = unknowns[best], z[..., best]
        self.cost, self.gain = float(costs[best]), float(costs[-1] - costs[best])
        self.rounds += 1
        self.damping = float(np.clip(dampings[best], max(self.damping / 5, 1.0), 5 * self.damping))

        typical = self.typical_error
        self.misfit = max(T["floor"], 0.6 * self.misfit, min(T["infl"] * typical, _FIRST_MISFIT))
        if adapt:
            self.roughness = (
                np.sqrt(np.maximum((1 + (self.errors / max(typical, self.misfit / T["infl"])) ** 2) / 2, 1))
                ** T["rough"]
            )
            self._adapt(
                precision, np.einsum("rii->ri", own) + ((response @ self.covariance) * response).sum(axis=2)
            )

    def _adapt(self, precision: Array, z_variances: Array) -> None:
        known = np.bincount(self.group, 1 - np.diag(self.covariance) * precision, len(self.factors))
        squares = np.bincount(
            self.group, ((self.unknowns - self.centre) / self.width) ** 2, len(self.factors)
        )
        self.factors = np.sqrt((squares + T["nu"]) / (known + T["nu"]))
        self.factors[FIXED_WIDTH] = 1.0

        groups = self.prior.scatter_group
        z, known = self.z[:, : len(groups)], 1 - z_variances[:, : len(groups)]
        old = self.scatter_factors[groups] * np.sqrt(self.inflation)[:, None]
        squares = np.bincount(groups, (z**2).sum(axis=0)) * self.scatter_factors**2
        self.scatter_factors = np.sqrt(
            (squares + T["snu"]) / (np.bincount(groups, known.sum(axis=0)) + T["snu"])
        )
        distance = ((z * old / self.scatter_factors[groups]) ** 2).sum(axis=1)
        self.inflation = np.maximum((T["tails"] + distance) / (T["tails"] + known.sum(axis=1)), 1.0)
        z *= old / (self.scatter_factors[groups] * np.sqrt(self.inflation)[:, None])


def fit_jointly(setting: Setting, trend: Trend, prior: Prior, *, thorough: bool = True) -> JointFit:
    """A large campaign is searched on an even choice of its stretches, and all of them have the last word."""
    scales, stretches = setting.scales, setting.stretches
    work = (
        sum(len(s.drives) for s in stretches)
        * np.count_nonzero(prior.width)
        * (scales.outputs + len(scales.levels))
    )
    count = int(np.clip(len(stretches) * _MOST_WORK / work, 3, _MOST_STRETCHES))
    chosen = np.unique(np.linspace(0, len(stretches) - 1, min(count, len(stretches))).round().astype(int))

    def on(indices: Indices, start: Array) -> JointFit:
        own = replace(trend, features=trend.features[setting.owners[indices]])
        return JointFit(scales, [stretches[index] for index in indices], own, prior, start)

    rivals = [on(chosen, prior.centre + shift) for shift in (0, prior.second_start)]
    for _ in range(6):
        for fit in rivals:
            fit.improve(adapt=False)
        rivals[0].misfit = rivals[1].misfit = min(fit.misfit for fit in rivals)
    fit = min(rivals, key=lambda fit: fit.cost)
    for step in range(T["its"] - 6):
        fit.improve(adapt=True)
        if step > 4 and fit.gain < 0.05:
            break
    if thorough and len(chosen) < len(stretches):
        searched, fit = fit, on(np.arange(len(stretches)), prior.centre)
        for name in ("unknowns", "factors", "scatter_factors", "misfit"):
            setattr(fit, name, getattr(searched, name))
        fit.z[chosen] = searched.z
        for step in range(_LAST_ROUNDS):
            fit.improve(adapt=step > 0)
    return fit
