"""Faults on a rig whose truth is a closed form."""

import numpy as np
import pytest
from scipy import signal

from genmodel import GenmodelWarning, Twin
from tests.linear_rig import AT, heated, model, truth

pytestmark = pytest.mark.filterwarnings("error")
DT, MEAN_TIME = 4.0, 160.0
TIME = np.arange(0, 2400, DT)
RISE = heated(**AT, time=TIME) - 20


def since(onset):
    return heated(**AT, time=np.maximum(TIME - onset, 0)) - 20


def with_more_losses(onset, share):
    """The rig as three equal lags, with the extra loss fed back around the last two."""
    _, T, _, n = truth(**AT)
    lag = np.array([n * T / 3, 1.0])
    change = signal.lsim(([share], np.polyadd(np.polymul(lag, lag), [share])), RISE * (onset <= TIME), TIME)
    return RISE - change[1]


def faulty(kind, onset, noise=1.0, seed=0):
    """The power asked for, and the readings."""
    rise = {
        "heater dead": lambda: RISE - since(onset),
        "sensor loose": lambda: RISE * (1 + 0.3 * np.expm1(-np.maximum(TIME - onset, 0) / 10)),
        "losses changed": lambda: with_more_losses(onset, 0.4),
    }.get(kind, lambda: RISE)()
    readings = np.random.default_rng(seed).normal(20 + rise, noise)
    if kind == "sensor frozen":
        readings[onset <= TIME] = readings[onset <= TIME][0]
    return AT["power"] * ((onset > TIME) | (kind != "heater stuck on")), readings


def faults(power, readings, twin=None):
    """The twin's fault at each time."""
    twin = twin or model().twin(AT, quiet=True)
    found = [None]
    for asked, reading in zip(power.tolist(), readings[1:].tolist(), strict=False):
        twin.step(DT, asked, reading)
        found.append(twin.fault)
    return found


KINDS = ["heater dead", "heater stuck on", "sensor frozen", "sensor loose", "losses changed"]


@pytest.mark.parametrize("onset", [300, 1200])
@pytest.mark.parametrize("kind", KINDS)
def test_each_fault_is_named_within_a_mean_time_and_stays(kind, onset):
    found = faults(*faulty(kind, onset))
    first = next(k for k, fault in enumerate(found) if fault)
    assert onset < TIME[first] < onset + MEAN_TIME
    assert {fault and fault.kind for fault in found[first + 20 :]} == {kind}
    assert found[-1].since == pytest.approx(onset, abs=MEAN_TIME / 3)
    assert found[-1].output == "temperature" and "no safety system" in found[-1].message


@pytest.mark.parametrize("gain", [0.8, 1.2])
@pytest.mark.parametrize(
    ("noise", "step", "held"), [(0, 0, 1), (0, 1, 8), (0.1, 1, 1), (1, 0, 8), (15, 1, 1)]
)
def test_a_sound_run_raises_none_whatever_its_gain_sensor_and_logger(gain, noise, step, held):
    readings = np.random.default_rng(0).normal(20 + gain * RISE, noise)
    readings = np.repeat((np.round(readings) if step else readings)[::held], held)
    assert not any(faults(np.full(len(TIME), AT["power"]), readings))


def test_a_fault_ends_with_its_cause_and_the_recovery_is_no_other_fault():
    power, readings = faulty("heater dead", 600)
    found = faults(power, readings + since(1000))
    assert {fault.kind for fault in found if fault} == {"heater dead"}
    assert found[240] and not any(found[400:])
    power, readings = faulty(None, 0)
    readings[60:100] = readings[60]
    found = faults(power, readings)
    assert found[99].kind == "sensor frozen" and not any(found[100:])


def test_a_wrong_initial_temperature_is_no_fault():
    power, readings = faulty(None, 0)
    assert not any(faults(power, readings + 100))


@pytest.mark.parametrize("kind", KINDS)
def test_a_fault_warns_once_and_survives_saving(kind):
    power, readings = faulty(kind, 300)
    twin = model().twin(AT)
    with pytest.warns(GenmodelWarning) as caught:
        whole = faults(power[:200], readings, twin)
    assert sum(whole[-1].message[:25] in str(warning.message) for warning in caught) == 1
    assert twin.fault.message in twin.warnings and kind in repr(twin)
    assert Twin.loads(model(), twin.dumps()).fault == twin.fault
    early = model().twin(AT, quiet=True)
    faults(power[:77], readings, early)
    restored = Twin.loads(model(), early.dumps(), quiet=True)
    assert faults(power[77:200], readings[77:], restored)[1:] == whole[78:]
