"""The standalone C, as a strict compiler builds it."""

import io
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from genmodel import GenmodelError, load
from genmodel.export import c_sources, fmu_bytes, write_c
from genmodel.maps import FAMILIES
from tests.export.rig import STRICT, needs_compiler, renamed, run, trained
from tests.forms.balances import balance_model
from tests.linear_rig import model
from tests.made_up import percent_apart

SAMPLES = Path(__file__).parent / "samples"
PROGRAM = r"""
#include <stdio.h>
#include "my rig.h"
int main(void) {
    my_rig_state state = {0};
    double inputs[MY_RIG_INPUTS], p[4];
    int k;
    inputs[MY_RIG_IN_POWER] = 20;
    inputs[MY_RIG_IN_FLUID] = 4;
    inputs[MY_RIG_IN_LOADING] = 30;
    inputs[MY_RIG_IN_PRESSURE] = 2;
    if (my_rig_step(&state, 1, inputs) != MY_RIG_BAD_START) return 1;
    if (my_rig_init(&state, -300, 0, MY_RIG_NO_AMBIENT) != MY_RIG_BAD_START) return 2;
    if (my_rig_init(&state, 25, 0, MY_RIG_NO_AMBIENT)) return 3;
    if (my_rig_step(&state, 1, inputs) != MY_RIG_BAD_INPUT) return 4;
    inputs[MY_RIG_IN_FLUID] = MY_RIG_IS_FLUID_SALT;
    if (my_rig_parameters(inputs, p)) return 5;
    printf("%.15g %.15g %.15g %.15g\n", p[0], p[1], p[2], p[3]);
    for (k = 0; k < 600; k++) {
        printf("%.15g\n", my_rig_temperature(&state));
        inputs[MY_RIG_IN_POWER] = 20 - k / 100.0;
        if (my_rig_step(&state, 0.5, inputs)) return 6;
    }
    return 0;
}
"""


@needs_compiler
@pytest.mark.parametrize("flags", [[], ["-DMY_RIG_QUEUE=6"]])
def test_a_program_gets_the_prediction_and_the_simulation_even_with_a_short_queue(tmp_path, flags):
    exported, at = trained("blend"), {"power": 20, "fluid": "salt", "loading": 30}
    write_c(exported, tmp_path / "my rig.c")
    (tmp_path / "main.c").write_text(PROGRAM)
    run(tmp_path, *STRICT, *flags, "main.c", "my rig.c", "-lm", "-o", "main")
    found = np.array(run(tmp_path, tmp_path / "main").split(), dtype=float)
    p, steps = exported.predict(at), np.arange(600)
    assert found[:4] == pytest.approx([p.K, p.T, p.tau, p.n], rel=1e-10)
    expected = exported.simulate(steps / 2, {**at, "power": 20 - steps / 100}, 25).temperature
    assert percent_apart(found[4:], expected) < 0.01


@needs_compiler
@pytest.mark.skipif(not shutil.which("nm"), reason="needs nm")
@pytest.mark.parametrize("family", [*FAMILIES, "balance"])
def test_it_compiles_cleanly_needs_only_mathematics_and_has_no_global_state(family, tmp_path):
    write_c(balance_model() if family == "balance" else trained(family), tmp_path / "rig.c")
    run(tmp_path, *STRICT, "-c", "-fno-pic", "-fno-stack-protector", "rig.c")
    symbols = [line.split()[-2:] for line in run(tmp_path, "nm", "rig.o").splitlines()]
    needed = {name.lstrip("_") for kind, name in symbols if kind == "U"}
    assert "exp" in needed
    assert needed <= {"exp", "expm1", "log", "pow", "tanh", "fmin", "fmax", "floor", "memcpy", "memset"}
    assert not [name for kind, name in symbols if kind in "bBdDC"]


@needs_compiler
@pytest.mark.parametrize(
    ("name", "names"),
    [
        ("math", ["*/ oops /*", 'a"\\\n#error', "??/"]),
        ("int", ["int", "INT", "I-N-T"]),
        ("9 lives", ["Загрузка", "состав", "1"]),
        ("реактор", ["Power", "inputs", "$name%s"]),
        ("MAX", ["x" * 5000, "x" * 5001, "\x00\ud800"]),
        ("fmi2", ["", " ", "\\"]),
    ],
)
def test_any_names_compile_cleanly(name, names, tmp_path):
    archive = zipfile.ZipFile(io.BytesIO(fmu_bytes(renamed(names, names, names[0]), name=name, binary=False)))
    archive.extractall(tmp_path)
    sources = sorted(path.name for path in (tmp_path / "sources").glob("*.c"))
    assert len(sources) == 2
    run(tmp_path / "sources", *STRICT, "-fsyntax-only", *sources)


@needs_compiler
def test_a_program_and_a_model_of_the_first_release_give_that_release_s_numbers(tmp_path):
    write_c(load(SAMPLES.parents[1] / "model/samples/model-1.json"), tmp_path / "rig.c")
    run(tmp_path, *STRICT, SAMPLES / "released.c", "rig.c", "-lm", "-o", "main")
    expected = np.array((SAMPLES / "model-1-c.txt").read_text().split(), dtype=float)
    assert np.array(run(tmp_path, tmp_path / "main").split(), dtype=float) == pytest.approx(
        expected, rel=1e-9
    )


def test_the_names_of_the_inputs_survive_in_utf_8():
    source = c_sources(renamed(["é", "a?b", "c"]))["model.c"]
    assert r'{"power", "\303\251", "a\077b", "c"}' in source


@pytest.mark.parametrize(("file", "cause"), [("rig.txt", "end in .c"), ('a"b.c', "cannot include")])
def test_a_file_name_that_c_cannot_use_is_refused(file, cause, tmp_path):
    with pytest.raises(GenmodelError, match=cause):
        write_c(model(), tmp_path / file)
    assert not list(tmp_path.iterdir())


def test_what_is_not_a_model_is_refused():
    with pytest.raises(GenmodelError, match="Give a Model"):
        fmu_bytes("model.json")
