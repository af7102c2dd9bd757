"""The examples of the manual run as they are written, each page's in order, in a copy of the data.

A `python` block is executed. In a shell block every line is a genmodel command, a `cd`, or part of the
set-up, which the checks in .ci cover. A block with title="NAME" is saved under that name for later ones.
"""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from genmodel.cli import app

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^ *```(\w*)([^\n]*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
SHELLS = {"sh", "bash", "shell", "console"}
SET_UP = {"make", "git", "pip", "pipx", "uv", "python", "python3", "pytest", "source", ".", "activate", "run"}
# These take the reader's own model.json, run.csv and curves/ for granted.
REFERENCE_PAGES = (
    "troubleshooting",
    "grade",
    "identification",
    "simulation",
    "maps",
    "twin",
    "plans",
    "control",
    "plants",
    "export",
)


def commands(language, text):
    lines = text.replace("\\\n", " ").splitlines()
    if language == "console":
        lines = [line.removeprefix("$ ") for line in lines if line.startswith("$ ")]
    for line in lines:
        yield from filter(None, (shlex.split(part, comments=True) for part in line.split(" && ")))


def run_command(words):
    """Return whether it was an example of genmodel."""
    program, arguments = Path(words[0]).name, words[1:]
    if program == "cd":
        # The folder of a clone is the one that the examples already run in.
        os.chdir("." if arguments == ["genmodel"] else arguments[0])
        return False
    if program in SET_UP or program == "cc" or arguments[:1] == ["serve"]:
        return False
    assert program == "genmodel", f"no way to run {shlex.join(words)}"
    target = arguments[-1] if arguments[-2:-1] == [">"] else None
    expanded = [
        name
        for word in (arguments[:-2] if target else arguments)
        for name in (sorted(map(str, Path().glob(word))) if "*" in word else [word])
    ]
    result = CliRunner().invoke(app, expanded, catch_exceptions=False)
    assert result.exit_code == 0, f"{shlex.join(words)}\n{result.output}"
    if target:
        Path(target).write_text(result.stdout, "utf-8")
    return True


def run_examples(page):
    """Return how many ran."""
    namespace, count = {}, 0
    for language, options, text in BLOCK.findall(page):
        if title := re.search(r'title="([^"]+)"', options):
            Path(title[1]).write_text(text, "utf-8")
        elif language == "python":
            exec(compile(text, "<example>", "exec"), namespace)
            count += 1
        elif language in SHELLS:
            count += sum(map(run_command, commands(language, text)))
    return count


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    for folder in ("data", "artifacts", "training"):
        if (ROOT / folder).is_dir():
            shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md", "docs/logs.md"])
def test_the_examples_run(name):
    page = (ROOT / name).read_text("utf-8")
    assert run_examples(page) or "```" not in page


@pytest.mark.filterwarnings("ignore::genmodel.GenmodelWarning")
@pytest.mark.parametrize("name", REFERENCE_PAGES)
def test_the_examples_of_a_reference_page_run(name):
    if name == "export" and not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    shutil.copy("artifacts/reactor.json", "model.json")
    shutil.copytree("data/reactor/curves", "curves")
    shutil.copy("curves/simulated-01.csv", "run.csv")
    assert run_examples((ROOT / f"docs/{name}.md").read_text("utf-8"))


@pytest.mark.parametrize(
    "block", ["sh\ngenmodel predict absent.json", "console\n$ genmodle demo", "python\nassert 1 == 2"]
)
def test_a_broken_example_is_noticed(block):
    with pytest.raises(AssertionError):
        run_examples(f"```{block}\n```")


def test_the_page_of_commands_lists_them_all_and_only_options_that_exist():
    page = (ROOT / "docs/commands.md").read_text("utf-8")
    names = [command.name for command in app.registered_commands]
    assert [name for name in re.findall(r"^\| \[?`(\w+)`", page, re.MULTILINE) if name in names] == names
    for section in page.split("\n## "):
        if (name := section.partition("\n")[0]) in names:
            known = re.findall(r"--[a-z-]+", CliRunner().invoke(app, [name, "--help"]).stdout)
            assert set(re.findall(r"--[a-z][a-z-]+", section)) <= set(known)
