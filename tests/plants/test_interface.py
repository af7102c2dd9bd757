import numpy as np
import pytest
from scipy.integrate import solve_ivp

from genmodel import GenmodelError
from genmodel.plants import (
    PLANTS,
    Column,
    ColumnA,
    Furnace,
    HeatExchanger,
    MotorHeatExchanger,
    Reactor,
    Superheater,
)

# Column A has the column's code and is slow, and a general solver stalls on a heater that is switched.
TESTED = {**PLANTS, "furnace": Furnace(pwm_period=None), "motor": MotorHeatExchanger()}
del TESTED["column-a"]
every_plant = pytest.mark.parametrize("plant", TESTED.values(), ids=TESTED)


def usual(plant, end):
    return {name: condition.usual[end] for name, condition in plant.conditions.items()}


@every_plant
@pytest.mark.parametrize("end", [0, 1])
def test_a_plant_at_rest_stays_there(plant, end):
    at = usual(plant, end)
    state = plant.init(at, power_before=at["power"])
    later = plant.step(state, 20 * plant.interval, at)
    assert plant.temperature(later) == pytest.approx(plant.temperature(state), abs=1e-6)


@every_plant
def test_the_first_reading_is_the_temperature(plant):
    state = plant.step(plant.init(), 5 * plant.interval, usual(plant, 1))
    assert next(iter(plant.readings(state).values())) == pytest.approx(plant.temperature(state))


@every_plant
def test_simulate_agrees_with_an_independent_integrator(plant):
    at, time = usual(plant, 1), np.arange(0, plant.duration / 3, plant.interval)
    if isinstance(plant, HeatExchanger):
        # Before the valve stops: a general solver stalls on that switch.
        time = time[time < 29]
    reference = solve_ivp(
        lambda _, state: plant.derivative(state, at),
        time[[0, -1]],
        plant.init(at),
        t_eval=time,
        method="LSODA",
        rtol=1e-8,
        atol=1e-10,
    )
    expected = plant.temperature(reference.y)
    assert plant.simulate(time, at) == pytest.approx(expected, abs=0.005 * np.ptp(expected))


@every_plant
def test_a_batch_and_stepping_by_hand_match_single_runs(plant):
    time = plant.interval * np.array([0, 1, 1, 2.5, 6, 7, 12])
    ends = [usual(plant, 0), usual(plant, 1)]
    batch = plant.simulate(time, {name: [[at[name]] for at in ends] for name in plant.conditions})
    for together, at in zip(batch, ends, strict=True):
        state = plant.init(at)
        state.flags.writeable = False
        for dt in np.diff(time):
            state = plant.step(state, dt, at)
        alone = plant.simulate(time, at)
        assert plant.temperature(state) == pytest.approx(alone[-1], abs=1e-9)
        assert together == pytest.approx(alone, abs=0.01 * np.ptp(alone))


def test_an_input_is_held_until_the_next_sample():
    late = Reactor().simulate([0, 100, 400], {"power": [0, 17, 0]})
    assert late == pytest.approx([20, 20, Reactor().simulate([0, 300], {"power": 17})[-1]])


@pytest.mark.parametrize(
    ("time", "at", "message"),
    [
        ([0, 1], {"lodaing": 50}, "Did you mean 'loading'"),
        ([0, 1], {"loading": 120}, "loading is 120. Give a value from 0 to 100 %"),
        ([0, 1], {"power": [1, np.nan]}, "power is nan"),
        ([0, 1], {"power": "high"}, "Give a number"),
        ([0, 1], {"power": [1, 2, 3]}, "time has 2 samples"),
        ([0], {"power": [1, 2, 3]}, "time has 1 samples"),
        ([0, 1], {"power": [1, 2], "loading": [1, 2, 3]}, "shapes do not match"),
        ([0, 2, 1], {}, "backwards at sample 3"),
        ([0, np.inf], {}, "finite"),
        ([0, 1e12], {}, "Keep it within"),
    ],
)
def test_bad_input_is_named(time, at, message):
    with pytest.raises(GenmodelError, match=message):
        Reactor().simulate(time, at)


@pytest.mark.parametrize("dt", [-1, np.nan, 1e12])
def test_an_impossible_step_is_refused(dt):
    with pytest.raises(GenmodelError, match="dt is"):
        Reactor().step(Reactor().init(), dt)


@pytest.mark.parametrize(
    ("kind", "field", "value"),
    [
        (Reactor, "ambient", np.nan),
        (Reactor, "reaction_heat", np.nan),
        (Reactor, "activation_energy", 0),
        (Reactor, "reaction_temperature", -300),
        (Furnace, "pwm_period", 0),
        (Superheater, "pole", -1),
        (HeatExchanger, "tank_lag", 0),
        (HeatExchanger, "riser_shares", (0.5, 0.4)),
        (HeatExchanger, "links", 0),
        (MotorHeatExchanger, "initial_opening", 120),
        (Column, "feed_stage", 16),
        (Column, "efficiency", 1.2),
        (Column, "heavy_shares", (1.0,)),
        (ColumnA, "stages", 100_000),
    ],
)
def test_an_impossible_plant_is_refused(kind, field, value):
    with pytest.raises(GenmodelError, match=f"{kind.__name__}: {field} is"):
        kind(**{field: value})
