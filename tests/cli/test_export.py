"""export, as a user types it."""

import json
import shlex
from pathlib import Path

import pytest
from fmpy import read_model_description
from fmpy.validation import validate_fmu
from typer.testing import CliRunner

from genmodel.cli import app
from tests.linear_rig import model


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model().save("model.json")


def export(line):
    return CliRunner().invoke(app, ["export", *shlex.split(line)], catch_exceptions=False)


def written():
    return sorted(
        path.as_posix() for path in Path().rglob("*") if path.is_file() and path.name != "model.json"
    )


def test_it_writes_a_valid_fmu_beside_the_model_and_lists_its_variables():
    result = export("model.json")
    assert result.exit_code == 0
    assert written() == ["model.fmu"]
    assert validate_fmu("model.fmu") == []
    for variable in read_model_description("model.fmu").modelVariables:
        assert f"\n{variable.name} " in result.stdout


def test_c_comes_beside_the_fmu_or_alone():
    result = export("model.json -o out/reactor.fmu --c src/plant.c --name oven --no-binary --json")
    assert [Path(file).as_posix() for file in json.loads(result.stdout)["files"]] == written()
    assert written() == ["out/reactor.fmu", "src/plant.c", "src/plant.h"]
    assert read_model_description("out/reactor.fmu").modelName == "oven"
    assert "oven_step" in Path("src/plant.h").read_text()
    assert export("model.json -o alone.c").exit_code == 0
    assert written()[:3] == ["alone.c", "alone.h", "out/reactor.fmu"]


def test_a_header_of_ones_own_is_never_replaced_but_an_exported_one_is():
    Path("plant.h").write_text("int mine;")
    result = export("model.json --c plant.c --no-binary")
    assert (result.exit_code, written(), Path("plant.h").read_text()) == (2, ["plant.h"], "int mine;")
    assert export("model.json -o oven.c").exit_code == export("model.json -o oven.c").exit_code == 0


def test_a_missing_compiler_is_a_warning_unless_a_binary_is_demanded(monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc")
    assert export("model.json --binary").exit_code == 2
    assert not written()
    result = export("model.json")
    assert result.exit_code == 0
    assert "warning: The FMU holds its C sources only" in result.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("missing.json", "cannot be read"),
        ("model.json -o model.json", "end the name in .fmu"),
        ("model.json -o .", "end the name in .fmu"),
        ("model.json --c source", "end the name in .c"),
        ("model.json -o a.c --c b.c", "both name C source"),
        ("model.json -o a.c --binary", "applies to an FMU"),
        ("model.json -o model.json/a.fmu", "cannot be written"),
        ("model.json --c model.json/a.c", "cannot be written"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(line, cause):
    result = export(line)
    assert result.exit_code == 2
    assert cause in result.stderr
    assert not written()
