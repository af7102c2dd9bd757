import contextlib
import datetime
import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genmodel import GenmodelError, GenmodelWarning
from genmodel.reading import describe_log, read_campaign, read_conditions, read_profile
from genmodel.reading._options import Options
from genmodel.reading.columns import _calendar
from genmodel.reading.formats._decoding import Text
from genmodel.reading.layout._bulk import bulk_table
from tests.reading.files import read, stream
from tests.reading.test_campaigns import LONG
from tests.reading.test_exports import CASES
from tests.reading.test_layouts import SAME

START = datetime.datetime(2024, 3, 1, 23, 59, 50)


def stamp(pattern):
    return lambda seconds, _: (START + datetime.timedelta(seconds=seconds)).strftime(pattern)


CLOCKS = {
    "time": lambda seconds, number: number(seconds),
    "Zeit [ms]": lambda seconds, _: f"{seconds * 1000:.0f}",
    "t (min)": lambda seconds, number: number(seconds / 60, 9),
    "timestamp": lambda seconds, number: number(1.7e9 + seconds),
    "Clock": stamp("%H:%M:%S"),
    "Час": stamp("%d.%m.%Y %H:%M:%S"),
    "DATETIME": stamp("%m/%d/%y %I:%M:%S %p"),
    "Time": stamp("%Y-%m-%dT%H:%M:%S.%f+02:00"),
}
SCALES = {
    "temperature": lambda celsius: celsius,
    "Temp (°F)": lambda celsius: celsius * 1.8 + 32,
    "T [K]": lambda celsius: celsius + 273.15,
    "Температура, °C": lambda celsius: celsius,
}
ABOVE = ["", "Furnace 2, run 14\n\n", "# rate: 2 s\n# 2024-03-01 23:59\n", "Serial{0}1234\nGain{0}1\n"]
BELOW = ["", "\n\n", "End of data\n", "\nMean{0}55\n"]


@st.composite
def logs(draw):
    """Return a known curve, and its file in a random dialect."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    size = draw(st.integers(5, 70))
    time = np.r_[0, np.cumsum(random.integers(1, 5, size - 1))].astype(float)
    celsius = (draw(st.sampled_from([-30, 20, 950])) + np.cumsum(random.uniform(0, 4, size))).round(2)
    power = random.choice([0, 17.5, 1500], size)
    delimiter, mark = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|.", ",,"]))
    quote_all, digits = draw(st.booleans()), draw(st.sampled_from([4, 6]))
    clock, scale = draw(st.sampled_from(list(CLOCKS))), draw(st.sampled_from(list(SCALES)))

    def number(value, digits=digits):
        return f"{value:.{digits}f}".replace(".", mark)

    def line(cells):
        cells = [cells[index] for index in order]
        return (
            delimiter.join(f'"{cell}"' if quote_all or delimiter in cell else cell for cell in cells) + "\n"
        )

    order = draw(st.permutations(range(draw(st.integers(3, 5)))))
    text = draw(st.sampled_from(ABOVE)).format(delimiter) + line([clock, scale, "Power (W)", "No", "Status"])
    for index in range(size):
        cells = [
            CLOCKS[clock](time[index], number),
            number(SCALES[scale](celsius[index])),
            number(power[index]),
        ]
        text += line([*cells, str(index), "ok"]) + random.choice(
            ["", "\n", "# checked\n"], p=[0.9, 0.05, 0.05]
        )
    text += draw(st.sampled_from(BELOW)).format(delimiter)
    text = text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"])))
    return (
        text.encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1251"]))),
        time,
        celsius,
        power,
    )


@settings(max_examples=200)
@given(logs())
def test_a_known_curve_reads_back_from_any_dialect(log):
    content, *known = log
    curve = read(content)
    np.testing.assert_allclose([curve.time, curve.temperature, curve.power], known, atol=1e-4)


@pytest.mark.parametrize("rows", [5, 6000])
@pytest.mark.parametrize("clock", ["time", "iso", "utc", "zoned"])
def test_the_short_cut_for_clean_files_changes_nothing(rows, clock):
    patterns = {
        "iso": "%Y-%m-%d %H:%M:%S",
        "utc": "%Y-%m-%dT%H:%M:%S.%fZ",
        "zoned": "%Y-%m-%dT%H:%M:%S+02:00",
    }
    write = stamp(patterns[clock]) if clock in patterns else CLOCKS[clock]
    lines = [f"{write(i * 2.0, str)},{-9999 if i == 3 else 70 + i / 8},{i % 7}\n" for i in range(rows)]
    lines[1] = lines[1].replace("70.125", "nan" if rows < 10 else "")
    text = '"time",Temp (°F),power\n' + "".join(lines)
    for ending in (text, text + "\n", text[:-1], text[:-2])[:: 1 if rows < 10 else 2]:
        quick, general = read(ending), read(ending, first_row=1)
        assert quick.record == general.record
        for field in ("time", "temperature", "power"):
            np.testing.assert_array_equal(getattr(quick, field), getattr(general, field))


@pytest.mark.parametrize(
    ("clock", "delimiter", "fault"),
    [
        ("time", ";", ""),
        ("time", " ", ""),
        ("Час", "\t", ""),
        ("DATETIME", ";", "{};;1;ok"),
        ("Clock", ";", "{};OL;1;ok"),
        ("Time", ";", ""),
        ("Time", "|", "# checked|1|1|"),
        ("time", ";", "{};1.200,5;1;ok"),
        ("time", ";", "\ntime;Temp;Power;Status\n\nDoor opened"),
        ("time", ";", "\nStep;Temp 2;Power;Status"),
        ("time", ";", ";25,5;1;ok"),
    ],
)
def test_the_short_cut_for_a_regular_body_changes_nothing(monkeypatch, clock, delimiter, fault):
    def number(value):
        return f"{value:.2f}".replace(".", ",")

    rows = [[CLOCKS[clock](i * 2.5, number), number(20 + i / 8), str(i % 7), "ok"] for i in range(3200)]
    width = 3 if delimiter == " " else 4
    lines = [delimiter.join(row[:width]) for row in [[clock, "Temp", "Power", "Status"], *rows]]
    lines[1500] = fault.format(rows[1499][0]) or lines[1500]
    text = "Rig 2\n\n" * (1 + 150 * (clock == "Time")) + "\n".join(lines) + "\n\nEnd of log\n"
    taken = bulk_table("", Text(text, "utf-8", ()), Options())
    assert (taken is None) == fault.startswith(("\nStep", ";"))
    if taken is None:
        return
    quick = read(text)
    monkeypatch.setattr(_calendar, "_MANY_STAMPS", np.inf)
    general = read(text, first_row=1)
    assert quick.record == general.record
    for field in ("time", "temperature", "power"):
        np.testing.assert_allclose(getattr(quick, field), getattr(general, field), rtol=1e-14)


EXPORTS = [content[:500] for content, *_ in CASES.values() if isinstance(content, str)]
SEEDS = [
    *EXPORTS,
    *SAME.values(),
    LONG.to_csv(),
    "file,power,sheet\na.csv,1,\n",
    "time,power,x\n0,1,a\n5,,b\n",
]
PIECES = [
    *',;\t "\n\r\0#:.-/%()',
    "",
    "9" * 30,
    "1e308",
    "nan",
    "°F",
    "time",
    "2024-02-30",
    "24:61",
    "²",
    "٣",
]


@st.composite
def mangled(draw):
    text = draw(st.sampled_from(SEEDS))
    for _ in range(draw(st.integers(1, 5))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(st.sampled_from(PIECES)) + text[start + draw(st.integers(0, 12)) :]
    return text.encode()


@settings(max_examples=150)
@given(st.one_of(st.binary(max_size=200), mangled(), mangled()))
def test_any_bytes_give_a_result_or_advice(content):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GenmodelWarning)
        with contextlib.suppress(GenmodelError):
            curve = read(content)
            assert np.isfinite(curve.temperature).all() and (np.diff(curve.time) >= 0).all()
        json.dumps(describe_log(stream(content)), allow_nan=False)
        for reader in (read_campaign, read_conditions, read_profile):
            with contextlib.suppress(GenmodelError):
                assert reader(stream(content))


@pytest.mark.parametrize(
    "bad", ["2024-02-30 10:00:00", "2024-03-01 25:61:00", "2024-03-01 1:0", "2024-03-01 10:00:00Z"]
)
def test_the_short_cut_stops_at_a_bad_stamp(bad):
    lines = [f"{stamp('%Y-%m-%d %H:%M:%S')(seconds, None)},20.5\n" for seconds in range(6000)]
    lines[3000] = f"{bad},20.5\n"
    with pytest.raises(GenmodelError, match="row 3002"):
        read("time,temp\n" + "".join(lines))
