import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel import GenmodelError
from genmodel.control import PID, PIDSettings, Process, ThreePositionRelay, closed_loop, step_responses
from genmodel.plants import Column, Furnace, HeatExchanger, MotorHeatExchanger, Reactor, Superheater

FURNACE_PI = PIDSettings(9.004, 1.088 * 60)
FURNACE_PID = PIDSettings(28.51, 0.492 * 60, 0.123 * 60)
AT_30_PERCENT = 20 + 1.15 * 30


@pytest.mark.parametrize(("law", "peak"), [(FURNACE_PI, 0.0917), (FURNACE_PID, 0.0278)])
def test_the_furnace_loops_have_the_reference_peaks(law, peak):
    time = np.arange(0, 100, 0.1)
    run = closed_loop(
        Furnace(pwm_period=None), PID(law), time, setpoint=AT_30_PERCENT, power_before=30, load=1
    )
    assert run.temperature.max() - AT_30_PERCENT == pytest.approx(peak, rel=0.02)


def test_uneven_sampling_follows_the_continuous_law():
    time = np.cumsum(np.append(0, np.random.default_rng(0).uniform(0.02, 0.3, 1000)))
    run = closed_loop(
        Furnace(pwm_period=None), PID(FURNACE_PID), time, setpoint=AT_30_PERCENT + 1, power_before=30
    )
    exact = step_responses(Process(1.15, (15.6, 231.6)), FURNACE_PID)
    assert run.temperature - AT_30_PERCENT == pytest.approx(
        np.interp(time, exact.time, exact.setpoint), abs=0.015
    )


def test_anti_windup_cuts_the_overshoot_after_saturation():
    time = np.arange(0, 1500, 4.0)
    wound, kept = (
        closed_loop(Furnace(), PID(FURNACE_PI, limits=x), time, setpoint=110) for x in (None, (0, 100))
    )
    assert kept.overshoot < 1 < 15 < wound.overshoot
    assert kept.temperature[-1] == pytest.approx(110, abs=0.05)


def test_the_derivative_is_filtered_and_ignores_the_setpoint():
    pid = PID(PIDSettings(1, 1e12, 100), setpoint_weight=0.5)
    pid.reset(temperature=0)
    assert pid.step(0.001, setpoint=2, measured=0) == pytest.approx(1)
    assert pid.step(0.001, setpoint=2, measured=1) == pytest.approx(1 - 1 - 10, rel=1e-3)


@given(st.floats(0.1, 10), st.floats(10, 100), st.floats(0, 20))
def test_a_change_of_settings_makes_no_bump(Kc, Ti, Td):
    pid = PID(lambda at: PIDSettings(Kc, Ti, Td) if at["loading"] else PIDSettings(2, 50, 5))
    pid.reset(temperature=20, power=7, at={"loading": 0})
    assert pid.step(0, setpoint=20, measured=20) == pytest.approx(7)
    before = [pid.step(1, setpoint=60, measured=20 + k) for k in range(5)][-1]
    assert pid.step(0, setpoint=60, measured=24, at={"loading": 1}) == pytest.approx(before)
    assert pid.step(0, setpoint=61, measured=24) == pytest.approx(before + Kc)


@given(st.lists(st.floats(-1e3, 1e3), min_size=2, max_size=30))
def test_limits_and_rate_hold_for_any_readings(readings):
    pid = PID(PIDSettings(2, 10, 3), limits=(0, 25), rate_limit=1.5)
    powers = np.array([0, *(pid.step(2, setpoint=100, measured=reading) for reading in readings)])
    assert 0 <= powers.min() <= powers.max() <= 25
    assert np.abs(np.diff(powers)).max() <= 3 + 1e-9


@pytest.mark.parametrize(
    ("plant", "law", "rise"),
    [
        (Reactor(), PIDSettings(0.015, 130, 40), 500),
        (Superheater(), PIDSettings(0.03, 0.45), 10),
        (HeatExchanger(), PIDSettings(3, 90), 8),
        (Column(), PIDSettings(8, 600), 5),
    ],
    ids=["reactor", "superheater", "heat exchanger", "column"],
)
def test_a_pid_settles_every_plant(plant, law, rise):
    wanted = plant.temperature(plant.init()) + rise
    run = closed_loop(
        plant, PID(law), np.arange(0, 1.5 * plant.duration, 2 * plant.interval), setpoint=wanted
    )
    assert run.temperature[-1] == pytest.approx(wanted, abs=0.01 * rise)


def test_the_relay_has_a_dead_band_and_hysteresis():
    relay = ThreePositionRelay(dead_band=1, hysteresis=0.6, levels=(0, 40, 100))
    errors = [0, 0.9, 1.1, 0.5, 0.3, 0.9, -1.1, -0.5, 2, -0.3]
    levels = [relay.step(1, setpoint=error, measured=0) for error in errors]
    assert levels == [40, 40, 100, 100, 40, 40, 0, 0, 100, 40]


def test_the_relay_pulses_and_pauses():
    relay = ThreePositionRelay(dead_band=1, pulse=0.3, pause=0.5)
    assert [relay.step(0.1, setpoint=5, measured=0) for _ in range(16)] == [1, 1, 1, 0, 0, 0, 0, 0] * 2


def test_the_relay_brings_the_heat_exchanger_into_its_band_and_rests():
    relay = ThreePositionRelay(dead_band=0.5, lead=60, pulse=1, pause=15)
    run = closed_loop(MotorHeatExchanger(), relay, np.arange(0, 1500.0), setpoint=65)
    assert set(run.power) >= {-1, 0}
    assert np.abs(run.temperature[-300:] - 65).max() <= 0.5
    assert not run.power[-300:].any()


def test_a_runs_figures():
    class Constant:
        def reset(self, **_):
            pass

        def step(self, dt, **_):
            return 150.0

    time = np.arange(0, 4000, 4.0)
    run = closed_loop(Furnace(pwm_period=None), Constant(), time, setpoint=135, noise=0.5)
    assert run.energy == 100 * time[-1]
    assert run.iae == pytest.approx(115 * (15.6 + 231.6), rel=1e-3)
    assert run.overshoot == 0
    assert (run.to_pandas().measured - run.temperature).std() == pytest.approx(0.5, rel=0.1)
    assert closed_loop(Furnace(), Constant(), time, setpoint=100).overshoot == pytest.approx(35, abs=0.01)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: PID(FURNACE_PI, limits=(25, 0)), "crossed"),
        (lambda: PID(FURNACE_PI, limits=25), "low, high"),
        (lambda: PID(FURNACE_PI, rate_limit=0), "rate_limit"),
        (lambda: PID((1, 2, 3)), "PIDSettings"),
        (lambda: PID(FURNACE_PI).step(1, setpoint=1, measured=np.nan), "measured"),
        (lambda: PID(FURNACE_PI).step(-1, setpoint=1, measured=0), "dt"),
        (lambda: ThreePositionRelay(dead_band=-1), "dead_band"),
        (lambda: ThreePositionRelay(dead_band=1, hysteresis=2), "more than the dead band"),
        (
            lambda: closed_loop(Furnace(), PID(FURNACE_PI), [0, 1], setpoint=[1, 2, 3]),
            "setpoint has the shape",
        ),
        (lambda: closed_loop(Furnace(), PID(FURNACE_PI), [1, 0], setpoint=1), "later"),
        (
            lambda: closed_loop(Furnace(), PID(FURNACE_PI), [0, 1], setpoint=1, at={"power": 1}),
            "sets the power",
        ),
    ],
)
def test_impossible_settings_are_refused(attempt, message):
    with pytest.raises(GenmodelError, match=message):
        attempt()
