"""`predict` for models that have no K, T, τ and n of their own."""

import pickle

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.special import gammainc

from genmodel import GenmodelError
from genmodel.dynamics import nearest_chain
from tests.linear_rig import AT
from tests.made_up import DYNAMICS, mixture_of_kinds, with_dynamics

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("kind", DYNAMICS)
@pytest.mark.parametrize("before", [None, 12, AT["power"]])
def test_a_mixture_of_one_chain_with_itself_gives_that_chain_back(kind, before):
    found, own = (
        m.predict(AT, power_before=before) for m in (mixture_of_kinds(kind, kind), with_dynamics(kind))
    )
    assert (found.K, found.T, found.n) == pytest.approx((own.K, own.T, own.n), rel=5e-3)
    assert found.tau == pytest.approx(own.tau, abs=1e-3 * own.mean_time)
    assert found.deviation < 0.05 and (own.deviation, own.window) == (0, None)
    if before is None:
        width, own_width = (p.upper.K - p.lower.K for p in (found, own))
        assert width == pytest.approx(own_width, rel=0.05)


@pytest.mark.parametrize("seed", range(6))
def test_no_general_optimiser_finds_a_nearer_chain(seed):
    share, fast, slow, delay = np.random.default_rng(seed).uniform([0.1, 10, 100, 0], [0.9, 60, 600, 60])
    sampled, dense = np.linspace(0, 1, 97) ** 2 * 900, np.linspace(0, 900, 2000)

    def response(time):
        return share * gammainc(2, np.maximum(time - delay, 0) / fast) + (1 - share) * gammainc(
            1, time / slow
        )

    def miss(x):
        return (x[0] * gammainc(x[3], np.maximum(dense - x[2], 0) / x[1]) - response(dense)) / len(
            dense
        ) ** 0.5

    bounds = ([0, 1, 0, 0.4], [99, 1e5, 900, 16])
    best = min(np.linalg.norm(least_squares(miss, [1, 99, 5, n], bounds=bounds).fun) for n in (0.6, 3))
    chain, deviation = nearest_chain(sampled, response(sampled)[None])
    own = np.linalg.norm(miss([chain.K[0], chain.T[0], chain.tau[0], chain.n[0]]))
    assert own < 1.02 * best and deviation[0] == pytest.approx(own / response(900), rel=0.1)


def test_the_deviation_is_how_far_the_chain_is_from_simulate():
    model = mixture_of_kinds("ordinary", "mostly delay")
    found = model.predict(AT)
    time = np.linspace(0, found.window, 500)
    rise = model.simulate(time, AT).temperature - 20
    apart = 100 * np.sqrt(np.mean((found.step_response(time) * AT["power"] - rise) ** 2)) / rise.max()
    assert 0.5 < apart == pytest.approx(found.deviation, rel=0.05)


def test_the_intervals_hold_the_disagreement_of_the_forms():
    found = mixture_of_kinds("ordinary", "mostly delay").predict(AT)
    gains = [with_dynamics(kind).predict(AT).K for kind in ("mostly delay", "ordinary")]
    assert found.lower.K < gains[0] < found.K < gains[1] < found.upper.K
    assert pickle.loads(pickle.dumps(found)).upper == found.upper


def test_a_point_is_the_same_alone_in_a_grid_and_among_too_many_to_fit():
    model, random = mixture_of_kinds("ordinary", "mostly delay"), np.random.default_rng(0)
    at = {"power": random.uniform(10, 25, 20_000), "loading": random.uniform(20, 100, 20_000)}
    many, few = model.predict(at), model.predict({name: v[:40].reshape(4, 10) for name, v in at.items()})
    alone = model.predict({name: values[11] for name, values in at.items()})
    assert (alone.K, alone.mean_time) == pytest.approx((few.K[1, 1], few.mean_time[1, 1]), rel=1e-6)
    assert many.K[:40] == pytest.approx(few.K.ravel(), rel=2e-3)
    assert many.mean_time[:40] == pytest.approx(few.mean_time.ravel(), rel=5e-3)
    assert few.samples(3).n.shape == (3, 4, 10) and few.upper.K[1, 1] == pytest.approx(
        alone.upper.K, rel=0.02
    )
    assert model.predict({"power": [], "loading": 50}).upper.K.shape == (0,)


def test_a_response_of_nothing_has_no_gain():
    chain, deviation = nearest_chain(np.linspace(0, 9, 21), np.zeros((1, 21)))
    assert chain.K == deviation == 0 and chain.T > 0


@pytest.mark.parametrize("pair", [{"input": "loading"}, {"output": "core"}, {"output": 0}])
def test_an_unknown_input_or_output_is_named(pair):
    with pytest.raises(GenmodelError, match=f"Unknown {next(iter(pair))} .*the model has"):
        with_dynamics("ordinary").predict(AT, **pair)
