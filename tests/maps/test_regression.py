import numpy as np
import pytest
from scipy import optimize, special, stats

from genmodel.maps import FAMILIES, Space, describe, direct_evidence, fit_baseline, left_out_distances
from genmodel.maps._fuzzy import _RuleFeatures, firing
from genmodel.maps._gp import polynomials
from genmodel.maps._prior import MapPrior, trend_effects
from genmodel.maps._protocol import affine
from genmodel.maps._regression import _WeightsGivenPrior

SPACE = Space((describe("power", [-1.0, 1.0]), describe("other", [-1.0, 1.0])))
RANDOM = np.random.default_rng(0)
INPUTS = RANDOM.uniform(-1, 1, (9, 2))
EVIDENCE = direct_evidence(INPUTS, RANDOM.normal(0, 0.2, (9, 4)), RANDOM.normal(0, 5, (9, 4, 4)))
PRIOR = MapPrior(trend_effects(SPACE))
FACTORS = RANDOM.normal(0, 0.3, len(PRIOR.tags))


def solved(factors=FACTORS, features=None):
    features = affine(EVIDENCE.points) if features is None else features
    return _WeightsGivenPrior(
        EVIDENCE, EVIDENCE.design(features), PRIOR.covariances(PRIOR.variances(factors))
    )


def joint_normal(design, covariances):
    """The mean and covariance of all observations, written out in full."""
    from scipy.linalg import block_diag

    level = EVIDENCE.sensitivity[:, :, 0]
    design = design.reshape(36, -1)
    own = block_diag(*(level @ covariances[-1] @ level.transpose(0, 2, 1))) + np.eye(36)
    return (level @ EVIDENCE.typical).ravel(), design @ block_diag(*covariances[:-1]) @ design.T + own


def test_the_cost_is_scipys_log_density_of_the_runs():
    moments = joint_normal(
        EVIDENCE.design(affine(EVIDENCE.points)), PRIOR.covariances(PRIOR.variances(FACTORS))
    )
    density = stats.multivariate_normal(*moments).logpdf(EVIDENCE.observed.ravel())
    assert solved().cost == pytest.approx(-density - 18 * np.log(2 * np.pi))


def test_gradients_match_finite_differences():
    by_covariances, by_features = solved().gradients(of_features=True)
    expected = optimize.approx_fprime(FACTORS, lambda factors: solved(factors).cost, 1e-6)
    assert PRIOR.gradient(PRIOR.variances(FACTORS), by_covariances) == pytest.approx(expected, abs=1e-3)

    def cost(inputs):
        return solved(features=affine(inputs.reshape(9, 1, 2))).cost

    assert by_features[..., 1:].ravel() == pytest.approx(
        optimize.approx_fprime(INPUTS.ravel(), cost, 1e-7), abs=1e-3
    )


def test_the_gradient_of_the_memberships_matches_finite_differences():
    rules = _RuleFeatures(INPUTS[:3], np.array([1.5, 0.7]), np.array([1, 0]), np.array([1]))
    parameters = np.random.default_rng(1).normal(size=12)
    pull = np.random.default_rng(2).normal(size=rules.features(EVIDENCE.points, parameters).shape)
    expected = optimize.approx_fprime(
        parameters, lambda p: np.sum(pull * rules.features(EVIDENCE.points, p)), 1e-7
    )
    assert rules.gradient(EVIDENCE.points, parameters, pull) == pytest.approx(expected, abs=1e-5)


def test_a_surprise_is_the_distance_from_the_conditional_normal():
    from genmodel.maps._regression import Features, regress

    posterior = regress(EVIDENCE, Features(lambda points, _: affine(points), trend_effects(SPACE)), {})
    covariances = PRIOR.covariances(PRIOR.variances(np.array([posterior.factors[tag] for tag in PRIOR.tags])))
    mean, covariance = joint_normal(EVIDENCE.design(affine(EVIDENCE.points)), covariances)
    precision = np.linalg.inv(covariance)
    pull = (precision @ (EVIDENCE.observed.ravel() - mean))[:4]
    expected = pull @ np.linalg.solve(precision[:4, :4], pull)
    assert left_out_distances(EVIDENCE, affine(EVIDENCE.points), posterior)[0] == pytest.approx(
        expected, rel=1e-5
    )


def test_firing_is_scikit_fuzzys_gaussian_product_and_some_rule_always_fires():
    from skfuzzy import gaussmf

    centres, widths = INPUTS[:3], np.abs(INPUTS[3:6]) + 0.3
    strength = gaussmf(INPUTS[:, None], centres, widths).prod(axis=-1)
    assert firing(INPUTS, centres, 1 / widths) == pytest.approx(
        strength / strength.sum(axis=1, keepdims=True)
    )
    assert firing(INPUTS * 1e4, centres, 1 / widths).sum(axis=1) == pytest.approx(1)


def test_the_basis_is_legendres_inside_and_bounded_outside():
    assert polynomials(INPUTS, 6) == pytest.approx(special.eval_legendre(np.arange(7), INPUTS[..., None]))
    assert np.abs(polynomials(INPUTS * 50, 12)).max() < 3


@pytest.mark.parametrize("family", ["gp", "fuzzy", "neural"])
def test_flexible_families_follow_a_bend_and_ignore_an_idle_input(family):
    random = np.random.default_rng(3)
    inputs, probes = random.uniform(-1, 1, (2, 60, 2))

    def bent(x):
        return np.outer(np.tanh(3 * x[:, 0]), [0.3, 0.2, 0, 0])

    evidence = direct_evidence(inputs, bent(inputs) + random.normal(0, 0.005, (60, 4)), 200 * np.eye(4))
    found = FAMILIES[family].fit(evidence, fit_baseline(evidence, SPACE, {}), 0)
    assert np.sqrt(np.mean((found(probes) - bent(probes)) ** 2)) < 0.004


def test_the_fuzzy_map_takes_one_rule_for_a_plane_and_few_at_ten_conditions():
    random = np.random.default_rng(4)
    space = Space(tuple(describe(str(k), [-1.0, 1.0]) for k in range(10)))
    inputs = random.uniform(-1, 1, (50, 10))
    plane = inputs @ random.normal(0, 0.1, (10, 4)) + random.normal(0, 0.01, (50, 4))
    counts = []
    for coordinates in (plane, plane + 0.4 * np.abs(inputs[:, 3:4])):
        evidence = direct_evidence(inputs, coordinates, 100 * np.eye(4))
        counts.append(len(FAMILIES["fuzzy"].fit(evidence, fit_baseline(evidence, space, {}), 0).centres))
    assert counts[0] == 1 and 2 <= counts[1] <= 8
