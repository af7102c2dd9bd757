"""Building HTML and SVG so that text stays text: only what `tag` made goes in unescaped."""

import html
import re
from collections.abc import Iterable, Sequence

# Control characters, direction overrides, and the lone surrogates of file names that are not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Finished markup. Joining or formatting it gives a plain `str`, which is escaped again."""

    __slots__ = ()


def legible(text: object) -> str:
    return _UNPRINTABLE.sub("\ufffd", str(text))


def joined(*children: object) -> Markup:
    """Escape text, keep markup, flatten lists and generators, and drop None."""
    return Markup("".join(map(_rendered, children)))


def _rendered(child: object) -> str:
    if isinstance(child, Markup):
        return child
    if isinstance(child, Iterable) and not isinstance(child, str):
        return joined(*child)
    return "" if child is None else html.escape(legible(child))


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """An element. In an attribute's name, a last underscore is dropped and the others become hyphens."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(legible(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{written}>{joined(*children)}</{name}>")


def table(header: Sequence[str], rows: Iterable[Sequence[object]], *, numeric: Iterable[int] = ()) -> Markup:
    """A table that scrolls sideways on a narrow screen. The columns `numeric` are aligned right."""
    kinds = dict.fromkeys(numeric, "number")
    head = tag("tr", (tag("th", text, scope="col", class_=kinds.get(i)) for i, text in enumerate(header)))
    body = (tag("tr", (tag("td", cell, class_=kinds.get(i)) for i, cell in enumerate(row))) for row in rows)
    return tag("div", tag("table", tag("thead", head), tag("tbody", body)), class_="scroll", tabindex=0)


def bar(text: str, share: float, *, kind: str = "") -> Markup:
    """A figure with a bar beside it, `share` of the full length."""
    fill = tag("i", class_=kind or None, style=f"width:{100 * min(max(share, 0), 1):.0f}%")
    return tag("span", tag("span", text), tag("span", fill, class_="track"), class_="bar")


def badge(text: str, kind: str = "") -> Markup:
    return tag("span", text, class_=f"badge {kind}".strip())


def legend(**entries: str) -> Markup:
    """Each keyword is a class of the style sheet's `.key`, and its value says what that mark means."""
    keys = (tag("span", tag("i", class_=f"key {kind}"), text) for kind, text in entries.items())
    return tag("p", keys, class_="legend")
