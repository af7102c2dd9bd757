"""TOML as editors save it, with errors that show the line."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError

MAX_BYTES = 1 << 20
BACKSLASH_ADVICE = "Write a path with forward slashes, or between single quotes."
_MAY_HOLD_A_SECRET = re.compile(r"password|://.*@", re.IGNORECASE)
_ADVICE = {
    r'"[^"]*\\': BACKSLASH_ADVICE,
    r"[\xa0\u2000-\u200b\u202f\u3000]": "Replace its special spaces by plain ones.",
    r"[“”„‘’«»]": "Use straight quotes.",
    r"=\s*-?\d+,\d": "Write a number with a decimal point.",
    r"=\s*[\d.]+\s*%": "Write the number without its unit.",
    r"=\s*(?i:true|false|yes|no)\s*$": "Write true or false, in lower case.",
    r"=\s*[^\s\d\"'\[{+-]": "Put text between quotes.",
    r"^\s*\w+\s*:": "Write key = value.",
}


def read_toml(path: Path, kind: str, to_shorten: str) -> dict[str, Any]:
    """`kind` is what messages call the file, such as "a job file". `to_shorten` is for one too large."""
    text = _text(path, kind, to_shorten)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1][:200] if found else ""
        advice = next((advice for sign, advice in _ADVICE.items() if re.search(sign, line)), "Correct it.")
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
        shown = "" if _MAY_HOLD_A_SECRET.search(line) else line
        raise GenmodelError(f"{path}: is not TOML: {cause:.200}. {advice}\n  {shown}".rstrip()) from None


def _text(path: Path, kind: str, to_shorten: str) -> str:
    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise GenmodelError(f"{path}: cannot be read ({error.strerror}). Give {kind}.") from None
    if len(data) > MAX_BYTES:
        raise GenmodelError(
            f"{path}: larger than the {MAX_BYTES >> 20} MiB that {kind} may have. {to_shorten}"
        )
    try:
        # JSON's rule serves any text that begins in ASCII: it knows UTF-8, -16 and -32, marked or not.
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise GenmodelError(f"{path}, line {line}: is not UTF-8 text. Save the file as UTF-8.") from None
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a\n") + "\n"
