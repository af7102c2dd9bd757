"""Run every benchmark, or the named ones: `python -m benchmarks [NAME ...]`. The output is Markdown."""

import argparse
import ast
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

FOLDER = Path(__file__).parent


def available() -> dict[str, str]:
    """Each benchmark's name and the first line of its docstring."""
    return {
        file.stem: (ast.get_docstring(ast.parse(file.read_text("utf-8"))) or "").partition("\n")[0]
        for file in sorted(FOLDER.glob("[!_]*.py"))
    }


def main() -> None:
    summaries = available()
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="benchmarks:\n" + "\n".join(f"  {name:<16}{text}" for name, text in summaries.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help="by default all of them")
    names = parser.parse_args().names or list(summaries)
    if unknown := [name for name in names if name not in summaries]:
        parser.error(f"there is no benchmark {unknown[0]!r}. Choose from {', '.join(summaries)}.")

    libraries = ", ".join(f"{name} {version(name)}" for name in ("genmodel", "numpy", "scipy"))
    print(f"{libraries}, Python {platform.python_version()}; {os.cpu_count()} cores, {platform.machine()}\n")
    failed = []
    for name in names:
        print(f"## {name}\n\n{summaries[name]}\n", flush=True)
        # In its own process, none inherits another's imports, warm caches or peak memory.
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], cwd=FOLDER.parent).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
