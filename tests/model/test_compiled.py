"""Nothing depends on whether a loop is compiled, and short work loads no compiler."""

import gc

import numpy as np
import pytest

import genmodel
from genmodel._compiler import SmallLoop
from genmodel.dynamics import MAX_ORDER, MIN_ORDER, respond
from genmodel.forms.lag import _batch
from genmodel.forms.lag._loops import compiled_response
from tests.dynamics.test_response import superposed
from tests.model.version_2 import NAMES, SAMPLES, conditions, lived, started
from tests.test_imports import loaded_by

pytestmark = pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")


def uneven(random, samples):
    """With repeated times, and steps after which nothing is left of any state."""
    return np.cumsum(
        random.choice([0, 0.01, 2, 5000], samples, p=[0.1, 0.2, 0.67, 0.03]) * random.random(samples)
    )


@pytest.mark.parametrize("n", [1, 2, 5, 16])
def test_the_compiled_response_is_a_sum_of_step_responses(n):
    random = np.random.default_rng(n)
    time, drive = uneven(random, 60), random.normal(size=60)
    found = compiled_response(time, drive[None], *np.reshape([3.0, 7.0, n], (3, 1, 1)), time)
    assert found[0] == pytest.approx(superposed(time, drive, 3, 7, n), abs=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_it_is_numpys_when_every_parameter_varies(seed):
    random = np.random.default_rng(seed)
    time, orders = uneven(random, 200), np.sort(random.uniform(MIN_ORDER - 1, MAX_ORDER + 1, 2))
    at = np.sort(random.uniform(time[0] - 5, time[-1] + 5, 150))
    drive, T = random.normal(size=(3, 200)), random.uniform(0.5, 30, (1, 200))
    given = (time, drive, T, random.uniform(0, 20, (3, 150)), random.uniform(*orders, (3, 150)), at)
    assert compiled_response(*given) == pytest.approx(respond(*given), abs=1e-10)


@pytest.mark.parametrize("start", [{}, {"ambient": [10, 15]}, {"power_before": 12}])
def test_a_large_simulation_gives_what_a_small_one_does(monkeypatch, start):
    model, steps = genmodel.load(SAMPLES / "model-2.json"), np.arange(200)
    at = conditions(model, steps)
    small = model.simulate(9.0 * steps, at, [30, 40], **start)
    monkeypatch.setattr(_batch, "_SAMPLES_TO_COMPILE", 0)
    large = model.simulate(9.0 * steps, at, [30, 40], **start)
    assert large.temperature == pytest.approx(small.temperature, abs=1e-9)
    upper = large.upper
    monkeypatch.undo()
    assert upper == pytest.approx(small.upper, abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_a_twin_is_the_same_to_the_last_digit_when_interpreted(monkeypatch, name):
    model = genmodel.load(SAMPLES / f"model-{name}.json")

    def life():
        twin = started(model)
        return lived(model, name, twin, range(14)), twin.dumps()

    life()
    compiled = life()
    for loop in [each for each in gc.get_objects() if type(each) is SmallLoop]:
        monkeypatch.setattr(loop, "run", loop.function)
    assert life() == compiled


@pytest.mark.parametrize("steps", [1023.5, 1024.5, 1025.5, 2500.25])
def test_a_step_that_is_taken_in_parts_ends_where_simulate_does(steps):
    model = genmodel.load(SAMPLES / "model-2-signals.json")
    at, step = conditions(model, 0), model._mixture.parts[0][1].network.scales.step
    twin = model.twin(at, 40)
    twin.step(0.3 * step)
    twin.step(steps * step)
    run = model.simulate([0, twin.time], at, 40)
    assert twin.model_temperatures == pytest.approx(
        {name: run[name].temperature[-1] for name in run.outputs}, abs=1e-9
    )


def test_a_lag_chain_needs_no_compiler_for_short_work():
    loaded = loaded_by(
        "import genmodel\n"
        "from tests.model.twin_lives import LIVES, SAMPLES, lived, started\n"
        "life = next(iter(LIVES))\n"
        "model = genmodel.load(SAMPLES / LIVES[life][0])\n"
        "lived(model, started(model, life), life, range(20))"
    )
    assert "genmodel._compiler" in loaded and "numba" not in loaded
