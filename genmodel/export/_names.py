"""Users' names made safe for C and for XML."""

import re
import unicodedata
from collections.abc import Iterable

from genmodel._errors import GenmodelError

_LONGEST_IDENTIFIER = 40
# A header of the same name would hide the system's, and Windows allows no file with a device's name.
_RESERVED = re.compile(
    r"alloca|assert|complex|ctype|endian|errno|features|fenv|float|inttypes|limits|locale|malloc|math|setjmp"
    r"|signal|std(arg|bool|def|int|io|lib)|strings?|time|unistd|wchar|windows|fmi2.*"
    r"|aux|con|nul|prn|(com|lpt)\d",
    re.IGNORECASE,
)
# Control characters, surrogates and noncharacters, which XML cannot hold or would turn into spaces.
_NOT_FOR_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def word(text: str) -> str:
    """The ASCII letters and digits of `text`, joined by underscores. It may be empty."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "_".join(re.findall("[A-Za-z0-9]+", plain))[:_LONGEST_IDENTIFIER].strip("_")


def identifier(name: str) -> str:
    """The model's name in C and in the FMU."""
    if not isinstance(name, str):
        raise GenmodelError(f'name is {name!r:.60}. Give text, such as "reactor".')
    found = word(name) or "model"
    if found[0].isdigit():
        return f"model_{found}"
    return f"{found}_model" if _RESERVED.fullmatch(found) else found


def distinct(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with a number added to each that is `taken` or stands twice. Other names never change."""
    names, used = list(names), set(taken)
    wanted, found = set(names), []
    for name in names:
        candidate, number = name, 1
        while candidate in used or (number > 1 and candidate in wanted):
            number += 1
            candidate = f"{name}_{number}"
        used.add(candidate)
        found.append(candidate)
    return found


def constants(names: Iterable[str]) -> list[str]:
    """Distinct upper-case words for `names`. One without Latin letters or digits gives its place."""
    return distinct(word(name).upper() or str(index) for index, name in enumerate(names))


def comment(text: str) -> str:
    """`text` in characters that can neither end a C comment nor form a trigraph."""
    return re.sub(r"[^A-Za-z0-9 .,:%()+_-]+", "_", text)[:80]


def string_literal(text: str) -> str:
    """A C string of `text` in UTF-8, cut to the length that every compiler accepts."""
    content = text[:500].encode(errors="replace")
    return '"' + re.sub(rb"[^A-Za-z0-9 _.-]", lambda byte: b"\\%03o" % byte[0][0], content).decode() + '"'


def xml_text(text: str) -> str:
    return _NOT_FOR_XML.sub(" ", text)
