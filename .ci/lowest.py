"""Print the lowest version that pyproject.toml allows of each dependency, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
extras = (needs for extra, needs in project["optional-dependencies"].items() if extra != "lint")
for requirement in sum(extras, project["dependencies"]):
    if not requirement.startswith("genmodel["):
        found = re.match(r"([\w.-]+)(?:\[.*\])?\s*>=\s*([\w.]+)", requirement)
        if not found:
            raise SystemExit(f"pyproject.toml: {requirement!r} declares no lowest version. Add >=VERSION.")
        print(f"{found[1]}=={found[2]}")
