import datetime
import io
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from genmodel import GenmodelError, read_curve
from genmodel.reading import _limits as limits
from tests.reading.files import archive, assert_curve, ods, read, xlsx

TIME, CELSIUS = [0, 2, 4], [20.5, 21.125, 23.0]
ROWS = [["Rig 2"], [], ["Time (s)", "Temp (°C)"], *zip(TIME, CELSIUS, strict=True)]
START = datetime.datetime(2024, 1, 31, 23, 59, 58)
MOMENTS = [START + datetime.timedelta(seconds=seconds) for seconds in TIME]
FRAME = pd.DataFrame({"time": TIME, "temperature": CELSIUS})


def mat(variables, **options):
    content = io.BytesIO()
    savemat(content, variables, **options)
    return content.getvalue()


def xls(rows):
    """A one-sheet BIFF8 workbook in a compound file, as [MS-XLS] and [MS-CFB] lay them out."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def begin(part):
        return record(0x809, struct.pack("<HHHHII", 0x600, part, 0, 0, 0, 0))

    def entry(name, kind, child, start, size):
        title = (name + "\0").encode("utf-16-le")
        links = struct.pack("<HBBiii", len(title), kind, 1, -1, -1, child)
        return title.ljust(64, b"\0") + links + bytes(36) + struct.pack("<iQ", start, size)

    sheet = begin(0x10)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            place = struct.pack("<HHH", row, column, 0)
            if isinstance(cell, str):
                sheet += record(0x204, place + struct.pack("<HB", len(cell), 1) + cell.encode("utf-16-le"))
            else:
                sheet += record(0x203, place + struct.pack("<d", cell))
    book = begin(5) + record(0x85, struct.pack("<IBBBB", 39, 0, 0, 3, 0) + b"Log") + record(0x0A)
    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16) + struct.pack("<5H6x", 0x3E, 3, 0xFFFE, 9, 6)
    head += struct.pack("<10i", 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0).ljust(512 - len(head), b"\xff")
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2).ljust(512, b"\xff")
    directory = (entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)).ljust(512, b"\0")
    return head + sectors + directory + (book + sheet + record(0x0A)).ljust(4096, b"\0")


CONTAINERS = {
    "xlsx": lambda: xlsx(Log=ROWS),
    "xls": lambda: xls(ROWS),
    "ods": lambda: ods(ROWS),
    "xlsx with dates": lambda: xlsx(Log=[["When", "T"], *zip(MOMENTS, CELSIUS, strict=True)]),
    "xlsx with date and clock apart": lambda: xlsx(
        Log=[["Date", "Time", "T"], *([m.date(), m.time(), c] for m, c in zip(MOMENTS, CELSIUS, strict=True))]
    ),
    "xlsx with durations": lambda: xlsx(
        Log=[["Time", "T"], *([m - START, c] for m, c in zip(MOMENTS, CELSIUS, strict=True))]
    ),
    "xlsx with numbers as text": lambda: xlsx(Log=[["time", "T"], [0, "20,5"], ["2", 21.125], [4, " 23 "]]),
    "xlsx beside settings": lambda: xlsx(Info=[["Rate", 2], ["Gain", 1]], Empty=[], Log=ROWS),
    "xlsx away from the corner": lambda: xlsx(Log=[[], *([None, None, *row] for row in ROWS)]),
    "xlsx with a whole line in each cell": lambda: xlsx(Log=[["time;T"], ["0;20,5"], ["2;21,125"], ["4;23"]]),
    "mat vectors": lambda: mat({"t": TIME, "T": CELSIUS, "gain": 3, "note": "x"}),
    "mat struct": lambda: mat({"log": {"time_s": TIME, "temp": CELSIUS}}, do_compression=True),
    "mat matrix": lambda: mat({"data": np.c_[TIME, CELSIUS]}),
    "parquet": lambda: FRAME.to_parquet(),
}


@pytest.mark.parametrize("make", CONTAINERS.values(), ids=CONTAINERS)
def test_a_container_is_known_by_its_content(make, tmp_path):
    (tmp_path / "log.csv").write_bytes(make())
    assert_curve(read_curve(tmp_path / "log.csv"), TIME, CELSIUS)


@pytest.mark.parametrize("name", ["xlsx", "xls", "ods", "mat vectors", "mat struct", "parquet"])
def test_a_damaged_container_gives_a_curve_or_advice(name):
    whole = CONTAINERS[name]()
    with pytest.raises(GenmodelError):
        read(whole[: len(whole) // 4])
    # With the last seed, the counts in a Parquet file's footer contradict each other.
    for random in map(np.random.default_rng, [*range(40), 3216]):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[random.integers(8, damaged.size, 3)] = random.integers(0, 256, 3)
        try:
            assert np.isfinite(read(damaged.tobytes()).temperature).all()
        except GenmodelError as error:
            assert str(error).startswith("The file")


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("time"),
        FRAME.astype(str),
        FRAME.convert_dtypes(),
        pd.DataFrame(np.c_[TIME, CELSIUS]),
        pd.Series(CELSIUS, pd.DatetimeIndex(MOMENTS, tz="Europe/Kyiv"), name="temp"),
        pd.DataFrame({"t": pd.to_timedelta(TIME, "s"), "T": CELSIUS}),
        pd.DataFrame({("Time", "ms"): [0, 2000, 4000], ("Core", "°C"): CELSIUS}),
        pd.DataFrame({"time": [0, 1, 2, 4], "temp": pd.array([20.5, None, 21.125, 23], "Float64")}),
    ],
)
def test_frames(frame):
    before = frame.copy()
    assert_curve(read_curve(frame), TIME, CELSIUS)
    assert frame.equals(before)


def test_several_sheets_of_data_need_a_choice():
    book = xlsx(First=[["time", "T"], [0, 1], [1, 2]], Second=ROWS)
    with pytest.raises(GenmodelError, match=r"'First', 'Second'.*--sheet"):
        read(book)
    for sheet in ("second", 2, "2"):
        assert_curve(read(book, sheet=sheet), TIME, CELSIUS)
    with pytest.raises(GenmodelError, match="Did you mean 'Second'"):
        read(book, sheet="Secnod")


def test_rows_of_a_sheet_are_numbered_as_on_the_screen():
    with pytest.raises(GenmodelError, match="row 5: 'oops'"):
        read(xlsx(Log=[[], [], ["time", "T"], [0, 1], [1, "oops"], [2, 3]]))


def test_what_is_no_file(tmp_path):
    (tmp_path / "run1.csv").touch()
    for source, message in [
        (tmp_path / "run_1.csv", "no such file. Did you mean 'run1.csv'"),
        (tmp_path, "is a folder"),
        ("a\0b", "cannot be opened"),
        ([1, 2], "Give a path"),
        (io.BytesIO(archive({"a.csv": "1", "b.csv": "2"})), "Unpack it"),
        (io.BytesIO(b"MATLAB 7.3 MAT-file".ljust(600)), "-v7"),
    ]:
        with pytest.raises(GenmodelError, match=message):
            read_curve(source)


def test_a_file_past_the_size_limit_is_not_loaded(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(GenmodelError, match="limit of 256,000,000 bytes"):
        read_curve(tmp_path / "big.csv")


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        *((limit, "time,temp\n" + "1,2\n" * 200) for limit in ("ROWS", "CELLS", "FILE_BYTES")),
        *((limit, "title\ntime;temp\n" + "1;2\n" * 200) for limit in ("ROWS", "CELLS")),
        ("COLUMNS", "time,temp\n" + ("1," * 200 + "\n") * 2),
        ("LINE_CHARACTERS", "x" * 200),
        ("PREAMBLE_ROWS", "words\n" * 200 + "1,2\n2,3\n"),
        ("UNPACKED_BYTES", xlsx(Log=ROWS)),
        ("UNPACKED_BYTES", mat({"t": np.zeros(100)}, do_compression=True)),
        ("ROWS", pd.DataFrame({"t": range(200)}).to_parquet()),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_limits(monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(GenmodelError, match="limit of 100 "):
        read(content)


def test_a_small_workbook_with_a_vast_used_range_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    content = io.BytesIO()
    book.save(content)
    cell = (
        '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    )
    repeated = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    for vast in (content.getvalue(), ods(ROWS, repeated)):
        with pytest.raises(GenmodelError, match="used range"):
            read(vast)


def test_empty_rows_that_pad_a_sheet_do_not_count():
    padding = '<table:table-cell table:number-columns-repeated="1024"/>'
    rows = f'<table:table-row table:number-rows-repeated="1048000">{padding}</table:table-row>'
    assert_curve(read(ods(ROWS, rows)), TIME, CELSIUS)


def test_an_archive_that_understates_its_size_is_refused():
    with zipfile.ZipFile(io.BytesIO(xlsx(Log=ROWS))) as book:
        content = archive(
            {**{name: book.read(name) for name in book.namelist()}, "xl/pad.xml": " " * 654_321}
        )
    with pytest.raises(GenmodelError, match="damaged"):
        read(content.replace(struct.pack("<I", 654_321), struct.pack("<I", 10)))


def test_lists_in_a_parquet_file_are_refused():
    frame = pd.DataFrame({"time": TIME, "temperature": CELSIUS, "trace": [[1.0, 2.0]] * len(TIME)})
    with pytest.raises(GenmodelError, match="'trace' holds lists"):
        read(frame.to_parquet())


def struct_array(**fields):
    rows = list(zip(*fields.values(), strict=True))
    return np.array(rows, [(name, object) for name in fields]).reshape(1, -1)


def stacked(values):
    return np.reshape(values, (1, 1, -1))


POWER = [0.0, 5.0, 5.0]
SIGNALS = struct_array(values=[stacked(POWER), np.c_[CELSIUS]], dimensions=[1, 1], label=["heater", "Temp"])


@pytest.mark.parametrize(
    "variables",
    [
        {"tout": np.c_[TIME], "temperature": stacked(CELSIUS), "power": stacked(POWER)},
        {"log": struct_array(time=TIME, temp=CELSIUS, power=POWER)},
        {"scope": {"time": np.c_[TIME], "signals": SIGNALS, "blockName": "model/Scope"}},
        {
            "temp": {"time": np.c_[TIME], "signals": {"values": np.c_[CELSIUS], "label": ""}},
            "power": {"time": np.c_[[0, 2]], "signals": {"values": np.c_[[0, 5]], "label": ""}},
        },
    ],
    ids=["1×1×N", "a struct a sample", "Simulink's scope", "a time for each signal"],
)
def test_matlab_files_as_simulink_saves_them(variables):
    assert_curve(read(mat(variables)), TIME, CELSIUS, POWER)


def test_what_a_matlab_file_holds_besides_is_named():
    odd = {"image": np.zeros((2, 3, 4)), "z": np.array([1j, 2, 3]), "gains": [1, 2, 3, 4, 5]}
    said = str(read(mat({"t": TIME, "T": CELSIUS, **odd})).record)
    assert "Not read: 'image' (3 dimensions), 'z' (complex), 'gains' (of length 5)." in said
    with pytest.raises(GenmodelError, match="only 'image'"):
        read(mat({"image": odd["image"]}))


@pytest.mark.parametrize("dates", ["date32", "date64"])
def test_a_frame_with_arrow_dates(dates):
    columns = {"date": [m.date() for m in MOMENTS], "time": [m.time() for m in MOMENTS], "T": CELSIUS}
    types = {"date": f"{dates}[pyarrow]", "time": "time64[us][pyarrow]", "T": "double[pyarrow]"}
    assert_curve(read_curve(pd.DataFrame(columns).astype(types)), TIME, CELSIUS)
    stamps = pd.array([MOMENTS[0], None, *MOMENTS[1:]], "timestamp[ms][pyarrow]")
    assert_curve(read_curve(pd.DataFrame({"when": stamps, "T": [20.5, None, *CELSIUS[1:]]})), TIME, CELSIUS)
