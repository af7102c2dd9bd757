import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel import GenmodelError, Parameters
from genmodel.control import PIDSettings, Process, margins, step_responses

s = control.tf("s")


def transfer_functions(K, T, tau, n, law):
    delay = control.tf(*control.pade(tau, 10)) if tau else 1
    return K * delay / (T * s + 1) ** n, law.Kc * (
        1 + 1 / (law.Ti * s) + law.Td * s / (law.Td / law.N * s + 1)
    )


@pytest.mark.parametrize(
    ("law", "phase"), [(PIDSettings(9.004, 1.088), 43.2), (PIDSettings(28.51, 0.492, 0.123, N=1e4), 53.3)]
)
def test_the_furnace_loops_have_the_reference_phase_margins(law, phase):
    found = margins(Process(1.15, (0.26, 3.86)), law)
    assert found.phase == pytest.approx(phase, abs=0.06)
    assert found.gain == np.inf


def test_an_integrator_with_delay_has_its_closed_form():
    # Ti cancels the lag, which leaves exp(−4s)/(8s).
    found = margins(Parameters(K=-2, T=30, tau=4, n=1), PIDSettings(-30 / 16, 30))
    assert (found.gain, found.phase, found.delay) == pytest.approx(
        (np.pi, 90 - 90 / np.pi, 4 * np.pi - 4), rel=1e-4
    )
    assert found.peak_sensitivity == pytest.approx(1.5905, rel=1e-3)


@given(st.floats(0.2, 3), st.integers(1, 5), st.floats(0.05, 6), st.floats(0.5, 8), st.floats(0, 0.3))
def test_stability_and_peak_sensitivity_match_python_control(tau, n, Kc, Ti, share):
    law = PIDSettings(Kc, Ti, round(share, 2) * Ti)
    plant, controller = transfer_functions(1, 1, tau, n, law)
    found = margins(Parameters(K=1, T=1, tau=tau, n=n), law)
    sensitivity = control.feedback(1, plant * controller)
    assert found.stable == (sensitivity.poles().real.max() < 0)
    if found.peak_sensitivity < 5:
        peak = np.abs(sensitivity(1j * np.geomspace(1e-3, 100, 5000))).max()
        assert found.peak_sensitivity == pytest.approx(peak, rel=0.02)
    assert found.stable or (found.phase <= 0 and found.gain < 1)


@pytest.mark.parametrize("n", [0.6, 1.0, 2.5, 7.3])
def test_the_margins_are_where_the_loop_turns_unstable(n):
    law = PIDSettings(0.3, 20 * n, 2)
    found = margins(Parameters(K=1, T=20, tau=8, n=n), law)
    for factor in (0.99, 1.01):
        assert margins(Parameters(K=found.gain * factor, T=20, tau=8, n=n), law).stable == (factor < 1)
        assert margins(Parameters(K=1, T=20, tau=8 + found.delay * factor, n=n), law).stable == (factor < 1)


def test_step_responses_match_python_control():
    law = PIDSettings(0.5, 25, 6)
    plant, controller = transfer_functions(2, 10, 3, 3, law)
    run = step_responses(Parameters(K=2, T=10, tau=3, n=3), law)
    power = control.feedback(1, plant * controller) * law.Kc * (1 + 1 / (law.Ti * s))
    for found, system in (
        (run.power, power),
        (run.setpoint, power * plant),
        (run.load, control.feedback(plant, controller)),
    ):
        assert found == pytest.approx(control.step_response(system, run.time).outputs, abs=3e-3)


def test_a_gain_of_the_wrong_sign_is_unstable():
    assert not margins(Process(-1, (10,)), PIDSettings(0.1, 10)).stable
    with pytest.raises(GenmodelError, match="unstable"):
        step_responses(Process(-1, (10,)), PIDSettings(0.1, 10))


@pytest.mark.parametrize(
    "build",
    [
        lambda: PIDSettings(0, 1),
        lambda: PIDSettings(1, 0),
        lambda: PIDSettings(1, 1, -1),
        lambda: PIDSettings(np.nan, 1),
        lambda: Process(0, (1,)),
        lambda: Process(1, ()),
        lambda: Process(1, (1,), -1),
        lambda: margins(Parameters(np.ones(2), 1, 1, 1), PIDSettings(1, 1)),
    ],
)
def test_impossible_values_are_refused(build):
    with pytest.raises(GenmodelError):
        build()
