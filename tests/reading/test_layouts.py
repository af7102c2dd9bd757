"""Every text here holds the same three samples, laid out as some instrument or person does."""

import csv

import pytest

from genmodel import GenmodelError, GenmodelWarning, read_curve
from tests.reading.files import assert_curve, read

TIME, CELSIUS = [0, 2, 4], [20.5, 21.25, 23.0]
ROWS = "0,20.5\n2,21.25\n4,23.0\n"
PLAIN = "time,temperature\n" + ROWS

SAME = {
    "plain": PLAIN,
    "no final line end": PLAIN.strip(),
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "doubled returns": PLAIN.replace("\n", "\r\r\n"),
    "padded by a memory card": PLAIN + "\0" * 400,
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": PLAIN.replace(",", "\t").replace(".", ","),
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "bars": PLAIN.replace(",", " | "),
    "markdown table": "| time | temp |\n|---|---|\n| 0 | 20.5 |\n| 2 | 21.25 |\n| 4 | 23 |\n",
    "quoted decimal commas": 'time,temp\n0,"20,5"\n2,"21,25"\n4,"23,0"\n',
    "comma and space with decimal commas": "time, temp\n0,0, 20,5\n2,0, 21,25\n4,0, 23,0\n",
    "declared delimiter": "sep=;\n" + PLAIN.replace(",", ";"),
    "each line quoted whole": '"time,""temp"""\n"0,20.5"\n"2,21.25"\n"4,23"\n',
    "numbers forced to text": 'time,temp\n="0",="20.5"\n="2",="21.25"\n="4",="23"\n',
    "one sensor in two scales": "time,T1 (°F),T1 (°C)\n0,68.9,20.5\n2,70.25,21.25\n4,73.4,23\n",
    "code fence": f"```csv\n{PLAIN}```\n",
    "no header": ROWS,
    "header of column numbers": "0,1\n" + ROWS,
    "commented header": "# time temperature\n0 20.5\n2 21.25\n4 23\n",
    "header with another delimiter": "% time temperature\n" + ROWS,
    "aligned with spaces": (
        "  Time (s)   Temp (°C)\n  --------   ---------\n  0  20.5\n  2  21.25\n  4  23.0\n"
    ),
    "aligned with tabs": "time\t\ttemp\n0\t20.5\n2\t21.25\n4\t23\n",
    "names with spaces": "Elapsed time   Reactor temperature\n0 20.5\n2 21.25\n4 23\n",
    "row names of R": '"time" "temp"\n"1" 0 20.5\n"2" 2 21.25\n"3" 3.99999999 23\n',
    "index of pandas": ",time,temp\n0,0,20.5\n1,2,21.25\n2,4,23\n",
    "title and settings": "Run 7, heater A\nOperator,Ann\nDate,2024-01-31\nType,K\nRate,2\n\n" + PLAIN,
    "settings right above": "Gain,1\nOffset,0\nType,K\n" + PLAIN,
    "numbers in the preamble": "3,2\n" + PLAIN,
    "title with a stray quote": 'The "big one, 5" pipe"\n' + PLAIN,
    "row of units": "time,temperature\nms,K\n0,293.65\n2000,294.4\n4000,296.15\n",
    "units in brackets below": "t;T\n[ms];[°F]\n\n0;68,9\n2000;70,25\n4000;73,4\n",
    "line break in a header": '"Time\n(ms)","Temp\n(°C)"\n0,20.5\n2000,21.25\n4000,23\n',
    "empty and comment rows": "time,temp\n\n0,20.5\n,\n# door, 3\n#1,99\n2,21.25\n  \n4,23\n,\n",
    "events": "time,temp\nLogging started\n0,20.5\n1,door opened\n2,21.25\n3,\n4,23\nEnd of file\n",
    "events in their own column": "time,temp,event\n0,20.5,start\n1,,door\n2,21.25\n4,23,\n",
    "repeated header": "time,temp\n0,20.5\n2,21.25\ntime,temp\n4,23\n",
    "statistics below": PLAIN + "\nMin,20.5\nMax,23\nSamples,3\n",
    "total with a time": "label,time,temp\n,0,20.5\n,2,21.25\n,4,23\nTotal,6,64.75\n",
    "second table below": PLAIN + "\nAlarm time,Alarm temperature\n3,22\n",
    "lines run together": "time,temp\n0,20.5\n1,20.71.5,20.9\n2,21.25\n4,23\n",
    "units in the cells": "time,value\n0 ms,68.9°F\n2000 ms,70.25 °F\n4000 ms,73.4°F\n",
    "units after spaces": "0 20.5 C\n2 21.25 C\n4 23 C\n",
    "signs and exponents": "time,temp\n+0.0E+00,+ 20.5\n2.0D0,2.125e1\n4,２３\n",
    "thousands": 'time (ms),temp\n0,20.5\n"2,000",21.25\n"4,000",23\n',
    "thousands with points": "time (ms);temp\n0;20,5\n2.000;21,25\n4.000;23\n",
    "three decimals after a comma": "time\ttemp\n0\t20,500\n2\t21,250\n4\t23,000\n",
    "set point and ambient beside": "time,T_set,T_amb,T_core\n0,90,19,20.5\n2,90,19,21.25\n4,90,19,23\n",
    "dead channels beside": "time,T1,T2,T3\n0,OPEN,20.5,9.9E+37\n2,OPEN,21.25,9.9E+37\n4,OPEN,23,9.9E+37\n",
    "labelled values": "boot ok\nt=0 temp=20.5 rh=40\nt=2 temp=21.25 rh=40\nt=4 temp=23.00 rh=41\n",
    "labelled with units": (
        "Time: 0 ms, Temp: 68.9 F\nTime: 2000 ms, Temp: 70.25 F\nTime: 4000 ms, Temp: 73.4 F\n"
    ),
    "serial plotter": "millis:0,T:20.5\nmillis:2000,T:21.25\nmillis:4000,T:23\n",
    "json lines": '{"time": 0, "temp": 20.5}\n{"time": 2, "temp": 21.25}\n{"temp": 23, "time": 4}\n',
    "serial monitor": "10:00:00.120 -> 20.50\n10:00:02.120 -> 21.25\n10:00:04.120 -> 23.00\n",
    "serial monitor with labels": (
        "10:00:00.120 -> Humidity: 40.00%  Temperature: 20.50°C\n"
        "10:00:02.120 -> Humidity: 41.00%  Temperature: 21.25°C\n"
        "10:00:03.120 -> Failed to read from sensor!\n"
        "10:00:04.120 -> Humidity: 40.00%  Temperature: 23.00°C\n"
    ),
    "field station": (
        '"TOA5","rig","CR1000","77","Std.32","CPU:a.CR1","5","Fast"\n"TIMESTAMP","RECORD","BattV","Core_Avg"\n'
        '"TS","RN","Volts","Deg C"\n"","","Min","Avg"\n"2024-01-31 10:00:00",0,12.6,20.5\n'
        '"2024-01-31 10:00:01",1,12.6,"NAN"\n"2024-01-31 10:00:02",2,12.6,21.25\n'
        '"2024-01-31 10:00:04",3,12.6,23\n'
    ),
    "recorder with a column of milliseconds": (
        "Model,GL\nSampling,2s\nAMP settings\nCH,Signal name,Input,Range,Filter,Span\n"
        "CH1,a,TEMP,TC_K,5,70.0,20.0,degC\nCH2,b,DC,1V,5,1.0,0.0,V\nData\n"
        "Number,Date&Time,ms,CH1,CH2,Alarm1-10\nNO.,Time,ms,degC,V,A123\n"
        "1,2024/01/31 10:00:00,500,+ 20.5,+0.1,LLL\n2,2024/01/31 10:00:01,0,BURNOUT,+0.1,LLL\n"
        "3,2024/01/31 10:00:02,500,+21.25,+0.1,LLL\n4,2024/01/31 10:00:04,500,+ 23.0,+0.1,LLL\n"
    ),
    "scanner with a table of channels": (
        "Name:,Data\nTotal Channels:,2\nChannel,Name,Function,Range,Gain,Offset,Label\n"
        "101,,Temp (Type K),None,1,0,C\n102,,DC Voltage,Auto,1,0,VDC\nScan  Control:,Start "
        "Action:,Immediately\nScan,Time,101 <core> (C),Alarm 101,102 (VDC),Alarm 102\n1,1/31/2024 "
        "10:00:00:031,20.5,0,1.5,0\n2,1/31/2024 10:00:02:031,21.25,0,1.5,0\n3,1/31/2024 "
        "10:00:04:031,23,0,1.5,0\n"
    ),
    "serial number on the first row": (
        "Rig,Time,Celsius(°C),High Alarm,dew point(°C),Serial Number\n1,31/01/2024 "
        "10:00:00,20.5,90,9.5,0123\n2,31/01/2024 10:00:02,21.25,90,9.5\n3,31/01/2024 10:00:04,23.0,90,9.5"
    ),
    "nameless clock": '"","Channel 1 Ave. (C)"\n"00:00:00","20.5"\n"00:00:02","21.25"\n"00:00:04","23"\n',
    "unit before the value": (
        "Part Number: DS1922\nHigh Alarm: 80\n\nDate/Time,Unit,Value\n31.01.24 10:00:00,F,68,9\n"
        "31.01.24 10:00:02,F,70,25\n31.01.24 10:00:04,F,73,4\n"
    ),
    "unit after the value": (
        "Place\tDate\tTime\tValue\tUnit\tValue\tUnit\n1\t2024/01/31\t10:00:00\t40\t%RH\t68.9\tDEGREE F\n"
        "2\t2024/01/31\t10:00:02\t40\t%RH\t70.25\tDEGREE F\n3\t2024/01/31\t10:00:04\t40\t%RH\t73.4\tDEGREE "
        "F\n"
    ),
    "analyser with slashes": (
        "#SAMPLE MASS /mg:;3,2\n#RANGE:;20°C/10,0(K/min)/600°C\n\n##Temp./°C;Time/min;DSC/(mW/mg);Mass/%\n"
        "20,5;0;0,1;100\n21,25;0,03333333333;0,1;100\n23;0,06666666667;0,1;99,9\n"
    ),
    "analyser with numbered signals": (
        "Size\t3.2\tmg\nNsig\t3\nSig1\tTime (ms)\nSig2\tTemperature (°C)\nSig3\tHeat Flow (mW)\n"
        "Date\t2024-01-31\nOrgMethod\t1: Ramp 5.00 °C/min\nStartOfData\n0\t20.5\t-5.3\n2000\t21.25\t-5.3\n"
        "4000\t23\t-5.4\n"
    ),
    "unit in the preamble": "Date:31.01.2024\tUnit:F\tCHARGE:\nTime (mm:ss)\tBT\tEvent\n"
    "00:00\t68.9\t\n00:02\t70.25\tCharge\n00:04\t73.4\t\n",
    "date and clock among spaces": "Date Time Temp\n2024-01-31 10:00:00 20.5\n2024-01-31 10:00:02 21.25\n"
    "2024-01-31 10:00:04 23\n",
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_an_ordinary_file_reads_like_a_clean_one(text):
    assert_curve(read(text), TIME, CELSIUS)


@pytest.mark.parametrize(
    ("header", "encodings"),
    [
        (
            "Zeit [s];Kerntemperatur [°C]",
            ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"],
        ),
        ("Durée (s);Température (°C)", ["cp1252", "utf-8"]),
        ("TIEMPO;TEMPERATURA ºC", ["cp1252"]),
        ("Czas;Temperatura", ["cp1250"]),
        ("Время, с;Температура, °С", ["cp1251", "utf-8"]),
        ("Час, с;Температура реактора", ["cp1251", "utf-16"]),
        ("τ, с;t, °C", ["utf-8"]),
        ("t, с;Т, °С", ["cp1251"]),
        ("time_s;TempC", ["ascii"]),
        ("Time;CH1 (℃)", ["cp932", "utf-8"]),
        ("Time;CH1 (°C)", ["cp437"]),
    ],
)
def test_languages_and_encodings(header, encodings):
    for encoding in encodings:
        assert_curve(read(f"{header}\n{ROWS.replace(',', ';')}".encode(encoding)), TIME, CELSIUS)


@pytest.mark.parametrize("last", ["6,2", "6,24.", "6,24.7", "6,", "6", "6,-"])
def test_a_last_line_cut_off_is_not_a_reading(last):
    curve = read("time,temp\n0,20.50\n2,21.25\n4,23.00\n" + last)
    assert_curve(curve, TIME, CELSIUS)
    assert [(skipped.rows, skipped.first_row) for skipped in curve.record.skipped] == [(1, 5)]


REFUSED = {
    "empty": ("", "is empty"),
    "header alone": ("time,temperature\n", "no rows of numbers"),
    "one row": ("time,temperature\n0,20\n", "at least 2"),
    "no temperature": ("time,pressure\n" + ROWS, r"temperature= \(--temperature\).*'pressure'"),
    "only power": ("time,power\n" + ROWS, "no column is clearly the temperature"),
    "no time": ("index,temperature\n" + ROWS, r"--time\).*--interval"),
    "two temperatures": ("time,T1,T2\n0,1,2\n1,2,3\n", "several columns.*'T1', 'T2'.*--temperature"),
    "three nameless columns": ("0,1.5,2\n1,2,3\n", "'column 2', 'column 3'"),
    "a word among the readings": ("time,temp\n0,20\n1,oops\n2,22\n", "row 3: 'oops'.*--missing"),
    "a letter in a reading": ("time,temp\n0,2O.5\n1,21\n2,22\n", "row 2: '2O.5'"),
    "a word among the times": ("time,temp\n0,20\nl,21\n2,22\n", "row 3: 'l'"),
    "a word among the powers": ("time,temp,power\n0,20,1\n1,21,x1\n2,22,1\n", "row 3: 'x1'"),
    "backwards": ("title\n\ntime,temp\n0,20\n5,21\n\n3,22\n", "row 7: time runs backwards"),
    "all backwards": ("time,temp\n5,20\n4,21\n3,22\n", "row 3: time runs backwards"),
    "decimal commas among commas": ("time,temp\n0,20,5\n1,21,5\n2,22,5\n", "commas seem to mark decimals"),
    "thousands or decimals": ("time\ttemp\tpower\n0\t20\t1,500\n1\t21\t1,500\n", "1500 or 1.5.*--decimal"),
    "thermocouple type or kelvin": ("time,Temp (K)\n" + ROWS, "type of thermocouple.*--temperature-unit"),
    "fahrenheit only mentioned": ("High alarm 300 °F\n" + PLAIN, "mentions.*--temperature-unit"),
    "tenths with decimals": ("time,temp (0.1 °C)\n0,20.5\n1,21.0\n", "not in plain degrees"),
    "another scale": ("time,Temp (Rankine)\n0,530\n1,540\n", "not in plain degrees"),
    "millidegrees": ("time,temp\n0,20500\n1,21000\n2,21500\n3,22000\n", "is no temperature"),
    "unknown unit of time": ("time (ticks),temp\n" + ROWS, "'ticks'.*--time-unit"),
    "unit changes": ("time,value,unit\n0,20,C\n1,21,C\n2,70,F\n", "changes from °C to °F"),
    "sensors take turns": ("time,sensor,temp\n0,a,20\n1,b,50\n2,a,21\n3,b,51\n", "'a', 'b'.*--channel"),
    "header one name short": ("time,temp\n0,5,20.5\n1,6,21.5\n2,7,22.5\n", "names 2 columns.*--header-row"),
    "markup": ("<html><table></table></html>", "HTML or XML"),
    "binary": (bytes(range(256)) * 4, "neither text"),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED)
def test_a_doubt_names_the_cause_and_the_option(text, message):
    with pytest.raises(GenmodelError, match=message):
        read(text)


SETTLED = [
    ("time,T1,T2\n0,1,20.5\n2,1,21.25\n4,1,23\n", {"temperature": "t2"}),
    ("time,a wall,b core\n0,1,20.5\n2,1,21.25\n4,1,23\n", {"temperature": "cor"}),
    ("9,20.5,0\n9,21.25,2\n9,23,4\n", {"temperature": "column 2", "time": "Column 3"}),
    ("temp\n20.5\n21.25\n23\n", {"interval": 2}),
    ("Temperatur\n20,5\n21,25\n23,0\n", {"interval": 2}),
    ("20,5\n21,25\n23,0\n", {"interval": 2, "decimal": ","}),
    ('temp\n20.5\nOL\n21.25\n""\n23\n', {"interval": 1}),
    ("time (s),temp (°C)\n0,68.9\n2000,70.25\n4000,73.4\n", {"time_unit": "ms", "temperature_unit": "F"}),
    ("time,temp\n0,20.5\n1,oops\n2,21.25\n3,-1\n4,23\n", {"missing": ["OOPS", -1]}),
    ("time,temp\n0,20.5\n1,2x\n2,21.25\nx3,7\n4,23\n", {"skip_bad_rows": True}),
    ("time,temp\n0,50\n9,60\n" + ROWS + "0,70\n", {"first_row": 4, "last_row": 6}),
    ("a,b\nx1,x2\n" + ROWS, {"header_row": 1, "time": "a", "temperature": "b"}),
    ("time,temp\n" + ROWS, {"header_row": 0}),
    (PLAIN.replace(",", "~"), {"delimiter": "~"}),
    ("time,id,temp\n0,a,20.5\n0,b,5\n2,a,21.25\n2,b,5\n4,a,23\n", {"channel": "A"}),
    (("Время,Температура\n" + ROWS).encode("koi8-r"), {"encoding": "koi8-r"}),
]


@pytest.mark.parametrize(("text", "options"), SETTLED, ids=[" ".join(options) for _, options in SETTLED])
def test_options_override_every_guess(text, options):
    assert_curve(read(text, **options), TIME, CELSIUS)


@pytest.mark.parametrize(
    "options",
    [{"interval": 0}, {"power": float("nan")}, {"encoding": "zlib"}, {"time_unit": "parsec"}, {"time": 3},
     {"decimal": ";"}, {"header_row": -1}, {"delimiter": "ab"}, {"ambient": "warm"}, {"time_format": "x"}],
    ids=str,
)  # fmt: skip
def test_a_bad_option_is_named(options):
    with pytest.raises(GenmodelError, match=f"{next(iter(options))}= .* must be"):
        read(PLAIN, **options)


def test_an_unknown_column_suggests_the_nearest():
    with pytest.raises(GenmodelError, match=r"no column 'temprature'.*Did you mean 'temperature'"):
        read(PLAIN, temperature="temprature")


def test_of_two_long_tables_one_is_read_with_a_warning():
    text = "time,temp\n" + "".join(f"{i},20\n" for i in range(12))
    text += "Temp (F),Time (min)\n" + "".join(f"212,{i}\n" for i in range(15))
    with pytest.warns(GenmodelWarning, match="several tables"):
        assert_curve(read(text), range(0, 900, 60), [100] * 15)
    assert_curve(read(text, last_row=13), range(12), [20] * 12)


def test_the_record_says_what_was_understood():
    record = read("Rig 2\nt (min);T2 [°F]\n0;70\n1;OL\n2;-9999\n# door\n3;72,5\n").record
    assert record.columns == {"time": "t (min)", "temperature": "T2 [°F]"}
    assert record.units == {"time": "min", "temperature": "°F"}
    assert str(record).splitlines()[2] == (
        "Skipped row 1 (above the table); row 4 (no reading); row 5 (overload or open-sensor code); "
        "row 6 (comment)."
    )


def test_files_of_real_instruments(shared):
    with (shared / "loggers" / "readings.csv").open(encoding="utf-8") as table:
        readings = list(csv.DictReader(table))
    assert len(readings) == 10
    for right in readings:
        curve = read_curve(shared / "loggers" / right["file"], temperature=right["temperature"] or None)
        found = [curve.time.size, curve.time[-1] - curve.time[0], *curve.temperature[[0, -1]]]
        expected = [float(right[key]) for key in ("rows", "seconds", "first", "last")]
        assert found == pytest.approx(expected, abs=1e-3), right["file"]


@pytest.mark.parametrize(
    ("name", "taken"), [("chamber", True), ("Probe 2", True), ("chamber pressure", False)]
)
def test_the_only_other_column_may_be_named_after_its_place(tmp_path, name, taken):
    path = tmp_path / "log.csv"
    path.write_text(f"time,heater,{name}\n" + "".join(f"{t},{50 + t % 3},{20 + t}\n" for t in range(30)))
    if taken:
        assert list(read_curve(path).temperature) == list(range(20, 50))
    else:
        with pytest.raises(GenmodelError, match="no column is clearly the temperature"):
            read_curve(path)
