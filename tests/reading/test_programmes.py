import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel import GenmodelError, parse_programme, read_programme
from genmodel.reading import parse_duration, parse_temperature

# Target, rate, duration, within and hold.
FIRING = [
    (600, 100 / 3600, None, None, 1800),
    (1000, None, None, None, 5400),
    (500, 150 / 3600, None, None, 0),
]


def same(programme, expected):
    found = [(s.target, s.rate, s.duration, s.within, s.hold) for s in programme.segments]
    np.testing.assert_allclose(np.array(found, float), np.array(expected, float))


@pytest.mark.parametrize(
    "text",
    [
        "100 °C/h to 600, hold 30 min; full to 1000, hold 1 h 30 min; 150 °C/h to 500",
        "Ramp to 600°C at 100°/hr, soak for 30 minutes, "
        "then AFAP to 1000 C and hold 1h30. Cool at -150 K/h to 500.",
        "Bisque firing\n1. 100 degrees per hour to 600 hold 0:30:00\n"
        "2. 9999 to 1 000 hold 1.5 hours # top\n3. 2,5/min to 500",
        "180 °F/h to 1112 °F; hold 30m; max to 1832; dwell 90 min; 270/h to 932",
        "100/h, 600, 30 min; FULL, 1000, 90 min; 150/h, 500",
        "100 C/h to 600 hold at 600 for 30 min full to 1000 hold 90 min 150 C/h to 500",
        "segment,rate (°C/h),target (°C),hold (min)\n1,100,600,30\n2,FULL,1000,90\n3,150,500,0\n4,0,0,0",
        "Glaze\n\nSeg;Ramp °F/hr;Temp °F;Hold (h:mm);Notes\n"
        "1;180;1112;0:30;vent open\n2;9999;1832;1:30;\n3;270;932;-;",
        "Rate (deg per hour)\tTemperature\tSoak (hh.mm)\n"
        "100\t600\t00.30\nskip\t1000\t1.3\n150\t500\t\nEND\t\t",
        "rate,target,hold\n100 C/h,600 C,0:30\nfull,1000 C,1 h 30 min\n150 C/h,500 C,none",
        "Heizrate (K/h);Solltemperatur (°C);Haltezeit (h)\n100;600;0,5\nmax;1000;1,5\n150;500;0",
        "ramp (°C/h),from,to,dwell (min),total (min)\n"
        "100,20,600,0,348\n,600,600,30,378\nFULL,600,1000,90,\n150,1000,500,,",
    ],
)
def test_one_firing_in_many_spellings(text):
    same(parse_programme(text), FIRING)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("450", [(450, None, None, None, 0)]),
        ("reach 450 in 10 min", [(450, None, None, 600, 0)]),
        ("450 °C by 600 s, hold 1 h", [(450, None, None, 600, 3600)]),
        ("to 450 in 10 min; 2 h to 700", [(450, None, 600, None, 0), (700, None, 7200, None, 0)]),
        ("Cone 6 glaze\n450 degrees\nhold 10 min\nto 450", [(450, None, None, None, 600)]),
        ("rate (C/h);target\n1 800,0;1.000", [(1000, 0.5, None, None, 0)]),
        ("hold 450 for 10 min", [(450, None, None, None, 600)]),
        (
            "wait 5 min; 300, 1/s to 400",
            [(None, None, None, None, 300), (300, None, None, None, 0), (400, 1, None, None, 0)],
        ),
        (
            "time (min),temperature,hold (min)\n60,300,10\n0,500,0",
            [(300, None, 3600, None, 600), (500, None, None, None, 0)],
        ),
        ("duration (h),setpoint\n2,300\n1,300", [(300, None, 7200, None, 0), (300, None, 3600, None, 0)]),
    ],
)
def test_the_ways_to_a_target(text, expected):
    same(parse_programme(text), expected)


@pytest.mark.parametrize(
    "text",
    [
        "time (min),temperature\n0,20\n10,450\n30,450",
        "0,20\n600,450\n1800,450",
        "Zeit [h];Sollwert [°F]\n0;68\n0,16666666667;842\n0,5;842",
        "time,power,T (K)\n0:00:00,5,293.15\n0:05:00,5,\n0:10:00,5,723.15\n0:30:00,5,723.15",
    ],
)
def test_times_and_temperatures(text):
    ((times, temperatures),) = parse_programme(text).points.values()
    assert times == pytest.approx([0, 600, 1800])
    assert temperatures == pytest.approx([20, 450, 450])


def test_columns_are_taken_by_the_outputs_names_from_any_container():
    frame = pd.DataFrame({"time": [0, 60], "fan": [1, 2], "Core": [20, 30], "wall (°C)": [None, 50]})
    workbook = io.BytesIO()
    frame.to_excel(workbook, index=False)
    for source in (
        frame,
        io.BytesIO(workbook.getvalue()),
        io.BytesIO(frame.to_csv(index=False).encode("utf-16")),
    ):
        points = read_programme(source, outputs=["wall", "core"]).points
        assert {name: np.array(pair).tolist() for name, pair in points.items()} == {
            "core": [[0, 60], [20, 30]],
            "wall": [[60], [50]],
        }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no segment"),
        ("100 to 600", "100 has no unit"),
        ("100/h to 600, hold 30", "30 has no unit"),
        ("450 in 10", "10 has no unit"),
        ("100/h to 600, hold 1:30", "hours and minutes, or"),
        ("100/h to 1,250", "could be 1.25 or 1250"),
        ("100/h to 600, hodl 5 min", "Did you mean 'hold'"),
        ("600, 30 min", "a ramp's or a hold's"),
        ("300 within 5 min; 600 by 20 min", "Write 'within'"),
        ("100/h to 600\n0/h to 700", "line 2.*rate is 0"),
        ("100/h", "no target"),
        ("to 600, hold", "how long"),
        ("to 300 °C; to 900 °F; to 700", "several"),
        ("to -300", "-273.15 or more"),
        ("1/s to 50; 1/s to 40;" * 101, "200 at most"),
        ("rate,target,hold (min)\n100,600,5", "row 2.*by the hour or by the minute"),
        ("rate (C/h),target,hold\n100,600,5", r"Add \(min\) or \(h\)"),
        ("rate (C/h),target\n100,600\n,700", "row 3: has no rate"),
        ("rate (C/h),target\n100,600\n50,cone 6", "'cone 6'"),
        ("time,temperature\n0,20\n60,hot\n90,30", "row 3"),
        ("time,temperature\n0,20\n60,50\n30,70", "row 4"),
        ("a,b\n1,2\n3,4", "is no programme"),
        ("firing.csv", "holds no number"),
        ("target,hold (min)\n600,5", "row 2: has no rate"),
        ("Rampe 100/h auf 600\nhold 5 min", "line 1.*cannot read"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(text, message):
    with pytest.raises(GenmodelError, match=message):
        parse_programme(text)


_PIECES = "to|hold|in|within|by|at|full|0|1|450|1e999|-5|0:30|°C|F|/h|min|h|;|,|rate|target|time|\n"


@given(st.lists(st.sampled_from(_PIECES.split("|")), max_size=14))
def test_any_text_gives_sound_segments_or_a_clear_error(pieces):
    with contextlib.suppress(GenmodelError):
        for segment in parse_programme(" ".join(pieces)).segments:
            assert 0 <= segment.hold < np.inf
            assert segment.target is None or np.isfinite(segment.target)


def test_single_quantities():
    assert {parse_duration(text) for text in ("5400", "90min", "1h30", "1.5 h", "1:30:00")} == {5400}
    assert parse_temperature("842F") == pytest.approx(parse_temperature("450 °C")) == 450
