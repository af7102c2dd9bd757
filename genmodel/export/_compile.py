"""Building an FMU's binary with a C compiler, for whatever platform that compiler serves."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from genmodel._errors import GenmodelError

_COMPILERS = ("cc", "gcc", "clang")
# In s. A balance of 32 inputs and 32 outputs takes gcc half a minute.
_TIMEOUT = 300


class _System(NamedTuple):
    name: str
    name_on_x86: str
    suffix: str
    options: tuple[str, ...]


# Hidden symbols keep two FMUs of one name apart in one process.
_UNIX = ("-fPIC", "-fvisibility=hidden")
# Both tables are by the macro that a compiler predefines.
_SYSTEMS = {
    "_WIN32": _System("windows", "win", ".dll", ("-static-libgcc", "-s", "-Wl,--no-insert-timestamp")),
    "__APPLE__": _System("darwin", "darwin", ".dylib", _UNIX),
    "__linux__": _System("linux", "linux", ".so", _UNIX),
}
# FMI 2.0.4, section 2.3: names such as linux64 mean x86, and other processors take FMI 3.0's tuples.
_FOLDERS = {
    "__x86_64__": "{0.name_on_x86}64",
    "__i386__": "{0.name_on_x86}32",
    "__aarch64__": "aarch64-{0.name}",
    "__arm__": "aarch32-{0.name}",
}


def compiled(name: str, sources: Mapping[str, str]) -> tuple[str, bytes]:
    """The shared library's place in the FMU, and its content."""
    compiler = _compiler()
    try:
        with tempfile.TemporaryDirectory(prefix="genmodel-") as folder:
            Path(folder, "empty.h").touch()
            system, platform = _platform(_run([*compiler, "-dM", "-E", "empty.h"], folder), compiler[0])
            for file, text in sources.items():
                Path(folder, file).write_text(text, encoding="ascii")
            library = name + system.suffix
            options = ["-std=c99", "-O2", "-shared", "-DGENMODEL_NO_FMI_HEADER", *system.options]
            _run(
                [*compiler, *options, "-o", library, *(f for f in sources if f.endswith(".c")), "-lm"], folder
            )
            return f"binaries/{platform}/{library}", Path(folder, library).read_bytes()
    except subprocess.TimeoutExpired:
        raise GenmodelError(
            f"The C compiler {compiler[0]} did not finish in {_TIMEOUT} s. Try `fmpy compile`."
        ) from None
    except (OSError, subprocess.SubprocessError) as error:
        said = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip()[-300:]
        cause = said or getattr(error, "strerror", None) or "it gave no reason"
        raise GenmodelError(
            f"The C compiler {compiler[0]} failed ({cause}). Name a working gcc or clang in the variable CC."
        ) from None


def _compiler() -> list[str]:
    if named := os.environ.get("CC", "").strip():
        try:
            return [named] if shutil.which(named) else shlex.split(named)
        except ValueError as error:
            raise GenmodelError(f"The variable CC is not a command ({error}). Correct or unset it.") from None
    for compiler in _COMPILERS:
        if found := shutil.which(compiler):
            return [found]
    raise GenmodelError("No C compiler was found. Install gcc or clang, or name one in the variable CC.")


def _platform(definitions: str, compiler: str) -> tuple[_System, str]:
    macros = set(re.findall(r"^#define (\w+)", definitions, re.MULTILINE))
    system = next((system for macro, system in _SYSTEMS.items() if macro in macros), None)
    folder = next((folder for macro, folder in _FOLDERS.items() if macro in macros), None)
    if system is None or folder is None:
        raise GenmodelError(
            f"The compiler {compiler} builds for a platform other than Linux, macOS or Windows on x86 or "
            "ARM. Let the simulator compile the sources."
        )
    return system, folder.format(system)


def _run(command: list[str], folder: str) -> str:
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT, check=True
    )
    return done.stdout.decode(errors="replace")
