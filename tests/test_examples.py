"""The examples in the docstrings, which the API reference shows, print what they say."""

import doctest
import shutil
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAIN_FUNCTIONS = {
    *("read_curve", "read_campaign", "identify", "train", "train_from_parameters", "load", "evaluate"),
    *("suggest", "plan", "Model.simulate", "Model.predict", "Model.twin", "Twin.forecast", "tune"),
    *("closed_loop", "write_fmu", "write_c", "verdict", "write_report", "run_job", "generate_campaign"),
}


def examples():
    for file in sorted(ROOT.glob("genmodel/**/*.py")):
        if ">>>" in file.read_text("utf-8"):
            module = import_module(".".join(file.relative_to(ROOT).with_suffix("").parts))
            for test in doctest.DocTestFinder().find(module):
                if test.examples:
                    yield test.name.removeprefix(f"{module.__name__}."), test


EXAMPLES = list(examples())


def failures(test):
    said = []
    doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, out=said.append)
    return "".join(said)


@pytest.mark.parametrize("test", [pytest.param(test, id=name) for name, test in EXAMPLES])
def test_an_example_runs_in_a_clone(test, tmp_path, monkeypatch):
    for folder in ("data", "artifacts"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    said = failures(test)
    assert not said, said


def test_each_main_function_has_one():
    assert not MAIN_FUNCTIONS - {name for name, _ in EXAMPLES}


def test_a_wrong_example_is_noticed():
    assert failures(doctest.DocTestParser().get_doctest(">>> 1 + 1\n3", {}, "sum", None, 0))
