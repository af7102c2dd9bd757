import csv
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from genmodel import GenmodelError
from genmodel.reading import csv_text, read_conditions, read_profile
from tests.reading.files import stream, xlsx


def conditions(content, **options):
    return {name: values.tolist() for name, values in read_conditions(stream(content), **options).items()}


def profile(content, **options):
    time, values = read_profile(stream(content), **options)
    return time.tolist(), {name: array.tolist() for name, array in values.items()}


@pytest.mark.parametrize(
    "content",
    [
        "power\n17.5\n22\n",
        "Power (kW)\n17,5\n22\n",
        "Cases\n\nid;POWER;notes\n1;17,5;low\n2;22;\n",
        "power,\nkW,\n17.5,\n22,\n",
        xlsx(Cases=[["Power"], [17.5], [22]]),
    ],
)
def test_conditions_as_people_keep_them(content):
    assert conditions(content) == {"power": [17.5, 22]}


def test_identified_parameters_keep_their_names():
    found = conditions("power,K (°C/kW),T (s),tau [s],n,t\n1,2,3,4,5,6\n")
    assert found == {"power": [1], "K": [2], "T": [3], "tau": [4], "n": [5], "t": [6]}


def test_units_and_row_numbers_come_along():
    found = read_conditions(stream("Cases\npower (kW),T (min),n\n1,2,3\n\n4,5,6\n"), units={"T": "s"})
    assert (found["T"].tolist(), found.units, found.rows.tolist()) == (
        [120, 300],
        {"power": "kW", "T": "s"},
        [3, 5],
    )


def test_a_table_is_brought_to_the_models_terms():
    model = {"names": ["power", "wall mass", "grade"], "categories": ["grade"], "units": {"power": "kW"}}
    found = conditions("Power (W),WALL_MASS (kg),Grade\n1500,2,304\n", **model)
    assert found == {"power": [1.5], "wall mass": [2], "grade": ["304"]}
    with pytest.raises(GenmodelError, match="is in %, but 'power' is needed in kW"):
        conditions("Power (%)\n15\n", **model)
    with pytest.raises(GenmodelError, match="row 2: 'heavy'"):
        conditions("power,wall mass\n15,heavy\n", **model)


@pytest.mark.parametrize(
    "content",
    [
        "time,power\n0,17.5\n90,0\n120,0\n",
        "0 17.5\n90 0\n120 0\n",
        "Schedule\nt [min];Power (kW);notes\n0;17,5;heat\n1,5;0;\n2;;end\n",
        "Leistung\tZeit\n17.5\t10:00:00\n0\t10:01:30\n0\t10:02:00",
    ],
)
def test_profiles_as_people_keep_them(content):
    assert profile(content) == ([0, 90, 120], {"power": [17.5, 0, 0]})


def test_a_profile_holds_categories_and_may_have_one_row():
    assert profile("time,power,fluid\n0,1,oil\n5,2,\n")[1] == {"power": [1, 2], "fluid": ["oil", "oil"]}
    assert profile("time,power\n0,17\n") == ([0], {"power": [17]})


@pytest.mark.parametrize("last", ["900,1", "900,10"])
def test_the_last_step_of_a_typed_profile_is_never_taken_for_cut_off(last):
    assert profile("time,power\n0,10.50\n300,15.00\n600,100.00\n" + last)[0] == [0, 300, 600, 900]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,power\n0,1\n9,2\n5,3\n", "row 4: time runs backwards"),
        ("time,power\n0,1\n9,full\n", "row 3: 'full'"),
        ("time,power\n0,1\n9,nan\n", "row 3: 'power' is 'nan'"),
        ("time,power\n0,\n9,1\n", "row 2: 'power' is empty"),
        ("time,power\n0,1\n,2\n9,1\n", "row 3: has no time"),
        ("time,power\nstart,1\n5,2\n9,1\n", "row 2: has no time"),
        ("time,power\n0,1\n5,2,5\n9,1\n12,1\n15,2\n", "row 3"),
        ("step,power\n1,1\n2,2\n", "no column is clearly the time"),
    ],
)
def test_a_bad_profile_names_the_row(content, message):
    with pytest.raises(GenmodelError, match=message):
        profile(content)


@given(st.text(st.sampled_from("=+-@＝ \t\r\n'\",;|#a1"), max_size=6))
def test_text_is_never_a_formula(text):
    rows = list(csv.reader(io.StringIO(csv_text({text: [text], "number": [-1.5]}), newline="")))
    assert [len(row) for row in rows] == [2, 2]
    assert rows[1][1] == "-1.5"
    for cell in (rows[0][0], rows[1][0]):
        assert not cell.startswith(("\t", "\r")) and not cell.lstrip().startswith(tuple("=+-@＝"))


WORDS = st.text(st.sampled_from("=+-@'\",;|#xyЖé "), min_size=1, max_size=6).map(
    lambda text: f"{text.strip()}q"
)


@given(WORDS, WORDS, st.floats(allow_nan=False, allow_infinity=False))
def test_what_is_written_reads_back(name, category, number):
    name = " ".join(name.split())
    written = {name: [category, "z"], "power": [number, 1.125]}
    assert conditions(csv_text(written)) == written


def test_cells_of_every_type():
    columns = {"a": np.array([1, 2]), "b": np.array([0.1, np.nan]), "c": [None, True]}
    assert csv_text(columns) == "a,b,c\n1,0.1,\n2,,true\n"
    with pytest.raises(GenmodelError, match="equally long"):
        csv_text({"a": [1], "b": []})


@pytest.mark.parametrize("title", ["duration (min)", "Hold time (s)", "Dauer [s]", "Тривалість, хв"])
def test_the_lengths_of_steps_do_not_pass_for_their_times(title):
    recipe = f"{title};power\n5;20\n10;10\n20;0\n"
    with pytest.raises(GenmodelError, match="how long each step lasts"):
        profile(recipe)
    assert profile(recipe, time=title, time_unit="s")[0] == [5, 10, 20]
    assert profile(recipe.replace("5;20", "0,0;20"), time_unit="s")[0] == [0, 10, 20]


@pytest.mark.parametrize("title", ["Power （W）", "power［W］", "POWER (w)", "power【W】"])
def test_a_unit_is_found_however_it_is_typed(title):
    found = read_conditions(stream(f"{title},loading（％）\n17000,90\n"))
    assert found.units == {"power": "W", "loading": "%"}


@pytest.mark.parametrize(("unit", "value"), [(" (°F)", 212), (" [K]", 373.15), (", °C", 100), ("", 100)])
def test_a_start_temperature_is_converted(unit, value):
    table = f"power;Initial temperature{unit}\n17;{value}\n"
    found = conditions(table, units={"initial_temperature": "°C"})
    assert found["initial_temperature"] == pytest.approx([100])
