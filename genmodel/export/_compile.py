"""Building an FMU's binary with the C compiler of this machine."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from genmodel._errors import GenmodelError

_COMPILERS = ("cc", "gcc", "clang")
_TIMEOUT = 120
_SYSTEMS = {"linux": ("linux", ".so"), "darwin": ("darwin", ".dylib"), "win32": ("win", ".dll")}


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


def compiled(name: str, sources: Mapping[str, str]) -> tuple[str, bytes]:
    """The shared library's place in the FMU, and its content."""
    if sys.platform not in _SYSTEMS:
        raise GenmodelError(
            f"FMI 2.0 has no place for a binary of {sys.platform}. Compile it in the simulator."
        )
    system, suffix = _SYSTEMS[sys.platform]
    command = [*_compiler(), "-std=c99", "-O2", "-shared", "-o", name + suffix]
    # Hidden symbols keep two FMUs of one name apart in one process.
    command += ["-static-libgcc"] if system == "win" else ["-fPIC", "-fvisibility=hidden"]
    command += [*(file for file in sources if file.endswith(".c")), "-lm"]
    try:
        with tempfile.TemporaryDirectory(prefix="genmodel-") as folder:
            for file, text in sources.items():
                Path(folder, file).write_text(text, encoding="ascii")
            subprocess.run(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TIMEOUT,
                check=True,
            )
            library = Path(folder, name + suffix).read_bytes()
    except (OSError, subprocess.SubprocessError) as error:
        said = (getattr(error, "stderr", None) or b"").decode(errors="replace").strip()[-300:]
        cause = said or getattr(error, "strerror", None) or "it gave no reason"
        raise GenmodelError(
            f"The C compiler {command[0]} failed ({cause}). Name a working gcc or clang in the variable CC."
        ) from None
    return f"binaries/{system}{64 if sys.maxsize > 2**32 else 32}/{name}{suffix}", library
