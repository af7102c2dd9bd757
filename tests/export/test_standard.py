"""What FMI 2.0 asks of an FMU beyond its schema: linking, platforms, the stop time and units."""

import io
import re
import shutil
import sys
import time
import zipfile
from pathlib import Path

import fmpy
import pytest
from fmpy.fmi1 import FMICallException
from scipy import constants

from genmodel import GenmodelError
from genmodel.export import fmu_bytes, write_fmu
from tests.export.rig import STRICT, Instance, needs_compiler, renamed, run
from tests.linear_rig import AT, model

HEADERS = Path(fmpy.__file__).parent / "c-code"
PREFIXING = """
#define PASTE(a, b) a##b
#define JOIN(a, b) PASTE(a, b)
#define fmi2FullName(name) JOIN(FMI2_FUNCTION_PREFIX, name)
"""
MAIN = """
#include <stdio.h>
const char *first_fmi2GetVersion(void), *second_fmi2GetVersion(void);
int main(void) { return !printf("%s %s", first_fmi2GetVersion(), second_fmi2GetVersion()); }
"""


def unpacked(folder, name="model", **options):
    archive = zipfile.ZipFile(io.BytesIO(fmu_bytes(model("linear"), name=name, **options)))
    archive.extractall(folder)
    return archive.namelist()


def functions(folder, *options):
    run(folder, *STRICT, *options, "-c", "sources/model_fmu.c")
    return re.findall(r" T _?(\w*)fmi2\w+", run(folder, "nm", "model_fmu.o"))


@needs_compiler
def test_two_fmus_link_into_one_program_under_their_prefixes(tmp_path):
    # fmpy's copy of the header drops the prefix, where the standard's applies it.
    for header in HEADERS.glob("fmi2*.h"):
        text = header.read_text().replace("#define fmi2FullName(name) name", PREFIXING)
        (tmp_path / header.name).write_text(text)
    for name in ("first", "second"):
        unpacked(tmp_path, name, binary=False)
    (tmp_path / "main.c").write_text(MAIN)
    # Some importers include all of an FMU's files in one.
    (tmp_path / "all.c").write_text('#include "sources/second.c"\n#include "sources/second_fmu.c"\n')
    run(tmp_path, *STRICT, "main.c", "all.c", "sources/first.c", "sources/first_fmu.c", "-lm", "-o", "main")
    assert run(tmp_path, tmp_path / "main") == "2.0 2.0"


@needs_compiler
@pytest.mark.skipif(not shutil.which("nm"), reason="needs nm")
@pytest.mark.parametrize(
    ("options", "prefix"), [([], ""), ([f"-I{HEADERS}"], ""), (["-DFMI2_FUNCTION_PREFIX=own_"], "own_")]
)
def test_all_functions_are_defined_with_or_without_the_header(options, prefix, tmp_path):
    unpacked(tmp_path, binary=False)
    assert functions(tmp_path, *options) == [prefix] * 34


@needs_compiler
@pytest.mark.skipif(not (shutil.which("cmake") and shutil.which("make")), reason="needs cmake and make")
def test_fmpy_compiles_the_sources(tmp_path):
    path = write_fmu(model("linear"), tmp_path / "rig.fmu", binary=False)
    run(tmp_path, sys.executable, "-m", "fmpy", "compile", path)
    with Instance(path) as instance:
        expected = model("linear").simulate([0, 300], AT).temperature[1]
        assert instance.step(300, AT) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("compiler", "place"),
    [
        ("aarch64-linux-gnu-gcc", "binaries/aarch64-linux/model.so"),
        ("x86_64-w64-mingw32-gcc", "binaries/win64/model.dll"),
    ],
)
def test_a_cross_compiler_s_binary_lies_under_its_platform_and_is_the_same_each_time(
    compiler, place, monkeypatch, tmp_path
):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    monkeypatch.setenv("CC", compiler)
    assert unpacked(tmp_path / "first", binary=True)[-1] == place
    # A DLL's time stamp counts seconds.
    time.sleep(1.1 * place.endswith(".dll"))
    unpacked(tmp_path / "second", binary=True)
    assert (tmp_path / "first" / place).read_bytes() == (tmp_path / "second" / place).read_bytes()


@needs_compiler
def test_a_platform_without_a_name_gets_no_binary(monkeypatch):
    monkeypatch.setenv("CC", "cc -undef")
    with pytest.raises(GenmodelError, match="platform other than"):
        fmu_bytes(model("linear"), binary=True)


@needs_compiler
def test_no_step_passes_the_stop_time_but_by_rounding(tmp_path):
    with Instance(write_fmu(model("linear"), tmp_path / "rig.fmu"), stop_time=30.0) as instance:
        instance.set(AT)
        now = 0.0
        for _ in range(300):
            instance.fmu.doStep(now, 0.1)
            now += 0.1
        reached = instance.get()
        assert now > 30
        with pytest.raises(FMICallException):
            instance.fmu.doStep(now, 0.001)
        assert instance.get() == reached > 20


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        ("MW", {"kg": 1, "m": 2, "s": -3, "factor": 1e6}),
        ("%", {"factor": 0.01}),
        ("°C", {"K": 1, "offset": constants.zero_Celsius}),
        ("°F", {"K": 1, "factor": 5 / 9, "offset": constants.convert_temperature(0, "F", "K")}),
        ("°C/min", {"K": 1, "s": -1, "factor": 1 / 60}),
        ("m³/h", {"m": 3, "s": -1, "factor": 1 / constants.hour}),
        ("kmol/min", {"mol": 1, "s": -1, "factor": 1000 / 60}),
        ("kW m^-2", {"kg": 1, "s": -3, "factor": 1000}),
        ("µL", {"m": 3, "factor": 1e-6 * constants.liter}),
        ("psi", {"kg": 1, "m": -1, "s": -2, "factor": constants.psi}),
        ("W/m2 K", None),
        ("scoops", None),
        ("/", None),
    ],
)
def test_a_known_unit_is_defined_in_si(unit, expected, tmp_path):
    path = write_fmu(renamed("abc", unit=unit), tmp_path / "rig.fmu", binary=False)
    description = fmpy.read_model_description(path)
    declared = next(variable.unit for variable in description.modelVariables if variable.name == "b")
    found = next(defined.baseUnit for defined in description.unitDefinitions if defined.name == declared)
    if expected is None:
        assert found is None
    else:
        expected = dict.fromkeys(["kg", "m", "s", "A", "K", "mol", "offset"], 0) | {"factor": 1} | expected
        assert {key: getattr(found, key) for key in expected} == pytest.approx(expected)
