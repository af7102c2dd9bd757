"""Data flows one way through the packages, and imports point against that flow only."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "genmodel"

_MODELLING = {"forms", "dynamics", "reading", "identification", "maps", "model", "training"}
_USES = {"plants", "planning", "control", "export", "report"}
# What each package may import, besides the helpers that lie directly in genmodel/ and the values in runs/.
MAY_IMPORT = {
    "runs": set(),
    "dynamics": set(),
    "reading": {"dynamics"},
    "identification": {"dynamics", "reading"},
    "maps": {"dynamics"},  # It knows nothing of curves.
    "forms": {"dynamics", "maps"},
    "model": {"forms", "dynamics", "reading", "maps"},
    "training": {"forms", "dynamics", "reading", "identification", "maps", "model"},
    "plants": _MODELLING,
    "planning": _MODELLING,
    "control": _MODELLING | {"plants", "planning"},
    "export": _MODELLING,
    "report": _MODELLING | {"plants", "planning", "control"},
    "jobs": _MODELLING | {"report"},
    "service": _MODELLING | _USES,
    "cli": _MODELLING | _USES | {"jobs", "service"},
}
ENTRY_POINTS = {"genmodel.__init__", "genmodel.__main__"}
WEB_STACK = {"fastapi", "starlette", "uvicorn"}
HEAVY = {"pandas", "sklearn", "skfuzzy", "matplotlib", "joblib", "dask", "distributed"} | WEB_STACK


def imports_in(module, source):
    """(line, dotted name) for everything that `source` imports, within functions and for typing too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from ((node.lineno, f"{base}.{alias.name}") for alias in node.names)


def breaches(module, source):
    home = module.split(".")[1]
    for line, name in imports_in(module, source):
        top, target, *inner = [*name.split("."), ""]
        if top != "genmodel" or target == home or target.startswith("_") or module in ENTRY_POINTS:
            continue
        if target not in MAY_IMPORT:
            # Through `genmodel` itself any package can be reached, which only those on top may do.
            if home not in ("cli", "service"):
                yield f"{module}:{line} imports {name}, which hides its package; import it from there"
        elif target not in MAY_IMPORT.get(home, ()) and (target != "runs" or home not in MAY_IMPORT):
            yield f"{module}:{line} imports {name} against the flow"
        elif inner[0].startswith("_"):
            yield f"{module}:{line} imports {name}; go through genmodel.{target} itself"


def modules():
    for file in sorted(SOURCE.rglob("*.py")):
        yield ".".join(file.relative_to(ROOT).with_suffix("").parts), file.read_text("utf-8")


def loaded_by(code):
    """The modules that a fresh interpreter holds after running `code`."""
    script = f"import atexit, sys; atexit.register(lambda: print('\\n', *sys.modules))\n{code}"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_every_package_has_its_place_and_the_places_form_no_loop():
    assert {file.parent.name for file in SOURCE.glob("*/__init__.py")} == set(MAY_IMPORT)
    order = list(MAY_IMPORT)
    for package, allowed in MAY_IMPORT.items():
        assert allowed <= set(order[: order.index(package)])


def test_imports_follow_the_flow():
    found = [breach for module, source in modules() for breach in breaches(module, source)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("genmodel.maps._gp", "from genmodel.reading import Curve"),
        ("genmodel.model._file", "def f():\n    import genmodel.training"),
        ("genmodel.model.__init__", "from ..training import train"),
        ("genmodel.model._file", "from .. import report"),
        ("genmodel.model._file", "from genmodel import train"),
        ("genmodel.model._file", "import genmodel"),
        ("genmodel.training._train", "from genmodel.model._model import Model"),
        ("genmodel._files", "from genmodel.reading import Curve"),
    ],
)
def test_each_kind_of_breach_is_seen(module, source):
    assert len(list(breaches(module, source))) == 1


def test_dynamics_needs_only_numpy_and_scipy():
    used = {
        name.partition(".")[0]
        for module, source in modules()
        if module.startswith("genmodel.dynamics.")
        for _, name in imports_in(module, source)
    }
    assert used - sys.stdlib_module_names == {"genmodel", "numpy", "scipy"}


def test_loading_and_simulating_import_nothing_heavy():
    loaded = loaded_by(
        "import genmodel\n"
        "model = genmodel.load('artifacts/reactor.json')\n"
        "at = {'power': 17, 'loading': 90, 'composition': 0.5}\n"
        "model.predict(at)\n"
        "model.simulate([0, 10, 20], {**at, 'power': [17, 20, 0]}).upper\n"
        "twin = model.twin(at, initial_temperature=20)\n"
        "twin.step(2.0, power=17, measured=21.3)\n"
        "twin.forecast([0, 60], at).upper"
    )
    assert "genmodel.model" in loaded
    assert not loaded & (HEAVY | {"genmodel.training", "genmodel.identification", "typer", "rich"})


def test_help_imports_no_numerics():
    loaded = loaded_by("from genmodel.cli import app\napp(['--help'])")
    assert "typer" in loaded
    assert not loaded & (HEAVY | {"numpy", "scipy", "pydantic"})
