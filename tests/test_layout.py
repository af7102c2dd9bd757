"""A newcomer can take in each folder, and a class's name means one thing."""

import ast
from collections import Counter, defaultdict
from pathlib import Path

SOURCE = Path(__file__).parents[1] / "genmodel"
MOST_MODULES = 25
# Each is the released name of a public class, and so may serve one more.
RELEASED = {"Column", "Comparison", "Condition"}


def test_no_folder_holds_too_many_modules():
    counts = Counter(file.parent for file in SOURCE.rglob("*.py") if file.name != "__init__.py")
    assert {folder.name: count for folder, count in counts.items() if count > MOST_MODULES} == {}


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for file in sorted(SOURCE.rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                homes[node.name.lstrip("_")].append(file.relative_to(SOURCE).as_posix())
    assert {name: own for name, own in homes.items() if len(own) > 1 + (name in RELEASED)} == {}
