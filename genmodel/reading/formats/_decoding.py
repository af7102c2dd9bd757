"""Bytes to text."""

import codecs
import re
from typing import NamedTuple

from genmodel._errors import GenmodelError
from genmodel.reading._options import option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HEAD = 65_536
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Western words have an accent here and there among plain letters; Cyrillic ones have no plain letters at all.
_CYRILLIC = re.compile(rb"[\xc0-\xff\xb3\xbf\xba]{2}|\xb0[\xd1\xf1]|[ (,][\xd1\xf1\xd2](?![A-Za-z])")
_WESTERN = re.compile(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]")
_HOLE, _SHORT_HOLE = re.compile(r"\0{4,}"), re.compile(r"\0{4,}|(?<=[^\n\r\0])\0+(?=[\w{])")
_ERASED_FLASH = re.compile(rb"\xff{16,}")
_DATED = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d\d")
_JAPANESE_CELSIUS = "℃".encode("cp932")


class Text(NamedTuple):
    """`notes` tell of any repair."""

    content: str
    encoding: str
    notes: tuple[str, ...]


def decode(place: str, data: bytes, encoding: str | None) -> Text:
    """Return the text, with "\\n" for every line end."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    stated = None if marked else encoding
    if not marked and b"\xff" in data:
        data = _ERASED_FLASH.sub(bytes(4), data)
    encoding = marked or stated or _guess(data)
    try:
        # A character cut off by the end of the file is dropped, as the rest of its line will be.
        text = codecs.getincrementaldecoder(encoding)("strict").decode(data)
    except UnicodeError as error:
        if stated:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise GenmodelError(
                f"{place}, row {line}: is not {encoding} text. Give the right {option('encoding')}, "
                "such as cp1252 or cp1251."
            ) from None
        text = data.decode(encoding, "replace")
    # Memory cards pad a file that was never closed.
    text = text.rstrip("\0\x1a\xff")
    text, notes = _without_holes(text) if "\0" in text else (text, ())
    if len(_CONTROL.findall(text, 0, _HEAD)) > 8 + min(len(text), _HEAD) // 50:
        raise GenmodelError(
            f"{place}: is neither text nor a workbook, MATLAB or Parquet file. Export it from its program as "
            f"CSV or, if it is text, give its {option('encoding')}."
        )
    for old, new in (("\0", ""), ("\ufeff", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new) if old[0] in text else text
    return Text(text, encoding.removesuffix("-sig"), notes)


def _without_holes(text: str) -> tuple[str, tuple[str, ...]]:
    """Take out the runs of NUL that a loss of power leaves on a card, with the lines that they cut."""
    # Firmware that ends each of its strings with a NUL has lost nothing.
    is_a_habit = 20 * text.count("\0") > text.count("\n")
    first, *others = (_HOLE if is_a_habit else _SHORT_HOLE).split(text)
    if not others:
        return text, ()
    pieces = [first]
    for piece in others:
        pieces[-1] = pieces[-1][: max(pieces[-1].rfind("\n"), pieces[-1].rfind("\r")) + 1]
        lines = piece[:_HEAD].splitlines(keepends=True)[:2]
        # Where a whole block was lost, the text goes on in the middle of a line.
        is_tail = len(lines) == 2 and _is_shorter(*lines)
        pieces.append(piece[len(lines[0]) :] if is_tail else piece)
    row = first.count("\n") + 1
    return "".join(pieces), (f"From row {row} on, NUL bytes were skipped, with any line that they cut off.",)


def _is_shorter(line: str, following: str) -> bool:
    delimiter = next((mark for mark in "\t;|," if mark in following), " ")
    starts_within_a_date = bool(_DATED.match(following)) and line[:1].isdigit() and not _DATED.match(line)
    return starts_within_a_date or any(line.count(mark) < following.count(mark) for mark in (delimiter, ":"))


def _guess(data: bytes) -> str:
    head = data[:_HEAD].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii():
        return "utf-8"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeError:
        # One stray byte does not turn UTF-8 into a code page, in which valid sequences are most unlikely.
        mended = data.decode("utf-8", "replace")
        faults = mended.count("\ufffd")
        if len(mended) - len(mended.encode("ascii", "ignore")) >= 2 * faults:
            return "utf-8"
        if _JAPANESE_CELSIUS in head and len(head.decode("cp932", "replace").split("\ufffd")) <= 2:
            return "cp932"
        return "cp1251" if len(_CYRILLIC.findall(head)) > len(_WESTERN.findall(head)) else "cp1252"
    return "utf-8"
