"""Each kind of export that historians, firmware and home automation write, in several dialects."""

import bz2
import csv
import gzip
import json
import lzma
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from genmodel import Curve, GenmodelError, GenmodelWarning, identify, read_campaign, read_curve
from genmodel.reading import _limits as limits
from tests.reading.files import archive, assert_curve, read, stream, xlsx
from tests.reading.rig import LEVELS, RUN, comma, lines

TIME, CELSIUS, POWER = (np.array([getattr(s, field) for s in RUN]) for field in ("t", "c", "power"))
SWITCHED = 1.0 * (POWER == 75)
SWITCHES = [RUN[row] for row in LEVELS]
PLAIN = lines("time,temp,power", lambda s: f"{s.t},{s.c},{s.power}")
FAILED = [20, 21, 22, 50]
CASES = {}


def case(name, content, power=POWER, /, without=(), **options):
    CASES[name] = content, power, without, options


def beside(sample, cells, empty):
    """The cells of the switch that a trend export lists in this sample's row."""
    return cells(SWITCHES[sample.row]) if sample.row < len(SWITCHES) else empty


# Clocks
def wincc(name, s, value):
    return (
        f'"{name}"\t"{s.german}"\t{comma(value)}\t1\t{comma(round((45964 + (86100 + s.t) / 86400) * 1e6, 4))}'
    )


WINCC = '"VarName"\t"TimeString"\t"VarValue"\t"Validity"\t"Time_ms"'
STOPPED = '"$RT_OFF$"\t"04.11.2025 00:08:00"\t0\t2\t45965005555,5556\n"$RT_COUNT$"\t74\t\t\t'
case("wincc in utf-16", lines(WINCC, lambda s: wincc("Ofen_1", s, s.c), STOPPED).encode("utf-16"), None)
case("wincc by its tag", lines(WINCC, lambda s: wincc("TT1", s, s.c)), None, temperature="TT1")
TWO_TAGS = lines(
    WINCC, lambda s: f"{wincc('Ist_Temp', s, s.c)}\n{wincc('Heizleistung', s, s.power)}", STOPPED
)
case("wincc with two tags", TWO_TAGS)
case("wincc with two tags, by the column of values", TWO_TAGS, temperature="VarValue")
case(
    "wincc without stamps",
    lines("Temp\tTime_ms", lambda s: "\t".join(wincc("", s, s.c).split("\t")[2::2])),
    None,
)
case(
    "rounded minutes",
    lines("Zeit (min);Uhrzeit;Temp;Leistung", lambda s: f"{s.t // 60};{s.clock};{s.c};{s.power}"),
)
case(
    "working hours before the power",
    lines(
        "ts,temp,Heater runtime (s),heater",
        lambda s: f"{s.epoch},{s.c},{900 + POWER[: s.row].sum() // 10},{s.power}",
    ),
)
case(
    "a clock for each curve, named after it",
    lines(
        "Zeit Leistung;Zeit Temperatur;Leistung;Temperatur",
        lambda s: f"{beside(s, lambda w: w.german, '')};{s.german};{beside(s, lambda w: w.power, '')};{s.c}",
    ),
)
case(
    "the power first",
    lines("t,P (W),t,T", lambda s: f"{beside(s, lambda w: f'{w.t},{w.power}', ',')},{s.t},{s.c}"),
)
case(
    "each time after its value",
    lines(
        "Temp,Time,Power,Time", lambda s: f"{s.c},{s.iso},{beside(s, lambda w: f'{w.power},{w.iso}', ',')}"
    ),
)
case(
    "unnamed clocks",
    lines(",Temp,RH,,Power", lambda s: f"{s.t},{s.c},40,{beside(s, lambda w: f'{w.t},{w.power}', ',')}"),
)
case(
    "unnamed stamps",
    lines(";Temp;;Power", lambda s: f"{s.clock};{s.c};{beside(s, lambda w: f'{w.clock};{w.power}', ';')}"),
)
case(
    "clocks in two units",
    lines(
        "Time (s),Temp,Time (ms),Power",
        lambda s: f"{s.t},{s.c},{beside(s, lambda w: f'{w.t}000,{w.power}', ',')}",
    ),
)
US, ZONED = "%m/%d/%Y,%I:%M:%S %p", "%Y-%m-%d %H:%M:%S+01:00,"
case(
    "a date and a clock for each curve",
    lines(
        "Date,Time,Temp,Date,Time,Power",
        lambda s: f"{s.at(US)},{s.c},{beside(s, lambda w: f'{w.at(US)},{w.power}', ',,')}",
    ),
)
case(
    "the power's clock in another zone",
    lines(
        "Time,Temp,Time,Power",
        lambda s: f"{s.iso}Z,{s.c},{beside(s, lambda w: w.at(ZONED, 3600) + str(w.power), ',')}",
    ),
)
case(
    "local time beside UTC",
    lines("UTC,Temp,Local,Power", lambda s: f"{s.iso},{s.c},{s.at('%Y-%m-%d %H:%M:%S', 3600)},{s.power}"),
)
case("tenths of minutes", lines("Time (min),Clock,Temp", lambda s: f"{s.t / 60:.1f},{s.clock},{s.c}"), None)
case(
    "a clock called t2",
    lines("time,Temp,t2,Power", lambda s: f"{s.t},{s.c},{beside(s, lambda w: f'{w.t},{w.power}', ',')}"),
)
case("an epoch under any name", lines("temp;pwm;created", lambda s: f"{s.c};{s.power};{s.epoch}000"))
case("an epoch under no name", lines("", lambda s: f"{s.c} {s.epoch}"), None)


case(
    "stamps in whole minutes beside a finer count",
    lines(WINCC, lambda s: wincc("TT1", s, s.c).replace(s.german, s.german[:-3])),
    None,
)
case(
    "a running time written as a clock",
    lines("Temp,Power,Runtime,Logged at", lambda s: f"{s.c},{s.power},0:{s.t // 120:02}:00,{s.iso}"),
)
for title in ("Puissance X;Puissance Y;Température X;Température Y", "t_p;power;t_T;temperature"):
    case(title, lines(title, lambda s: f"{beside(s, lambda w: f'{w.t};{w.power}', ';')};{s.t};{s.c}"))
case("an epoch after a value, without a header", lines("", lambda s: f"{s.c};{s.epoch}"), None)

case(
    "a short list without a header",
    lines("", lambda s: f"{s.t},{s.c},{beside(s, lambda w: f'{w.t},{w.power}', ',')}"),
    temperature="column 2",
    power="column 4",
)

# Quality
case("a flag named after the temperature", lines("t,Temp,Temp quality", lambda s: f"{s.t},{s.c},192"), None)
for title, good, bad in [
    ("Q", "192", "8"),
    ("Code", "192", "24"),
    ("Qualitaet", "192.0", "0.0"),
    ("Quality", "192 (Good)", "0 (Bad)"),
    ("IsGood", "True", "False"),
    ("Status", "OK", "Error"),
    ("Kvalitet", "Bra", "Fel"),
    ("Quality;OPCQuality", "0;192", "1;24"),
]:
    for stand_in in (lambda s: 0, lambda s: RUN[49 if s.row == 50 else 19].c):
        case(
            f"{title} {bad} beside {stand_in(RUN[20])}",
            lines(
                f"Zeit;Wert;{title}",
                lambda s, good=good, bad=bad, stand_in=stand_in: (
                    f"{s.t};{stand_in(s)};{bad}" if s.row in FAILED else f"{s.t};{s.c};{good}"
                ),
            ),
            None,
            FAILED,
        )
case(
    "an unknown state in every column",
    lines("t,Temp,Power", lambda s: f"{s.t},Trace,Trace" if s.row in FAILED else f"{s.t},{s.c},{s.power}"),
    POWER,
    FAILED,
)


def flagged(header, line, good, bad):
    return lines(header, lambda s: line(s, *((0, bad) if s.row in FAILED else (s.c, good))))


for name, title, good, bad in [
    ("opc codes", "OPCQuality", 192, 24),
    ("opc codes as a status", "Status", 192, 0),
    ("opc ua codes", "StatusCode", 0, 2147483648),
    ("opc ua names", "StatusCode", "Good", "BadSensorFailure"),
    ("german words", "Qualität", "Gut", "Schlecht"),
    ("words under any name", "Q", "Good", "Bad (comm failure)"),
    ("a maker's own codes", "Quality", 0, 1),
    ("validity", "valid", "true", "false"),
]:
    case(
        f"quality by {name}",
        flagged(f"{title};Time;Temp", lambda s, c, q: f"{q};{s.iso};{c}", good, bad),
        None,
        FAILED,
    )
case(
    "a quality for each column",
    flagged("Time,Temp,Quality,Power,Quality", lambda s, c, q: f"{s.t},{c},{q},{s.power},192", 192, 8),
    without=FAILED,
)
case(
    "quality in the long form",
    flagged(
        "Tag,Time,Value,Quality",
        lambda s, c, q: f"TT1,{s.iso},{c},{q}\nJY1,{s.iso},{s.power},Good",
        "Good",
        "Bad",
    ),
    without=FAILED,
    temperature="TT1",
    power="JY1",
)
WORDS = dict(
    zip(
        FAILED,
        ["Pt Created", "Shutdown", "[-11059] No Good Data For Calculation", "Error -10722"],
        strict=True,
    )
)
case(
    "a historian's words",
    lines(
        "Time;Temp;Power",
        lambda s: f"{s.iso};{WORDS.get(s.row, s.c)};{'Configure' if s.row == 30 else s.power}",
    ),
    without=FAILED,
)

# Units
TOA5 = '"TOA5","x","CR300","7","Std.9","CPU:heater_temp.CR3","1","T"\n"TIMESTAMP","RECORD","Kiln","Heater"\n'
case(
    "toa5",
    lines(TOA5 + '"TS","RN","Deg F",""\n"","","Avg","Smp"', lambda s: f'"{s.iso}",{s.row},{s.f},{s.power}'),
)
for title in [
    "All temperatures in Fahrenheit",
    "# Temperaturen in °F",
    "Einheit: F",
    "Températures en degrés F",
    "Units,degF",
]:
    case(f"above the table: {title}", lines(f"{title}\nTime,Temp,Power", lambda s: f"{s.t},{s.f},{s.power}"))
for title, cell in [
    ("Einheit", "°F"),
    ("Yksikkö", "F"),
    ("Mértékegység", "degF"),
    ("Birimi", "F"),
    ("x", "Fahrenheit"),
]:
    case(
        f"a column {title}",
        lines(f"{title};Time;Power;Temp", lambda s, cell=cell: f"{cell};{s.t};{s.power};{s.f}"),
    )
case(
    "a unit after the humidity",
    lines("Zeit;Temperatur;Feuchte;Einheit", lambda s: f"{s.t};{s.f};41;°F"),
    None,
)
case("thousandths of a zone", lines("t,zone0 (millidegrees C)", lambda s: f"{s.t},{round(s.c * 1000)}"), None)
case("units apart from a nameless value", lines("Time,Value,OK,UoM", lambda s: f"{s.t},{s.f},ok,deg F"), None)
for unit in ["degrees Fahrenheit", "deg F", "Fahrenheit", "*F", "[F]"]:
    case(f"a suffix {unit}", lines("", lambda s, unit=unit: f"[{s.clock}] duty={s.power} temp={s.f} {unit}"))
case("a suffix among spaces", lines("", lambda s: f"{s.clock} {s.f} degrees Fahrenheit"), None)
case("a labelled unit", lines("", lambda s: f"t={s.t} temp={s.f} pwm={s.power} unit=F"))
case(
    "a key for the unit",
    lines("", lambda s: json.dumps({"unit": "F", "ts": s.epoch, "temp": s.f, "rh": 40})),
    None,
)
case(
    "a unit beside a nested value",
    lines(
        "",
        lambda s: json.dumps(
            {"t": s.t, "temperature": {"value": s.f, "unit": "°F"}, "power": {"value": s.power, "unit": "W"}}
        ),
    ),
)
case(
    "a console of tasmota",
    lines(
        "00:00:00 MQT: tele/x/LWT = Online",
        lambda s: (
            f"{s.clock} MQT: tele/x/SENSOR = "
            + json.dumps(
                {
                    "Time": s.iso,
                    "AM2301": {"Temperature": s.f, "Humidity": 41.0, "DewPoint": 50.0},
                    "TempUnit": "F",
                }
            )
            + f"\n{s.clock} MQT: tele/x/STATE = "
            + json.dumps({"Time": s.iso, "Heap": 25})
        ),
    ),
    None,
)
for title, size in [
    *(
        (title, 10)
        for title in ["Temperatur (Zehntelgrad)", "Temp [0,1 °C]", "temp_x10", "T (°C*10)", "Temp (1/10 °C)"]
    ),
    *(
        (title, 10)
        for title in ["Température (dixièmes de °C)", "Temperatura (décimas de grado)", "Temp (deci-degrees)"]
    ),
    *((title, 100) for title in ["Temp (centidegrees)", "Temp (hundredths of a degree)", "TempX100"]),
    *((title, 1000) for title in ["temp_mC", "CH1 [m°C]", "Temp (millicelsius)", "temp_mdegC"]),
]:
    case(title, lines(f"Zeit;{title}", lambda s, size=size: f"{s.t};{round(s.c * size)}"), None)
case(
    "hundredths of °F",
    lines("t;Temp (hundredths of a degree F)", lambda s: f"{s.t};{round(s.f * 100)}"),
    None,
)
case("millikelvin", lines("t;Temp (mK)", lambda s: f"{s.t};{round(s.c * 1000 + 273150)}"), None)
case("tenths in a row of units", lines("t;Temp\ns;0.1 °C", lambda s: f"{s.t};{round(s.c * 10)}"), None)
case(
    "tenths by option", lines("t;Temp", lambda s: f"{s.t};{round(s.c * 10)}"), None, temperature_unit="0.1 C"
)
PREFIXED = {0: "0 kW", 75: "75 kW", 25: "25000000 mW"}
case("prefixes", lines("Time;Temp;Power", lambda s: f"{s.iso};{comma(s.c)} °C;{PREFIXED[s.power]}"))

for unit in ("℉", "grader F"):
    case(f"a column of {unit}", lines("t;Temp;单位", lambda s, unit=unit: f"{s.t};{s.f};{unit}"), None)
for unit in ("'F", "degrés F"):
    case(f"labelled in {unit}", lines("", lambda s, unit=unit: f"t={s.t}s, T={s.f} {unit}"), None)
case("a unit in brackets", lines("t;Temp", lambda s: f"{s.t};{s.f} [°F]"), None)
case("imperial", lines("Units: imperial\nt,Temp", lambda s: f"{s.t},{s.f}"), None)
case("shelly", lines("", lambda s: json.dumps({"ts": s.epoch, "tF": s.f})), None)
for title in ("Temp (10^-1 °C)", "Teplota (desetiny °C)", "Temp (.1 C)", "Temp (raw, 0.1 °C)", "TempDeciC"):
    case(title, lines(f"t;{title}", lambda s: f"{s.t};{round(10 * s.c)}"), None)

# The choice of columns
case("bare labels", lines("", lambda s: f"{s.clock} -> Temp {s.f} degF PWM {s.power}"))
case("a setting in another language", lines("t,Temp,Szint (%)", lambda s: f"{s.t},{s.c},{s.power}"))
case("a dead channel in French", lines("Temps;Voie 1;Voie 2", lambda s: f"{s.t};-303;{s.c}"), None)
case("a heating element", lines("t,Temp,Résistance (%)", lambda s: f"{s.t},{s.c},{s.power}"))
case(
    "a contact",
    lines("t,Temp,Relay", lambda s: f"{s.t},{s.c},{'closed' if s.power == 75 else 'open'}"),
    SWITCHED,
)
for on, off in [("Heat On", "Heat Off"), ("calentando", "en espera"), ("Heating", "Not heating"), ("Y", "N")]:
    case(
        f"{on} and {off}",
        lines("t,Temp,Heater", lambda s, on=on, off=off: f"{s.t},{s.c},{on if s.power == 75 else off}"),
        SWITCHED,
    )
case("the instrument's supply", lines("t,Temp,Power mode", lambda s: f"{s.t},{s.c},4"), None)
case("channels at their reset value", lines("t,Ch1,Ch2,Ch3", lambda s: f"{s.t},85,{s.c},0"), None)
case(
    "a thermostat's target",
    lines("t,temperature,current_temperature", lambda s: f"{s.t},{s.power},{s.c}"),
    None,
)
for title in ["txPower", "Sendeleistung", "Power (dBm)", "Puissance d'émission", "WiFi power"]:
    case(f"no power: {title}", lines(f"Time;Temp;{title}", lambda s: f"{s.t};{s.c};4"), None)
for other, heater in [
    ("Motorleistung (W)", "Heizung (%)"),
    ("Lüfterleistung", "Heizer"),
    ("Puissance moteur", "Chauffage"),
]:
    case(
        f"beside {other}",
        lines(f"t;{other};Temp;{heater}", lambda s: f"{s.t};{35 + s.row % 3};{s.c};{s.power}"),
    )
for dead in ["-303,0", "-327,68", "850,0", "3276,7", "-200"]:
    case(
        f"a dead channel at {dead}",
        lines("Zeit;T1;T2", lambda s, dead=dead: f"{s.t};{dead};{comma(s.c)}"),
        None,
    )
case(
    "a beacon's power",
    lines("Time,RSSI,Measured power,Temp", lambda s: f"{s.t},{-70 - s.row % 5},-59,{s.c}"),
    None,
)
case("a dead channel without a name", lines("Time,CH1,CH2", lambda s: f"{s.t},-999.9,{s.c}"), None)
for title, on, off in [
    ("Zustand", "Heizen", "Aus"),
    ("Relais", "marche", "arrêt"),
    ("estado", "encendido", "apagado"),
    ("Нагрев", "Вкл", "Выкл"),
]:
    states = lines(
        f"Time;{title};Temp", lambda s, on=on, off=off: f"{s.t};{on if s.power == 75 else off};{s.c}"
    )
    case(f"states in {title}, by option", states, SWITCHED, power=title)
    case(f"states in {title}", states, SWITCHED)
case(
    "a labelled state",
    lines("", lambda s: f"t={s.t} heater={'ON' if s.power == 75 else 'OFF'} temp={s.c}"),
    SWITCHED,
)
for title, ids in [
    ("id", (7, 201)),
    ("Ort", ("Keller", "Ofen")),
    ("Helyszín", ("a", "b")),
    ("Knoten", (3, 4)),
]:
    mixed = lines(
        f"Zeit;Temp;{title}",
        lambda s, ids=ids: f"{s.at('%H:%M:%S', -3)};{s.room};{ids[0]}\n{s.clock};{s.c};{ids[1]}",
    )
    case(f"sensors by {title}", mixed, None)
    case(f"sensors by {title}, by option", mixed, None, channel=ids[1])
case(
    "rtl_433 as json",
    lines(
        "",
        lambda s: "\n".join(
            json.dumps({"time": s.iso, "model": "TH", "id": i, "temperature_C": c})
            for i, c in [(9, s.room), (4, s.c)]
        ),
    ),
    None,
)
case(
    "a list of sensors",
    lines(
        "",
        lambda s: json.dumps({"t": s.t, "sensors": [{"id": "a", "temp": s.room}, {"id": "b", "temp": s.c}]}),
    ),
    None,
)
case(
    "a label for each sensor",
    lines("", lambda s: f"{s.clock} -> Temp: {s.room} Temp: {s.c}"),
    None,
    temperature="Temp 2",
)

# Firmware
STATS = lines(
    "[heater_bed]\npid_kp = 54.0\n" * 900,
    lambda s: (
        f"Stats {s.t + 51.5}: gcodein=0 mcu: freq=7 raspi: temp={40 + s.row / 4} extruder: target=0 "
        f"temp={s.room} pwm=0.000 print_time=0.000 heater_bed: target=60 temp={s.c} pwm={s.power / 100:.3f}"
    ),
)
case("klipper's bed", STATS, POWER / 100)
case("klipper's bed, by option", STATS, POWER / 100, temperature="heater_bed temp")
case(
    "klipper's test",
    lines(
        "\n".join(f"pwm: {s.t + 9:.3f} {s.power / 100:.3f}" for s in SWITCHES),
        lambda s: f"{s.t + 9:.3f} {s.c:.3f}",
    ),
    POWER / 100,
)
case(
    "marlin's hot end",
    lines("start\necho:SD ok", lambda s: f"[{s.clock}]  T:{s.c} /200.00 B:{s.room} /0.00 @:{s.power} B@:0"),
)
TWO_ENDS = lines(
    "",
    lambda s: (
        f"{s.iso} ok T:{s.room} /0.0 B:20.0 /0.0 T0:{s.room} /0.0 T1:{s.c} /9.0 @:0 B@:0 @0:0 @1:{s.power}"
    ),
)
case("marlin's second hot end", TWO_ENDS, temperature="T1")
case(
    "marlin without a clock",
    lines("", lambda s: f"ok T:{s.c} /200 B:{s.room} /0 @:{s.power} B@:0"),
    interval=10,
)
case(
    "octoprint",
    lines(
        "",
        lambda s: (
            "".join(
                f"{s.at('%Y-%m-%d %H:%M:%S,250')} - {text}\n"
                for text in ["Send: N5 M140 S60*71", "Recv: wait"] * 3
            )
            + f"{s.at('%Y-%m-%d %H:%M:%S,500')} - Recv:  T:{s.room} /0.00 B:{s.c} /60.00 @:0 B@:{s.power}"
        ),
    ),
    temperature="B",
    power="B@",
)


def esphome(s, state):
    head = f"\x1b[0;36m[{s.clock}][D]"
    switch = f"{head}[switch:055]: 'Relais'{state} {'ON' if s.power == 75 else 'OFF'}\n" * s.switches
    sensors = {"Uptime": f"{s.t + 99}.0 s", "WLAN": "-61.0 dBm", "Kessel": f"{s.f} °F"}
    return switch + "\n".join(
        f"{head}[sensor:093]: '{name}'{state} {value}\x1b[0m" for name, value in sensors.items()
    )


case("esphome", lines("INFO Connected", lambda s: esphome(s, ": Sending state")), SWITCHED)
case("newer esphome", lines("", lambda s: esphome(s, " >>")), SWITCHED)


case(
    "marlin among reports of the position",
    lines(
        "",
        lambda s: (
            f"{s.clock} T:22 /0 B:{s.c} /60 @:0 B@:{s.power}\n{s.clock} X:0.00 Y:0.00 Count A:0 B:0 Z:0"
        ),
    ),
)
case(
    "a line for each sensor",
    lines("", lambda s: f"{s.clock} Sensor 1: Temp: {s.room}\n{s.clock} Sensor 2: Temp: {s.c}"),
    None,
    temperature="Sensor 2",
)

# Records
case(
    "states first, in the first column",
    lines("state,entity_id,ts", lambda s: f"{'on' if s.power == 75 else 'off'},heater,{s.epoch}")
    + lines("", lambda s: f"{s.c},temperature,{s.epoch}"),
    SWITCHED,
)
case(
    "a long block of states first",
    lines("entity_id,state,last_changed", lambda s: f"switch.plug,{'on' if s.power == 75 else 'off'},{s.iso}")
    + lines("", lambda s: f"sensor.tank,{s.c},{s.iso}"),
    SWITCHED,
    temperature="sensor.tank",
    power="switch.plug",
)
case("a measurement named like a unit", lines("", lambda s: f"m temp={s.c},heater={s.power}i {s.epoch}"))


def home_assistant(s):
    switch = f"\nswitch.boiler,{'on' if s.power == 75 else 'off'},{s.iso}.000Z" * s.switches
    return f"sensor.boiler_temperature,{'unavailable' if s.row in FAILED else s.c},{s.iso}.000Z{switch}"


HISTORY = lines("entity_id,state,last_changed", home_assistant)
case(
    "home assistant",
    HISTORY,
    SWITCHED,
    FAILED,
    temperature="sensor.boiler_temperature",
    power="switch.boiler",
)
case(
    "home assistant by channel",
    HISTORY,
    SWITCHED,
    FAILED,
    channel="sensor.boiler_temperature",
    power="switch.boiler",
)
ENTITIES = [
    [
        {
            "entity_id": "sensor.t",
            "state": str(s.f),
            "attributes": {"unit_of_measurement": "°F"},
            "last_changed": s.iso,
        }
        for s in RUN
    ],
    [
        {
            "entity_id": "sensor.p",
            "state": str(s.power),
            "attributes": {"unit_of_measurement": "W"},
            "last_changed": s.iso,
        }
        for s in SWITCHES
    ],
]
case("home assistant's api", json.dumps(ENTITIES))
BLOCKS = [("Leistung", "power"), ("Temperatur", "c")]
case(
    "blocks",
    "Wert;Zeit;Größe\n"
    + "".join(lines("", lambda s, n=n, f=f: f"{comma(getattr(s, f))};{s.german};{n}") for n, f in BLOCKS),
)
case(
    "blocks, newest first",
    "Series,Time,Value\n"
    + "".join(f"{name},{s.epoch}000,{getattr(s, field)}\n" for name, field in BLOCKS for s in RUN[::-1]),
)
case(
    "records under unknown headers",
    lines(
        "Aika;Suure;Lukema", lambda s: f"{s.iso};Lämpötila;{s.c}" + f"\n{s.iso};Teho;{s.power}" * s.switches
    ),
)
case(
    "blocks on a clock",
    "Tag,Time,Value\n" + "".join(f"{n},{s.clock},{getattr(s, f)}\n" for n, f in BLOCKS for s in RUN),
)
case(
    "records with units",
    lines(
        "time,name,value,unit", lambda s: f"{s.t},a,{s.f},°F\n{s.t},b,{PREFIXED[s.power].replace(' ', ',')}"
    ),
)
case(
    "influx with a header for each table",
    lines(
        "#datatype,string,long\n,result,table,_time,_value,_field,_measurement,site",
        lambda s: f",_result,0,{s.iso}Z,{s.c},temp,kiln,a",
    )
    + lines(
        "\n#datatype,string,long\n,result,table,_field,_measurement,_time,_value",
        lambda s: f",_result,1,duty,kiln,{s.iso}Z,{s.power}",
    ),
)
case(
    "influx lines",
    lines("# DML", lambda s: f'my\\ kiln,a=b duty={s.power}i,note="a, b",temp={s.c} {s.epoch}000'),
)
case(
    "influx lines, one a value",
    lines("", lambda s: f"temperature,host=a value={s.c} {s.epoch}\npower,host=a value={s.power}u {s.epoch}"),
)
FHEM = "%Y-%m-%d_%H:%M:%S"
case(
    "fhem",
    lines(
        "",
        lambda s: (
            f"{s.at(FHEM)} HZ temperature: {s.c} (Celsius)\n{s.at(FHEM)} HZ battery: ok\n{s.at(FHEM)} HZ "
            f"actuator: {s.power}%"
        ),
    ),
)
case(
    "fhem with a switch",
    lines(
        "",
        lambda s: (
            f"{s.at(FHEM)} TH T: {s.c} H: 40"
            + f"\n{s.at(FHEM)} Heizung {'on' if s.power == 75 else 'off'}" * s.switches
        ),
    ),
    SWITCHED,
)

# JSON
FRAME = pd.DataFrame({"time": TIME, "temp": CELSIUS, "power": POWER})
for orient in ("records", "split", "columns", "table"):
    case(f"json as pandas writes {orient}", FRAME.to_json(orient=orient))
case(
    "json under a key",
    json.dumps(
        {"ok": True, "result": {"unit": "F", "rows": [{"ts": s.epoch, "T": s.f} for s in RUN]}}, indent=1
    ),
    None,
)
case("json, an object a line", "[\n" + ",\n".join(map(json.dumps, FRAME.to_dict("records"))) + "\n]\n")
case("json, as R writes it", "[" + ",\n".join(map(json.dumps, FRAME.to_dict("records"))) + "]\n")
case("json in a fence", f"```json\n// kiln 2\n{FRAME.to_json(orient='records', indent=1)}\n```\n")
case(
    "tags spelt in two ways",
    lines("t,tag,value", lambda s: f"{s.t},{'Temp' if s.row % 9 else 'TEMP'},{s.c}\n{s.t},power,{s.power}"),
)
case("json arrays", json.dumps({"ids": [1, 2], "data": FRAME.to_dict("list")}, indent=2))
case(
    "json arrays with units",
    json.dumps({"units": {"temp": "°F"}, "v": {"time": TIME.tolist(), "temp": [s.f for s in RUN]}}),
    None,
)
case(
    "json series",
    json.dumps(
        [
            {"name": "temp", "data": [[s.epoch, s.c] for s in RUN]},
            {"name": "power", "data": [[s.epoch, s.power] for s in SWITCHES]},
        ]
    ),
)
ROAST = {
    "mode": "F",
    "ok": True,
    "timex": TIME.tolist(),
    "temp1": [-1] * 72,
    "temp2": [-1 if s.row in FAILED else s.f for s in RUN],
}
case(
    "artisan",
    repr(ROAST | {"extratemp1": [[1.0] * 72], "specialevents": [3, 9], "specialeventstype": [0, 1]}),
    None,
    FAILED,
)

# Containers and damage
for hole in (b"\0", b"\xff" * 200):
    case(f"a hole of {len(hole)}", PLAIN.encode().replace(b"\n200,", b"\n195,4" + hole + b"200,"))
for name, pack in {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress}.items():
    case(name, pack(PLAIN.encode("utf-16")))
case("zip", archive({"logs/": "", "logs/a.csv": PLAIN, "__MACOSX/logs/._a.csv": "x"}))
case("a zipped workbook", archive({"a.xlsx": xlsx(Log=[list(FRAME), *FRAME.to_numpy().tolist()])}))
case(
    "nul bytes that cut a line",
    re.sub(r"(\n200,\d).*\n.*\n.*\n", "\\1" + "\0" * 700, PLAIN),
    without=FAILED[:3],
)
case(
    "nul bytes for a block",
    re.sub(r"(\n200,\d).*\n.*\n220,\d", "\\1" + "\0" * 512, PLAIN),
    without=FAILED[:3],
)
case("nul bytes before a line end", re.sub(r"(\n200,\d).*", "\\1" + "\0" * 30, PLAIN), without=FAILED[:1])


@pytest.mark.parametrize(("content", "power", "without", "options"), CASES.values(), ids=CASES)
def test_an_export_reads_like_a_clean_log(content, power, without, options):
    curve, kept = read(content, **options), np.delete(np.arange(len(RUN)), list(without))
    from_zero = Curve(curve.time - curve.time[0], curve.temperature.round(2), curve.power)
    assert_curve(from_zero, TIME[kept], CELSIUS[kept], None if power is None else power[kept])


@pytest.mark.parametrize("name", ["blocks", "influx lines", "json series", "fhem", "gzip", "the power first"])
def test_an_export_is_a_log_of_operation_too(name):
    (run,) = read_campaign(stream(CASES[name][0]))
    np.testing.assert_allclose(
        [*run.signals.inputs.values(), *run.signals.outputs.values()], [POWER, CELSIUS]
    )


def test_sensors_that_take_turns_become_several_outputs():
    text = lines(
        "time,sensor,temp,heater", lambda s: f"{s.t},wall,{s.c},{s.power}\n{s.t},air,{s.room},{s.power}"
    )
    (run,) = read_campaign(stream(text), inputs="heater", outputs=["wall", "air"])
    np.testing.assert_allclose([run.signals.outputs["wall"], run.signals.inputs["heater"]], [CELSIUS, POWER])


ASKED = {
    "the logger's own sensor": (
        lines("t,Gerätetemperatur,Fühler", lambda s: f"{s.t},{s.room},{s.c}"),
        "temperature",
        "Fühler",
    ),
    "a board that warms a little": (
        lines("t,Board temperature,Oil", lambda s: f"{s.t},{20 + s.c / 6:.1f},{s.c}"),
        "temperature",
        "Oil",
    ),
    "a sensor that the power does not move": (
        lines("t,Temp,Oven,Power", lambda s: f"{s.t},{s.room},{s.c},{s.power}"),
        "temperature",
        "Oven",
    ),
    "a still sensor without a power": (
        lines("t,Temp,Kemence", lambda s: f"{s.t},{s.room},{s.c}"),
        "temperature",
        "Kemence",
    ),
    "two sensors that heat": (
        lines("t,id,temp", lambda s: f"{s.t},1,{s.c + 2}\n{s.t},2,{s.c}"),
        "channel",
        "2",
    ),
    "two tags that heat": (
        lines("t,Tag,Value", lambda s: f"{s.t},TT1,{s.c + 2}\n{s.t},TT2,{s.c}"),
        "temperature",
        "TT2",
    ),
    "toa5 without units": (
        lines(
            TOA5.replace("Kiln", "Upper") + '"TS","RN","",""\n"","","Avg","Smp"',
            lambda s: f"{s.iso},{s.row},{s.c},0",
        ),
        "temperature",
        "Upper",
    ),
}


@pytest.mark.parametrize(("text", "option", "choice"), ASKED.values(), ids=ASKED)
def test_a_doubt_is_a_question_that_shows_the_candidates(text, option, choice):
    with pytest.raises(
        GenmodelError,
        match=rf"(?s){option}= .*\n  '{choice}': {min(CELSIUS)} to {max(CELSIUS)}, starting {CELSIUS[0]}",
    ):
        read(text)
    np.testing.assert_allclose(read(text, **{option: choice}).temperature, CELSIUS)


@pytest.mark.parametrize(
    ("text", "message", "power"),
    [
        (
            lines("Time (s),Stamp,Temp,Power", lambda s: f"{s.t / 2},{s.iso},{s.c},{s.power}"),
            "another pace",
            POWER,
        ),
        (
            lines("t,Temp,Power (W),Heater", lambda s: f"{s.t},{s.c},{35 + s.row % 3},{s.power}"),
            "follows 'Heater'",
            POWER,
        ),
        (lines("t,Temp,Motor power,Szint", lambda s: f"{s.t},{s.c},35,{s.power}"), "follows 'Szint'", POWER),
        (
            lines(
                "t,Temp,Extruder power (kW),Output (%)", lambda s: f"{s.t},{s.c},{35 + s.row % 3},{s.power}"
            ),
            "follows 'Output",
            POWER,
        ),
        (
            lines("t,Temp,Heater", lambda s: f"{s.t},{s.c},{'bekapcsolva' if s.power else 'kikapcsolva'}"),
            "words in 'Heater' are not known",
            None,
        ),
        (
            lines("t,Temp,Motor power,Heat (%)", lambda s: f"{s.t},{s.c},{30 + s.power / 3},{s.power}"),
            "follows 'Heat",
            POWER,
        ),
        (
            lines("t,Temp,Door", lambda s: f"{s.t},{s.c},{'on' if s.row % 7 else 'off'}"),
            "switch is logged: 'Door'",
            None,
        ),
    ],
)
def test_columns_that_contradict_each_other_give_a_warning(text, message, power):
    with pytest.warns(GenmodelWarning, match=message):
        assert_curve(read(text), TIME, CELSIUS, power)


@pytest.mark.parametrize(
    "text",
    [
        lines(
            "time,temp,power,phase",
            lambda s: f"{s.t},{s.c},{s.power},{['heat', 'hold', 'cool'][s.row // 8 % 3]}",
        ),
        lines("time,temp,power,name", lambda s: f"{s.t},{s.c},{s.power},{'ab'[s.row // 40]}"),
        lines("time,temp,power,tick,status", lambda s: f"{s.t},{s.c},{s.power},{s.row % 2},OK"),
        lines("time,temp,power,Air quality", lambda s: f"{s.t},{s.c},{s.power},{s.row * 3}"),
        lines("Stamp,Time (s),temp,power", lambda s: f"{s.at('%Y-%m-%d %H:%M')},{s.t},{s.c},{s.power}"),
        lines(
            "Stamp,Time (s),temp,power",
            lambda s: f"{s.at('%H:%M:%S', 3600 * (s.row > 40))},{s.t},{s.c},{s.power}",
        ),
        lines("Resolution 0.1 °C\ntime,Internal temp,power,RH", lambda s: f"{s.t},{s.c},{s.power},{s.room}"),
        lines("time,temp,power,Q", lambda s: f"{s.t},{s.c},{s.power},{192 * (s.row > 9)}"),
        lines("time,temp,power,Status", lambda s: f"{s.t},{s.c},{s.power},{'Error' if s.row > 60 else 'OK'}"),
        lines("time,Motor temp,Motor power", lambda s: f"{s.t},{s.c},{s.power}"),
    ],
)
def test_what_only_resembles_an_export_is_read_as_it_stands(text):
    assert_curve(read(text), TIME, CELSIUS, POWER)


def test_a_clock_that_steps_back_within_a_sample_keeps_every_reading():
    curve = read(lines("time,temp", lambda s: f"{s.t - 12 * (s.row in FAILED[2:])},{s.c}"))
    assert_curve(curve, TIME - 10 * np.isin(TIME, [220, 500]), CELSIUS)


def test_a_jittering_clock_needs_no_header():
    curve = read(lines("", lambda s: f"{s.t - 12 * (s.row % 8 == 3)},{s.c}"))
    assert_curve(curve, TIME - 10 * (TIME % 80 == 30), CELSIUS)


def test_a_state_of_unknown_level_is_no_event():
    with pytest.raises(GenmodelError, match="'at rest' in column 'Relay' is not a number"):
        read(
            lines("t,Temp,Relay", lambda s: f"{s.t},{s.c},{'on' if s.power == 75 else 'at rest'}"),
            power="Relay",
        )


def test_tenths_in_an_unknown_language_give_a_warning():
    with pytest.warns(GenmodelWarning, match="If it counts tenths"):
        read(lines("t,Temp (kymmenesosa °C)", lambda s: f"{s.t},{round(10 * s.c)}"))


def test_clocks_that_share_no_period_are_refused():
    text = lines(
        "Time,Temp,Time,Power",
        lambda s: f"{s.iso},{s.c},{beside(s, lambda w: w.at('%Y-%m-%d %H:%M,1', 9e4), ',')}",
    )
    with pytest.raises(GenmodelError, match="times of 'Power' lie outside"):
        read(text)


def test_a_literal_is_never_executed(tmp_path):
    with pytest.raises(GenmodelError, match="begins like JSON"):
        read(f"{{'timex': [open({str(tmp_path / 'made')!r}, 'w'), 1], 'temp1': [1, 2]}}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"1" * 5000), "limit of 4,000 bytes unpacked"),
        (gzip.compress(PLAIN.encode())[:-30], "damaged"),
        ("[" * 3000, "too deeply"),
    ],
    ids=["vast", "cut off", "deep"],
)
def test_a_bad_container_is_refused(monkeypatch, content, message):
    monkeypatch.setattr(limits, "FILE_BYTES", 4000)
    with pytest.raises(GenmodelError, match=message):
        read(content)


@pytest.mark.parametrize("hold", [2, 7, 30, 60])
def test_held_readings_are_no_spikes_but_a_spike_among_them_is(hold):
    time = np.arange(900.0)
    held = (20 + 60 * -np.expm1(-np.maximum(time // hold * hold - 100, 0) / 70)).round(1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GenmodelWarning)
        assert not [w for w in identify(Curve(time, held, 50 * (time >= 100))).warnings if "left out" in w]
        spiked = identify(Curve(time, held + 90 * (time == 500), 50 * (time >= 100)))
    assert any("One reading was left out" in warning for warning in spiked.warnings)


def test_the_shared_exports(shared):
    with (shared / "exports" / "readings.csv").open(encoding="utf-8") as table:
        readings = [row for row in csv.DictReader(table) if row["outcome"] == "read"]
    assert len(readings) > 30
    for right in readings:
        options = {name: right[name] for name in ("temperature", "power") if right[name]}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", GenmodelWarning)
            curve = read_curve(shared / "exports" / right["file"], **options)
        found = [curve.time[-1] - curve.time[0], *curve.temperature[[0, -1]]]
        assert found == pytest.approx(
            [float(right[key]) for key in ("seconds", "first", "last")], abs=0.02
        ), right["file"]
        assert (curve.power is None) == (not right["power_mean"]), right["file"]
