import numpy as np
import pytest

from genmodel import GenmodelWarning
from tests.reading.files import assert_curve, read


@pytest.mark.parametrize(
    ("header", "celsius"),
    [
        *(
            (name, 100)
            for name in ["Temp (°F)", "temp_f", "TempF", "T/°F", "Fahrenheit", "CH1 [degF]", "Temp, F"]
        ),
        *((name, 100) for name in ["Temp (Â°F)", "Temp (?F)", "Temperature in deg F", "T_F", "tempf", "℉"]),
        *((name, 100) for name in ["Temp (TC1 °F)", "Temp Farenheit"]),
        *((name, -61.15) for name in ["T (K)", "T/K", "temperature_K", "Температура, К", "Kelvin"]),
        *((name, 212) for name in ["Type K temp", "Temp type K", "Probe F", "TC (K-type)", "Probe F (°C)"]),
    ],
)
def test_the_scale_comes_from_the_header(header, celsius):
    assert_curve(read(f"time;{header}\n0;212\n1;212\n"), [0, 1], [celsius] * 2)


@pytest.mark.parametrize(
    "code",
    ["", "NaN", "n/a", "#N/A", "#DIV/0!", "inf", "-inf", "OL", "+OVER", "-OVER", "Overload", "BURNOUT",
     "+++++++", "----", "Err", "E-01", "9.9E+37", "-9.9E+37", "9999", "-9999", "-999", "999.9", "-127.00",
     "3276.7", "-3276.8", "32767", "999999999", "1372", "-273.15", "1e999", "OPEN", ">1370"],
)  # fmt: skip
def test_codes_are_missing_readings(code):
    curve = read(f"time,temp\n0,20\n1,{code}\n2,{code}\n3,23\n")
    assert_curve(curve, [0, 3], [20, 23])
    assert [(skipped.rows, skipped.first_row) for skipped in curve.record.skipped] == [(2, 3)]


@pytest.mark.parametrize("values", [[990, 999, 999.9, 1005], [20, 0, 85, 22], [-120, -127, -130, -196]])
def test_real_temperatures_that_equal_a_code_stay(values):
    rows = "".join(f"{index},{value}\n" for index, value in enumerate(values))
    assert_curve(read("time,temp\n" + rows), range(4), values)


@pytest.mark.parametrize(
    "name", ["Power (kW)", "P [W]", "Leistung", "Мощность, кВт", "heater", "pwm", "power_W"]
)
def test_power_is_found_by_its_name(name):
    assert_curve(read(f"time;temp;{name}\n0;20;0\n1;21;5\n"), [0, 1], [20, 21], [0, 5])


@pytest.mark.parametrize("name", ["Heat flow (mW)", "Battery power", "Fan PWM", "P (bar)", "Power factor"])
def test_other_quantities_are_not_the_power(name):
    assert read(f"time;temp;{name}\n0;20;0\n1;21;5\n").power is None


def test_the_power_option_is_a_column_a_level_or_none():
    text = "time,temp,power,current\n0,20,1,7\n1,21,2,8\n"
    assert read(text, power="current").power.tolist() == [7, 8]
    assert read(text, power=17).power.tolist() == [17, 17]
    assert read(text, power="none").power is None


def test_several_heaters_pair_by_number_or_give_a_warning():
    text = "time,Heater 1,Heater 2,T1,T2,T3\n0,1,2,20,20,20\n1,1,2,21,21,21\n"
    assert read(text, temperature="T2").power.tolist() == [2, 2]
    with pytest.warns(GenmodelWarning, match="'Heater 1', 'Heater 2'.*--power"):
        assert read(text, temperature="T3").power is None


def test_a_switch_in_words():
    assert read("time,temp,heater\n0,20,OFF\n1,21,on\n2,22,off\n").power.tolist() == [0, 1, 0]


def test_a_power_change_on_a_row_without_a_reading_keeps_its_time():
    curve = read("time,temp,power\n0,20,0\n1,,17\n2,OL,17\n4,24,17\n")
    assert_curve(curve, [0, 1, 4], [20, 21, 24], [0, 17, 17])


def test_power_logged_only_when_it_changes_is_held():
    curve = read("time,temp,power\n0,20,\n1,20,17\n2,22,\n3,23,0\n4,22,\n", power_before=3)
    assert curve.power.tolist() == [3, 17, 17, 0, 0]


def test_a_slower_power_channel_does_not_invent_a_step():
    rows = "".join(f"{i},{20 + i},{17 if i % 3 == 1 else ''}\n" for i in range(12))
    assert read("time,temp,power\n" + rows).power.tolist() == [17] * 12


def test_a_faster_power_channel_keeps_its_energy():
    power = np.random.default_rng(0).uniform(0, 9, 101).round(2)
    rows = "".join(f"{i},{20 + i if i % 10 == 0 else ''},{level}\n" for i, level in enumerate(power))
    curve = read("time,temp,power\n" + rows)
    assert_curve(
        curve, range(0, 101, 10), range(20, 121, 10), [*power[:-1].reshape(10, 10).mean(1), power[-1]]
    )


def test_channels_with_clocks_of_their_own_are_merged():
    curve = read("time,temp,time,power\n0,20,0,0\n2,22,3,9\n4,24,,\n6,26,,\n")
    assert_curve(curve, [0, 2, 3, 4, 6], [20, 22, 23, 24, 26], [0, 0, 9, 9, 9])
    assert_curve(read("time 1,T1,time 2,T2\n0,20,5,30\n1,21,7,31\n", temperature="T2"), [5, 7], [30, 31])
