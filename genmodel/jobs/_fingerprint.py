"""Hashes of code and data, so that nothing made by other code or from other data is taken for current."""

import hashlib
import json
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

from genmodel._version import __version__
from genmodel.runs import Curve, Run

_ROOT = Path(__file__).parents[1]
_PACKAGES = {file.parent.name for file in _ROOT.glob("*/__init__.py")}
# A stage names the packages that cannot change its result, so that a new package counts unless it is named.
TRAINING = tuple(sorted(_PACKAGES - {"cli", "service", "export"}))
IDENTIFYING = tuple(sorted(set(TRAINING) - {"maps", "forms", "model", "plants", "control", "report"}))

_SOURCE_ENDINGS = (".py", ".css")
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "scikit-fuzzy", "matplotlib", "numba")


def digest(*values: object) -> str:
    """The SHA-256 of plain values."""
    return text_digest(json.dumps(values, sort_keys=True, default=str))


def text_digest(text: str) -> str:
    """The SHA-256 that a file with this text has."""
    return hashlib.sha256(text.encode()).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def curve_digest(curve: Curve) -> str:
    """Of all that identification sees of a curve, and so not of its name or of the file's layout."""
    samples = hashlib.sha256()
    for values in (curve.time, curve.temperature, curve.power):
        if values is not None:
            samples.update(np.ascontiguousarray(values, "<f8").data)
    return digest(samples.hexdigest(), curve.time.size, curve.power_before, curve.ambient)


def run_digest(run: Run) -> str:
    """Of all the samples that training sees of a run."""
    if not run.named_signals:
        return curve_digest(run.curve)
    log = run.signals
    columns = {"time": log.time, **log.inputs, **log.outputs}
    samples = [
        (name, hashlib.sha256(np.ascontiguousarray(own, "<f8").data).hexdigest())
        for name, own in columns.items()
    ]
    return digest(samples, len(log.inputs), log.power_before, log.ambient)


@cache
def code_digest(packages: tuple[str, ...], root: Path = _ROOT) -> str:
    """Of the source itself: a version number does not change between releases, or with a local edit."""
    files = [*root.glob("*"), *(file for name in packages for file in (root / name).rglob("*"))]
    files = [file for file in files if file.suffix in _SOURCE_ENDINGS]
    # Reading as text makes a checkout with Windows line ends the same code.
    return digest(__version__, {file.relative_to(root).as_posix(): file.read_text("utf-8") for file in files})


@cache
def versions() -> dict[str, str]:
    found = {"genmodel": __version__, "python": platform.python_version()}
    return found | {name: metadata.version(name) for name in _LIBRARIES}


def differences(ours: dict[str, str], theirs: dict[str, str]) -> list[str]:
    """Such as "scipy 1.11.4, not 1.16.0". Python's patch releases compute alike, and do not count."""

    def release(name: str, version: str) -> list[str]:
        return version.split(".")[: 2 if name == "python" else None]

    return [
        f"{name} {theirs[name]}, not {version}"
        for name, version in ours.items()
        if release(name, version) != release(name, theirs[name])
    ]
