import numpy as np
import pytest

from genmodel import GenmodelError, GenmodelWarning, Parameters
from genmodel.control import PID, PredictiveController, PredictiveSettings, closed_loop, tune
from genmodel.plants import Reactor
from genmodel.report import plot_loops

AT = {"loading": 85, "composition": 0.5}
TIME = np.arange(0, 2400, 15.0)


def controller(model, **settings):
    return PredictiveController(model, PredictiveSettings(interval=15, prediction_horizon=40, **settings))


@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
def test_it_follows_a_ramp_and_soak_at_under_half_a_pids_error(reactor_model):
    programme = np.interp(TIME, [0, 300, 1500], [20, 20, 680])
    law = tune(reactor_model, {"power": 17.5, "loading": 60, "composition": 0.5}, interval=15)[
        "optimised", "PID"
    ]
    rivals = {
        "PID": PID(law.settings, limits=(0, 18.5)),
        "predictive": controller(
            reactor_model, input_limits=(0, 18.5), rate_limit=0.05, output_limits=(None, 688)
        ),
    }
    runs = {
        name: closed_loop(Reactor(), each, TIME, setpoint=programme, at=AT, noise=1)
        for name, each in rivals.items()
    }
    run = runs["predictive"]
    assert run.iae < runs["PID"].iae / 2
    assert run.temperature.max() < 688
    assert run.power.min() >= 0
    assert run.power.max() == pytest.approx(18.5)
    assert np.abs(np.diff(run.power)).max() <= 0.75 + 1e-9
    assert [text.get_text() for text in plot_loops(runs).axes[0].get_legend().texts] == [*rivals, "setpoint"]


def test_no_offset_remains_after_an_unmeasured_load_and_a_change_of_conditions(reactor_model):
    start = float(Reactor().temperature(Reactor().init(AT, power_before=15)))
    at = {"loading": np.where(TIME < 300, 85, 50), "composition": 0.5}
    run = closed_loop(
        Reactor(),
        controller(reactor_model),
        TIME,
        setpoint=start,
        at=at,
        power_before=15,
        load=-3.0 * (TIME > 150),
    )
    assert run.power[:10] == pytest.approx(15, abs=0.01)
    assert run.temperature.min() < start - 10
    assert run.temperature[-1] == pytest.approx(start, abs=0.2)


def test_a_setpoint_above_the_ceiling_is_held_at_the_ceiling_and_said(reactor_model):
    predictive = controller(reactor_model, output_limits=(None, 600))
    with pytest.warns(GenmodelWarning) as said:
        run = closed_loop(Reactor(), predictive, TIME[:110], setpoint=750, at=AT)
    assert (
        sum("setpoint 750 for the temperature is past its limit of 600" in str(w.message) for w in said) == 1
    )
    assert predictive.plan.shortfalls
    assert run.temperature.max() < 605
    assert run.temperature[-1] == pytest.approx(600, abs=1)


def test_it_moves_once_an_interval_and_bears_a_spike_and_a_gap(reactor_model):
    predictive = controller(reactor_model)
    predictive.reset(temperature=600, power=15, at=AT)
    readings = [600] * 12 + [2000, 600, 600, None, np.nan, 600, 600]
    assert [predictive.step(5, setpoint=600, measured=reading) for reading in readings] == pytest.approx(
        [15] * 19, abs=0.01
    )
    powers = [predictive.step(5, setpoint=620, measured=600) for _ in range(9)]
    assert np.flatnonzero(np.diff(powers)).tolist() == [1, 4, 7]


def test_the_default_interval_and_limits_come_from_the_model(reactor_model):
    predictive = PredictiveController(reactor_model)
    with pytest.warns(GenmodelWarning, match="an input stays at its limit"):
        assert predictive.step(0, setpoint=2000, measured=20, at=AT) == pytest.approx(25)
    assert predictive.interval == pytest.approx(reactor_model.predict({**AT, "power": 17.5}).mean_time / 20)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda model: PredictiveController(Parameters(1, 1, 1, 1)), "trained Model"),
        (lambda model: PredictiveController(model, correction=0), "share"),
        (lambda model: controller(model).reset(temperature=20), "missing"),
        (lambda model: controller(model).step(0, setpoint=np.nan, measured=20, at=AT), "setpoint"),
        (
            lambda model: controller(model, input_limits=[(0, 1), (0, 1)]).reset(temperature=20, at=AT),
            "2 pairs",
        ),
    ],
)
def test_impossible_requests_are_refused(attempt, message, reactor_model):
    with pytest.raises(GenmodelError, match=message):
        attempt(reactor_model)
