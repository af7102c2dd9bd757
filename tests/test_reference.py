"""The reference pages name what the source holds."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

import genmodel
from tests.test_public import PUBLIC_MODULES, SINGLE_NAMES

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / name).read_text("utf-8")


def texts_in(node):
    """Each string but the docstrings, with an ellipsis for whatever an f-string fills in."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "…" for part in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child)


@cache
def messages():
    trees = (ast.parse(file.read_text("utf-8")) for file in ROOT.glob("genmodel/**/*.py"))
    return [text for tree in trees for text in texts_in(tree)]


def is_said(quotation):
    pattern = re.compile(".*".join(re.escape(part.strip()) for part in quotation.split("…")))
    return any(map(pattern.search, messages()))


def test_troubleshooting_quotes_messages_that_exist():
    quotations = re.findall("“(.*?)”", page("docs/troubleshooting.md"))
    assert len(quotations) > 40
    assert [text for text in quotations if not is_said(text)] == []


@pytest.mark.parametrize("text", ["The model is useless", "One word for how far a model can be trusted"])
def test_a_changed_message_or_a_docstring_does_not_pass_for_one(text):
    assert not is_said(text)


def test_every_public_name_is_in_the_python_reference():
    shown = set(re.findall(r"^::: (\S+)", page("docs/api.md") + page("docs/api-packages.md"), re.MULTILINE))
    own = {f"genmodel.{name}" for name in genmodel.__all__ if name != "__version__"}
    assert not {*own, *PUBLIC_MODULES[1:], *SINGLE_NAMES} - shown


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\(docs/([\w-]+\.md)\)", page("README.md")))
    assert linked == {file.name for file in ROOT.glob("docs/*.md")}


def test_the_changelog_begins_with_this_version():
    assert re.search(r"^## (\S+)", page("CHANGELOG.md"), re.MULTILINE)[1] == genmodel.__version__
