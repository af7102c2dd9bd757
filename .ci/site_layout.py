"""A hook for MkDocs: lay the site out as the repository is, so that one set of links serves both."""

import re
from pathlib import Path

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
_LINK = re.compile(r"\]\(([^)#:\s]+)[)#]")


def on_files(files: Files, config) -> Files:
    theme = [file for file in files if file.src_dir != config.docs_dir]
    pages = [ROOT / "README.md", ROOT / "CHANGELOG.md", *ROOT.glob("docs/**/*.md")]
    # Such as the licence and the reference model's card.
    linked = [page.parent / link for page in pages for link in _LINK.findall(page.read_text("utf-8"))]
    paths = {path.resolve() for path in [*pages, *ROOT.glob("docs/images/*"), *linked] if path.is_file()}
    names = sorted(path.relative_to(ROOT).as_posix() for path in paths)
    return Files([*theme, *(File(name, str(ROOT), config.site_dir, False) for name in names)])
