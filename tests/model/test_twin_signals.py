"""Twins of several forms and several signals."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from genmodel import GenmodelError, GenmodelWarning, Twin
from genmodel.forms import Scenarios, Start
from genmodel.model import Model, forecaster_of, mixture_of, simulate_quietly
from tests.forms.balances import oven_model
from tests.linear_rig import AT
from tests.made_up import at_sample, rough_run
from tests.model.twin_models import of_kind

pytestmark = pytest.mark.filterwarnings("error")
OVEN = oven_model()
DT = 5.0
TIME = np.arange(0, 3000, DT)
INPUTS = {
    "heater1": np.where(TIME % 900 < 500, 60.0, 20.0),
    "heater2": np.where(TIME % 700 < 300, 15.0, 50.0),
    "fan": 40.0,
    "outdoor": 15.0,
}
START = {"wall": 30.0, "core": 25.0}


@cache
def truth(heat=1.0, outdoor=0.0):
    """The oven with heaters that give more or less than they should, or with a wrong outdoor reading."""
    inputs = INPUTS | {name: heat * INPUTS[name] for name in ("heater1", "heater2")}
    run = simulate_quietly(OVEN, TIME, inputs | {"outdoor": 15 + outdoor}, START)
    return pd.DataFrame({name: run[name].temperature for name in OVEN.outputs})


def followed(readings, twin=None, first=0):
    twin = twin or OVEN.twin(at_sample(INPUTS, 0), START, quiet=True)
    rows = [twin.temperatures]
    for k, row in enumerate(readings.to_dict("records")[first + 1 :], start=first):
        twin.step(DT, at=at_sample(INPUTS, k), measured=row)
        rows.append(twin.temperatures)
    return twin, pd.DataFrame(rows)


def noisy(table):
    return table + np.random.default_rng(0).normal(0, 0.3, table.shape)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors), axis=0))


def test_without_readings_every_output_is_that_of_simulate():
    twin, found = followed(truth() * np.nan)
    assert found.to_numpy() == pytest.approx(truth().to_numpy(), abs=1e-6)
    assert (
        twin.model_temperatures
        == twin.temperatures
        == {"wall": twin.temperature, "core": found.core.iloc[-1]}
    )


def test_with_all_readings_each_estimate_beats_its_sensor():
    twin, found = followed(noisy(truth(1.04)))
    assert (rms(found - truth(1.04)) < 0.27).all()
    assert not (twin.spike or twin.disagrees or twin.fault)


@pytest.mark.parametrize("fails_at", [0, 150])
@pytest.mark.parametrize("failed", OVEN.outputs)
@pytest.mark.parametrize("off", [(1.06, 0), (0.95, 0), (1, 8)])
def test_the_other_readings_stand_in_for_a_failed_thermocouple(off, failed, fails_at):
    readings, later = noisy(truth(*off)), slice(200, None)
    readings.loc[fails_at:, failed] = np.nan
    twin, found = followed(readings)
    error = (found - truth(*off))[failed][later]
    assert rms(error) < 0.5 * rms((truth() - truth(*off))[failed][later])
    assert abs(error.iloc[-1]) < 3 * twin.standard_deviations[failed]
    assert twin.standard_deviations[failed] == max(twin.standard_deviations.values())


def test_the_standard_deviation_of_an_output_that_is_never_read_levels_off():
    twin, deviations = OVEN.twin(at_sample(INPUTS, 0), START, quiet=True), []
    for _ in range(400):
        twin.step(1000)
        twin.step(0, measured={"wall": twin.model_temperature})
        deviations.append(twin.standard_deviations["core"])
    assert deviations[-1] < 1.2 * deviations[100]


def test_a_spike_in_one_output_costs_the_others_nothing():
    spiked, missing = noisy(truth(1.04))[:100], noisy(truth(1.04))[:100]
    spiked.loc[99, "core"], missing.loc[99, "core"] = 900, np.nan
    twin, other = followed(spiked)[0], followed(missing)[0]
    assert twin.spike and not other.spike
    assert twin.temperatures == pytest.approx(other.temperatures)


def test_a_fault_names_its_output():
    readings = noisy(truth())[:300]
    readings.loc[200:, "core"] = readings.core[200]
    fault = followed(readings)[0].fault
    assert (fault.kind, fault.output, fault.since) == ("sensor frozen", "core", 1000)
    assert "'core'" in fault.message


@pytest.mark.parametrize("heater", ["heater1", "heater2"])
@pytest.mark.parametrize(("kind", "power"), [("heater dead", 0), ("heater stuck on", 100)])
def test_a_fault_names_its_heater(heater, kind, power):
    run = simulate_quietly(OVEN, TIME, INPUTS | {heater: np.where(TIME < 1400, INPUTS[heater], power)}, START)
    fault = followed(noisy(pd.DataFrame({name: run[name].temperature for name in OVEN.outputs})))[0].fault
    assert (fault.kind, fault.heater) == (kind, heater)
    assert fault.since == pytest.approx(1400, abs=60) and repr(heater) in fault.message


def test_a_loose_sensor_is_told_from_a_heater_by_the_other_outputs():
    readings = noisy(truth())
    readings.loc[280:, "core"] = 15 + (readings.core[280:] - 15) * 0.7
    fault = followed(readings[:330])[0].fault
    assert (fault.kind, fault.output, fault.heater) == ("sensor loose", "core", None)


def test_forecasts_arrivals_and_saved_states_have_every_output():
    twin = followed(noisy(truth(1.04))[:60])[0]
    rest = at_sample(INPUTS, slice(59, None))
    forecast, restored = twin.forecast(TIME[:-59], rest), Twin.loads(OVEN, twin.dumps())
    batch = forecaster_of(twin)(TIME[:-59], {name: np.atleast_2d(values) for name, values in rest.items()})
    goal = twin.temperatures["core"] + 10
    arrival = twin.time_to(goal, output="Core")
    assert twin.forecast(arrival.expected)["core"].temperature == pytest.approx(goal, abs=0.1)
    stepped = followed(truth() * np.nan, restored, first=59)[1]
    for index, name in enumerate(OVEN.outputs):
        assert forecast[name].temperature == pytest.approx(stepped[name].to_numpy(), abs=0.1)
        assert batch[0, index] == pytest.approx(forecast[name].temperature)
        assert (
            (forecast[name].lower < truth(1.04)[name][59:]) & (truth(1.04)[name][59:] < forecast[name].upper)
        ).all()


@pytest.mark.parametrize("kind", ["ordinary", "balance", "mixture"])
def test_a_twin_from_a_history_goes_on_as_simulate_does(kind):
    source, (time, at) = of_kind(kind), rough_run(1, 80)
    at["loading"] = 55.0
    measured = 1.05 * simulate_quietly(source, time, at, 20).temperature
    history, rest = (
        pd.DataFrame({"time": time, **at, "temperature": measured})[:41],
        at_sample(at, slice(40, None)),
    )
    twin = source.twin(at_sample(at, 40), history=history, quiet=True)
    assert (twin.time, twin.temperature) == (0, pytest.approx(measured[40]))
    expected = simulate_quietly(source, time[40:], rest, measured[40], history=history).temperature
    found = [twin.step(dt, at=at_sample(rest, k)) for k, dt in enumerate(np.diff(time[40:]))]
    assert found == pytest.approx(expected[1:], abs=0.002 * np.ptp(measured))


@pytest.mark.parametrize("form", [0, 1])
def test_readings_that_follow_one_form_move_the_forecast_to_it(form):
    source, time = of_kind("mixture"), TIME[:300]
    start = Scenarios.of(Start(list(AT.values()), np.array([20.0])), list(AT))
    followed_form = mixture_of(source).parts[form][1].temperatures(replace(start, time=time))[0, 0]
    twin, simulated = source.twin(AT, quiet=True), simulate_quietly(source, time, AT, 20).temperature
    for reading in followed_form[1:26]:
        twin.step(DT, measured=reading)
    shifted = simulated[25:] + followed_form[25] - simulated[25]
    assert rms(twin.forecast(time[:-25]).temperature - followed_form[25:]) < 0.3 * rms(
        shifted - followed_form[25:]
    )


def test_a_number_is_the_first_output_and_power_is_the_main_heater():
    one, other = (OVEN.twin(at_sample(INPUTS, 0), START) for _ in range(2))
    one.step(20, 70, 36.0)
    other.step(20, measured=pd.Series({"WALL": 36.0, "core": None}), heater1=70)
    assert one.dumps() == other.dumps()


@pytest.mark.parametrize(
    ("measured", "cause"),
    [
        ({"cor": 30}, "Did you mean 'core'"),
        ({"core": 30, "Core": 31}, "twice"),
        ({"wall": 30, "core": np.inf}, r"measured\['core'\] is inf"),
        ({"core": [30, 31]}, "one number"),
        ({0: 30}, "Unknown output 0"),
        ([30, 31], "one number"),
    ],
)
def test_bad_readings_are_explained_and_change_nothing(measured, cause):
    twin = OVEN.twin(at_sample(INPUTS, 0), START)
    before = twin.dumps()
    with pytest.raises(GenmodelError, match=cause):
        twin.step(5, measured=measured)
    assert twin.dumps() == before


def test_beyond_the_trained_temperatures_it_warns_once_and_widens_the_band():
    source = of_kind("ordinary")
    narrow = Model(replace(mixture_of(source), temperature_range=((20.0, 200.0),)), source.training)
    twin = narrow.twin(AT)
    with pytest.warns(GenmodelWarning, match="°C is outside the trained range"):
        forecast = twin.forecast(1000)
    assert forecast.upper - source.twin(AT).forecast(1000).upper > 50
    assert twin.time_to(150).expected > 0
    with pytest.warns(GenmodelWarning, match="°C is outside the trained range") as caught:
        for _ in range(50):
            twin.step(20)
    assert len(caught) == len(twin.warnings) == 1
    assert twin.standard_deviation > 30
    twin.step(0, measured=twin.temperature)
    assert twin.standard_deviation < 2


def test_an_unusable_model_says_so_and_its_band_stays_above_absolute_zero():
    source = of_kind("mixture")
    wild = Model(
        replace(mixture_of(source), band_factor=50.0), source.training.model_copy(update={"error": 47.0})
    )
    with pytest.warns(GenmodelWarning, match="unusable"):
        twin = wild.twin(AT)
    twin.step(5, measured=21)
    forecast = twin.forecast(TIME)
    assert forecast.lower.min() == -273.15
    for warnings in (twin.warnings, forecast.warnings, Twin.loads(wild, twin.dumps()).warnings):
        assert "unusable" in warnings[0]
