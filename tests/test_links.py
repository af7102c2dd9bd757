"""Every relative link and image of the manual leads to a file, and to a heading where it names one."""

import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)
# Inline, by reference, and in HTML.
LINK = re.compile(r"""\]\(<?([^)\s>]+)|^\[[^\]]+\]: +(\S+)|\b(?:src|href)="([^"]+)""", re.MULTILINE)


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    found = []
    for heading in re.findall(r"^#+ +(.*)", prose(page), re.MULTILINE):
        plain = anchor = re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")
        repeats = 0
        while anchor in found:
            repeats += 1
            anchor = f"{plain}-{repeats}"
        found.append(anchor)
    return found


def broken_links(page, root):
    for match in LINK.finditer(re.sub(r"`[^`\n]*`", "code", prose(page))):
        link = match[match.lastindex]
        parts = urlsplit(link)
        if parts.scheme:
            continue
        target = (page.parent / unquote(parts.path)).resolve() if parts.path else page
        there = target.exists() and target.is_relative_to(root)
        if not there or (parts.fragment and target.suffix == ".md" and parts.fragment not in anchors(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_images_resolve(page):
    assert not list(broken_links(page, ROOT.resolve()))


def test_each_kind_of_broken_link_is_seen(tmp_path):
    root = tmp_path.resolve() / "project"
    root.mkdir()
    (tmp_path / "outside.md").touch()
    (root / "other.md").write_text("# The `fit`, τ\n```sh\n# comment\n```\n## Use\n## Use\n", "utf-8")
    (root / "page.md").write_text(
        "[a](other.md#the-fit-τ) [b](other.md#use-1) [c](https://example.invalid/) `x[0](y)`\n"
        "[`d`](gone.md) ![e](gone.png) [f](other.md#comment) [g](#nowhere) [h](../outside.md)\n"
        '<img src="lost.svg">\n[i]: absent.md\n',
        "utf-8",
    )
    broken = ["gone.md", "gone.png", "other.md#comment", "#nowhere", "../outside.md", "lost.svg", "absent.md"]
    assert list(broken_links(root / "page.md", root)) == broken
