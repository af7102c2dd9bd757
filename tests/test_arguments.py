"""Mistakes in arguments that controllers, plants, exports and twins share."""

import io

import numpy as np
import pandas as pd
import pytest

from genmodel import GenmodelError, Twin
from genmodel.control import (
    PID,
    LinearPredictiveController,
    PIDSettings,
    PredictiveController,
    ThreePositionRelay,
    closed_loop,
    control_column,
    gain_schedule,
    margins,
    tune,
)
from genmodel.export import c_sources, fmu_variables, write_c, write_fmu
from genmodel.plants import Column, HeatExchanger, Reactor, Superheater, generate_campaign
from tests.linear_rig import AT, model

LAW = PIDSettings(0.01, 100)
TIME = np.arange(0, 50, 5.0)


def loop(**changes):
    given = {"plant": Reactor(), "controller": PID(LAW), "time": TIME, "setpoint": 100}
    return closed_loop(**given | changes)


@pytest.mark.parametrize(
    "time",
    [
        np.arange(10).astype("m8[m]"),
        list(np.arange(10).astype("m8[ms]")),
        pd.to_timedelta(TIME, unit="s"),
        pd.Series(pd.date_range("2024-01-31", periods=10, freq="s", tz="UTC")),
    ],
    ids=["minutes", "list", "durations", "dates"],
)
@pytest.mark.parametrize(
    "call",
    [
        lambda time: Reactor().simulate(time),
        lambda time: HeatExchanger().reduce().simulate(time, 1),
        lambda time: loop(time=time),
        lambda time: control_column(Column(), time),
    ],
)
def test_dates_and_durations_never_pass_for_seconds(call, time):
    with pytest.raises(GenmodelError, match=r"time (is|holds)"):
        call(time)


@pytest.mark.parametrize("dt", [np.timedelta64(5, "ns"), pd.Timedelta("5s"), None, [1, 2]], ids=str)
@pytest.mark.parametrize(
    "step",
    [
        lambda dt: Reactor().step(Reactor().init(), dt),
        lambda dt: PID(LAW).step(dt, setpoint=30, measured=20),
        lambda dt: ThreePositionRelay(dead_band=1).step(dt, setpoint=30, measured=20),
        lambda dt: model().twin(AT).step(dt),
    ],
)
def test_a_step_is_one_number_of_seconds(step, dt):
    with pytest.raises(GenmodelError, match="dt"):
        step(dt)


@pytest.mark.parametrize(
    "table", [pd.Series({"loading": 30}), pd.DataFrame({"loading": 30}, index=TIME[::-1])], ids=type
)
def test_a_plant_takes_its_conditions_from_pandas(table):
    assert np.array_equal(Reactor().simulate(TIME, table), Reactor().simulate(TIME, {"loading": 30}))
    assert loop(at=table).iae == loop(at={"loading": 30}).iae != loop().iae


@pytest.mark.parametrize(
    "made", [lambda: PID(gain_schedule(model(), AT, method="SIMC")), lambda: PredictiveController(model())]
)
def test_a_controller_takes_its_conditions_from_a_row_of_a_table(made):
    by_dict, by_row = (made().step(1, setpoint=30, measured=20, at=at) for at in (AT, pd.Series(AT)))
    assert by_row == by_dict


def test_a_gap_in_a_nullable_column_is_no_reading():
    gap = pd.Series([None], dtype="Float64")[0]
    assert model().twin(AT).step(100, measured=gap) == model().twin(AT).step(100)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: loop(plant="reactor"), "plant is a str"),
        (lambda: loop(plant=Reactor), "plant is the class Reactor"),
        (lambda: loop(controller=LAW), "controller must"),
        (lambda: loop(controller=PID), "controller must"),
        (lambda: loop(at=90), "at is 90"),
        (lambda: loop(seed=-1), "seed"),
        (lambda: control_column(Reactor(), TIME), "column is a Reactor"),
        (lambda: control_column(Column(), TIME, seed=0.5), "seed"),
        (lambda: control_column(Column(), TIME, {"interval": 5}), "settings is a dict"),
        (lambda: PredictiveController(model(), {"interval": 5}), "settings is a dict"),
        (lambda: LinearPredictiveController(Superheater().linearise(), LAW), "settings is a PIDSettings"),
        (lambda: margins(model().predict(AT), tune(model(), AT)["SIMC", "PI"]), "settings is a TunedLoop"),
        (lambda: gain_schedule(model(), [10, 20]), "levels is"),
        (lambda: generate_campaign("reactor"), "plant is a str"),
        (lambda: Reactor().simulate(TIME, 17), "at is 17"),
        (lambda: c_sources("model.json"), "model is a str"),
        (lambda: fmu_variables("model.json"), "model is a str"),
        (lambda: Twin.load("twin.json", model()), "first argument is a str"),
        (lambda: Twin.loads(model().twin(AT).dumps(), model()), "first argument is a str"),
    ],
)
def test_the_wrong_kind_of_thing_is_named(call, named):
    with pytest.raises(GenmodelError, match=named):
        call()


@pytest.mark.parametrize("path", [None, io.StringIO(), "a\0.c"], ids=type)
@pytest.mark.parametrize(
    "write", [lambda m, path: m.save(path), lambda m, path: m.twin(AT).save(path), write_c, write_fmu]
)
def test_only_a_name_is_written_to(write, path):
    with pytest.raises(GenmodelError, match="not the name of a file"):
        write(model(), path)
