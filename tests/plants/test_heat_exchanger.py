import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel.plants import HeatExchanger, MotorHeatExchanger


@st.composite
def systems(draw):
    risers = draw(st.integers(1, 3))
    plant = MotorHeatExchanger(
        riser_delays=tuple(draw(st.floats(30, 400)) for _ in range(risers)),
        riser_shares=tuple(np.arange(1, risers + 1) / (risers * (risers + 1) / 2)),
        links=draw(st.integers(1, 6)),
        efficiency=draw(st.floats(0.5, 1)),
        initial_opening=draw(st.floats(5, 95)),
    )
    return plant, {"supply": draw(st.floats(60, 130)), "cold_water": draw(st.floats(0, 1))}


@given(systems())
def test_the_equilibrium_rests_and_the_linearisation_matches_finite_differences(system):
    plant, at = system
    rest, linear = plant.equilibrium(at), plant.linearise(at)
    assert len(rest) == 6 + len(plant.riser_delays) * plant.links
    assert plant.derivative(rest, at) == pytest.approx(0, abs=1e-10)
    columns = [
        (plant.derivative(rest + d, at) - plant.derivative(rest - d, at)) / 2e-5
        for d in 1e-5 * np.eye(len(rest))
    ]
    assert pytest.approx(np.transpose(columns), abs=1e-7) == linear.A
    assert linear.B[:, 0] == pytest.approx(plant.derivative(rest, {**at, "power": 1}), abs=1e-10)
    assert linear.C @ rest == pytest.approx(plant.temperature(rest))


def test_the_valve_has_three_positions_one_speed_and_end_stops():
    plant = MotorHeatExchanger()
    after = {u: plant.opening(plant.step(plant.init(), 6, {"power": u})) for u in (-1, -0.4, 0, 0.4, 0.7, 1)}
    assert list(after.values()) == pytest.approx([40, 50, 50, 50, 60, 60], abs=1e-4)
    assert plant.opening(plant.step(plant.init(), 300, {"power": 1})) == pytest.approx(100, abs=1e-4)
    assert plant.opening(plant.step(plant.init(), 300, {"power": -1})) == pytest.approx(0, abs=1e-4)


def test_the_positioner_runs_the_motor_until_the_stem_arrives():
    time = np.arange(0, 300.0)
    by_hand = MotorHeatExchanger(initial_opening=20).simulate(time, {"power": time < 30})
    assert HeatExchanger().simulate(time, {"power": 70}) == pytest.approx(by_hand, abs=1e-4)


@pytest.mark.parametrize("tank_lag", [60, 3])
def test_the_reduction_keeps_the_gain_and_mean_time_of_the_primary_circuit(tank_lag):
    plant, at = HeatExchanger(tank_lag=tank_lag), {"power": 40}
    linear, reduced = plant.linearise(at), plant.reduce(at)
    # From the mixing coefficient to the tank, with the return held: equation 5.
    A, b, c = linear.A[1:5, 1:5], linear.A[1:5, 0] * linear.B[0, 0], linear.C[0, 1:5]
    gain = -c @ np.linalg.solve(A, b)
    assert reduced.gain == pytest.approx(gain)
    assert reduced.lag + reduced.delay == pytest.approx(c @ np.linalg.solve(A @ A, b) / gain)
    assert reduced.lag == max(tank_lag, plant.exchanger_lag)


def test_the_reduced_model_is_its_transfer_function():
    reduced = HeatExchanger().reduce()
    time = np.arange(0, 200.0)
    exact = control.step_response(control.tf([reduced.gain], [reduced.lag, 1, 0]), time).outputs
    assert reduced.simulate(np.append(0, time + reduced.delay), 1)[1:] == pytest.approx(exact, abs=1e-6)


def test_the_reduced_model_follows_the_full_one_until_the_return_water_arrives():
    plant, time = MotorHeatExchanger(initial_opening=70), np.arange(0, 120.0)
    full = plant.simulate(time, {"power": time < 2})
    rise = full - full[0]
    assert np.sqrt(np.mean((plant.reduce().simulate(time, time < 2) - rise) ** 2)) < 0.04 * rise[-1]
