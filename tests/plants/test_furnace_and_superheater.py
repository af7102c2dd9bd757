import control
import numpy as np
import pytest

import genmodel
from genmodel.plants import Furnace, Superheater

FURNACE = control.tf([1.15], np.polymul([0.26 * 60, 1], [3.86 * 60, 1]))


def test_the_continuous_furnace_is_the_papers_transfer_function():
    time = np.arange(0, 1200, 5.0)
    expected = 20 + 30 * control.step_response(FURNACE, time).outputs
    assert Furnace(pwm_period=None).simulate(time, {"power": 30}) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("every", [1, 7, 130])
def test_pwm_switches_at_the_exact_instants_whatever_the_sampling(every):
    time = np.arange(1301) * 0.5
    heater = 100.0 * (time % 40 < 12)
    expected = 20 + control.forced_response(control.c2d(FURNACE, 0.5), time, heater).outputs
    assert Furnace(pwm_period=40).simulate(time[::every], {"power": 30}) == pytest.approx(
        expected[::every], abs=1e-6
    )


def test_pwm_ripples_about_the_mean_power():
    settled = Furnace(pwm_period=40).simulate(np.append(0, np.arange(4000, 4040)), {"power": 30})[1:]
    assert settled.mean() == pytest.approx(20 + 1.15 * 30, abs=0.01)
    assert np.ptp(settled) > 1


def test_the_superheater_is_the_papers_state_space_model():
    system = control.ss(np.diag([-0.5, -2.2, -0.12]), [[5.02, 0], [82.4, 0], [0, 5.92e-3]], [[0, 1, 0]], 0)
    expected = control.forced_response(system, [0, 1.5], [[0.4, 0.4], [30, 30]]).states[:, -1]
    plant = Superheater()
    assert plant.step(plant.init(), 1.5, {"power": 0.4, "control": 30}) == pytest.approx(expected)
    assert pytest.approx(system.A) == plant.linearise().A


@pytest.mark.parametrize(("gain", "pole"), [(82.4, 2.2), (0.283e-3, 0.134)])
def test_integration_recovers_the_superheater_from_an_input_that_is_no_step(gain, pole):
    time = np.linspace(0, 16 / pole, 1500)
    power = 20 * pole / gain * (1 - np.exp(-pole * time) * np.cos(2 * pole * time))
    curve = genmodel.Curve(time, Superheater(gain=gain, pole=pole).simulate(time, {"power": power}), power)
    found = genmodel.identify(curve, method="integration", order=1).to_control()
    system = found[0] if isinstance(found, tuple) else found.system
    assert system.poles() == pytest.approx([-pole], rel=0.005)
    assert system.dcgain() == pytest.approx(gain / pole, rel=0.005)
