import warnings

import control
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from genmodel import GenmodelError, GenmodelWarning
from genmodel.control import LinearPredictiveController, PredictiveSettings, control_column
from genmodel.plants import Column

COUPLED = control.ss(
    np.diag([-0.1, -0.05, -0.2]), [[0.1, 0], [0, 0.05], [0.2, -0.2]], [[2, 0.5, 0], [0, 1.5, 0.4]], 0
)
SAMPLED = control.c2d(COUPLED, 2.0)


def run(settings, setpoint, steps=150, gain=1.0, disturbance=0.0, **options):
    controller = LinearPredictiveController(COUPLED, settings, **options)
    state, inputs, outputs = np.zeros(3), [], []
    for _ in range(steps):
        outputs.append(SAMPLED.C @ state + disturbance)
        inputs.append(controller.step(setpoint=setpoint, measured=outputs[-1]))
        state = SAMPLED.A @ state + gain * SAMPLED.B @ inputs[-1]
    return np.array(inputs), np.array(outputs), controller


def test_the_plan_is_the_optimum_that_a_general_solver_finds():
    R, Q, wanted = np.array([[2, 0.5], [0.5, 1]]), np.array([0.3, 0.1]), np.array([1.0, -0.5])
    settings = PredictiveSettings(
        interval=2,
        prediction_horizon=12,
        control_horizon=4,
        output_weight=R,
        move_weight=Q,
        input_limits=[(-1, 0.9), (-2, None)],
        rate_limit=[0.3, 0.2],
    )

    def held(levels):
        return levels.reshape(4, 2)[np.minimum(np.arange(12), 3)]

    def outputs(levels):
        state, found = np.zeros(3), []
        for level in held(levels):
            state = SAMPLED.A @ state + SAMPLED.B @ level
            found.append(SAMPLED.C @ state)
        return np.array(found)

    def moves(levels):
        return np.diff(levels.reshape(4, 2), axis=0, prepend=0)

    best = minimize(
        lambda x: np.sum((outputs(x) - wanted) @ R * (outputs(x) - wanted)) + np.sum(Q * moves(x) ** 2),
        np.zeros(8),
        method="SLSQP",
        bounds=[(-1, 0.9), (-2, None)] * 4,
        constraints={
            "type": "ineq",
            "fun": lambda x: ([0.6, 0.4] - np.vstack([moves(x), -moves(x)])).ravel(),
        },
        tol=1e-12,
    ).x
    plan = run(settings, wanted, steps=1)[2].plan
    assert plan.inputs == pytest.approx(held(best), abs=1e-4)
    assert plan.outputs == pytest.approx(outputs(best), abs=1e-4)
    assert plan.inputs[:, 0].max() == pytest.approx(0.9)


@pytest.mark.parametrize("input_weight", [0, 2])
@pytest.mark.parametrize("gain", [0.6, 1.4])
def test_no_offset_remains_under_a_wrong_gain_and_a_disturbance(gain, input_weight):
    settings = PredictiveSettings(interval=2, prediction_horizon=25, input_weight=input_weight)
    _, outputs, _ = run(settings, [1, -2], gain=gain, disturbance=np.array([0.5, 0.3]))
    assert outputs[-1] == pytest.approx([1, -2], abs=1e-3)


@given(st.floats(-1e3, 1e3), st.floats(-1e3, 1e3), st.floats(-3, 3), st.floats(0.01, 1), st.floats(-5, 5))
def test_input_limits_hold_whatever_is_demanded(first, second, low, rate, ceiling):
    settings = PredictiveSettings(
        interval=2,
        prediction_horizon=15,
        input_limits=(low, low + 1),
        rate_limit=rate,
        output_limits=(None, ceiling),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GenmodelWarning)
        inputs, _, _ = run(settings, [first, second], steps=8)
    assert np.abs(np.diff(inputs, axis=0, prepend=0)).max() <= 2 * rate + 1e-12
    # From outside its limits an input returns at full rate.
    reach = 2 * rate * np.arange(1, 9)[:, None]
    assert np.all((inputs >= np.minimum(low, reach) - 1e-9) & (inputs <= np.maximum(low + 1, -reach) + 1e-9))


def test_a_setpoint_past_a_limit_is_held_at_the_limit_and_said_once():
    settings = PredictiveSettings(interval=2, output_limits=[(None, 3), None])
    with pytest.warns(GenmodelWarning, match="setpoint 10 for output 1 is past its limit of 3") as said:
        _, outputs, controller = run(settings, [10, 1], steps=60)
    assert len(said) == len(controller.plan.shortfalls) == 1
    assert outputs[:, 0].max() < 3.002
    assert outputs[-1] == pytest.approx([3, 1], abs=2e-3)


def test_a_limit_that_cannot_be_kept_gives_the_best_move():
    settings = PredictiveSettings(interval=2, input_limits=(-1, 1), output_limits=(None, 1))
    with pytest.warns(GenmodelWarning) as said:
        inputs, _, _ = run(settings, 0, steps=5, disturbance=20.0)
    assert any("expected to pass its limit" in str(item.message) for item in said)
    assert inputs == pytest.approx(-1)


def test_an_unreachable_setpoint_is_said():
    with pytest.warns(GenmodelWarning, match="an input stays at its limit"):
        run(PredictiveSettings(interval=2, input_limits=(0, 1)), [50, 50], steps=2)


def test_the_column_is_held_against_an_unmeasured_change_of_feed():
    column, time = Column(), np.arange(0, 9000, 60.0)
    settings = PredictiveSettings(input_limits=[(600, 1000), (0.6, 1.5)], rate_limit=[0.1, None])
    result = control_column(column, time, settings, at={"composition": np.where(time < 300, 0.4, 0.45)})
    assert result.temperatures[-1] == pytest.approx(result.setpoints[-1], abs=0.01)
    assert np.abs(np.diff(result.power)).max() == pytest.approx(6)
    left_alone = column.profile_criterion(column.equilibrium({"composition": 0.45}), column.equilibrium())
    assert result.profile_criterion[-1] < left_alone / 50
    # At rest, what the criterion counts as lost is what leaves with the bottoms.
    final = {"power": result.power[-1], "reflux": result.reflux[-1], "composition": 0.45}
    profile = column.profile(column.equilibrium(final), final)
    assert result.loss[-1] == pytest.approx(profile.bottoms * profile.liquid[0, 0], rel=0.05)
    assert result.drift[-1] > 1.02
    assert result.loss_criterion == pytest.approx(result.loss[:-1].sum())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prediction_horizon": 10, "control_horizon": 11}, "no more than prediction_horizon"),
        ({"prediction_horizon": 0}, "1 to 500"),
        ({"prediction_horizon": 10**6}, "1 to 500"),
        ({"control_horizon": 2.5}, "control_horizon"),
        ({"interval": 0}, "interval"),
        ({"caution": 1}, "caution"),
        ({"input_limits": (5, 1)}, "input_limits are crossed"),
        ({"output_limits": [(0, 1), (2, 1)]}, "output_limits are crossed"),
        ({"output_limits": (np.nan, 1)}, "output_limits"),
        ({"input_limits": [(0, 1)] * 3}, "each of the 2"),
        ({"rate_limit": -1}, "rate_limit"),
        ({"move_weight": -1}, "0 or more"),
        ({"output_weight": [[1, 2], [0, 1]]}, "symmetric"),
        ({"output_weight": [1, 2, 3]}, "each channel"),
        ({"output_weight": 0}, "nothing would be controlled"),
    ],
)
def test_impossible_settings_are_refused(options, message):
    with pytest.raises(GenmodelError, match=message):
        LinearPredictiveController(COUPLED, PredictiveSettings(**options))


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (control.ss(0, 1, 1, 0), "does not settle"),
        (control.ss(0.1, 1, 1, 0), "does not settle"),
        (control.ss(-1, 1, 1, 1), "direct term"),
        (control.ss(-1, 0, 1, 0), "No input reaches"),
        (SAMPLED, "discrete"),
        ("column", "matrices"),
    ],
)
def test_an_unsuitable_system_is_refused(system, message):
    with pytest.raises(GenmodelError, match=message):
        LinearPredictiveController(system)
