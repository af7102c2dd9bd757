"""A job file, resolved into one order a campaign."""

import glob
import os
import re
from dataclasses import dataclass
from pathlib import Path

from genmodel._errors import GenmodelError
from genmodel._toml import BACKSLASH_ADVICE, read_toml
from genmodel.jobs._schema import JobFile, Settings, checked_document
from genmodel.training import check_settings

MAX_CAMPAIGNS = 10_000
_NAME = "{name}"
# A name becomes a part of file names, on any system.
_FIT_FOR_A_FILE = re.compile(r'[^\x00-\x1f/\\:*?"<>|.][^\x00-\x1f/\\:*?"<>|]{0,99}')


@dataclass(frozen=True)
class Order:
    """One campaign to train. `files` holds each wanted output by its kind, and `home` is the job's folder."""

    name: str
    campaign: Path
    settings: Settings
    files: dict[str, Path]
    home: Path

    @property
    def rejected_files(self) -> dict[str, Path]:
        """Where the evidence goes when the gate turns a model down. The model itself is not kept."""
        return {
            kind: path.with_name(f"{path.stem}.rejected{path.suffix}")
            for kind, path in self.files.items()
            if kind != "model"
        }

    @property
    def all_files(self) -> list[Path]:
        return [*self.files.values(), *self.rejected_files.values()]


@dataclass(frozen=True)
class ResolvedJob:
    orders: tuple[Order, ...]
    cache: Path | None
    # The `canonical` name of every file that the job may write.
    outputs: frozenset[str]


def read_job(path: Path) -> ResolvedJob:
    """Read and check a job file. Nothing in it depends on the current folder."""
    raw = read_toml(path, "a job file", "Name many campaigns at once with {name} in their path.")
    document = checked_document(raw, str(path))
    try:
        orders = _orders(document, path)
        cache = None if document.cache is False else _located(path.parent, "cache", document.cache)
        return ResolvedJob(orders, cache, _distinct_outputs(orders, path))
    except GenmodelError as error:
        raise GenmodelError(f"{path}: {error}") from None


def canonical(path: Path) -> str:
    """One spelling of a file that need not exist yet. Case is ignored, as a job may move to Windows."""
    return os.path.realpath(path).casefold()


def _orders(document: JobFile, path: Path) -> tuple[Order, ...]:
    pattern = document.campaign or ""
    found = _names_matching(path.parent, pattern) if _NAME in pattern else []
    names = list(dict.fromkeys([*document.campaigns, *found]))
    if len(names) > MAX_CAMPAIGNS:
        raise GenmodelError(f"it has {len(names):,} campaigns, and the limit is {MAX_CAMPAIGNS:,}. Split it.")
    if _NAME in pattern and not names:
        raise GenmodelError(f"no file matches {pattern!r}. Paths count from the job file's folder.")
    orders = [_order(name, document.settings_of(name), path.parent) for name in names or [path.stem]]
    # A pattern such as "{name}.csv" also matches the tables that an earlier run wrote.
    written = {canonical(file) for order in orders for file in order.all_files}
    stated = {*document.campaigns, path.stem}
    kept = tuple(
        order for order in orders if order.name in stated or canonical(order.campaign) not in written
    )
    return kept or tuple(orders)


def _names_matching(home: Path, pattern: str) -> list[str]:
    parts = _located(home, "campaign", pattern).as_posix().split(_NAME)
    shape = re.compile(re.escape(parts[0]) + "([^/]+)" + r"(?:\1)".join(map(re.escape, parts[1:])))
    files = glob.iglob("*".join(map(glob.escape, parts)))  # noqa: PTH207  (Path.glob takes no absolute pattern)
    return sorted(match[1] for file in files if (match := shape.fullmatch(Path(file).as_posix())))


def _order(name: str, settings: Settings, home: Path) -> Order:
    if not _FIT_FOR_A_FILE.fullmatch(name):
        raise GenmodelError(
            f"{name!r:.110} cannot name a campaign's files. Use at most 100 characters, without a leading "
            'dot and without any of / \\ : * ? " < > |.'
        )
    if settings.campaign is None:
        raise GenmodelError(f'{name!r} has no campaign. Add a line such as campaign = "runs.csv".')
    check_settings(settings.map, settings.method, settings.seed, form=settings.form)
    named = {key: text.replace(_NAME, name) for key, text in settings.outputs if text is not False}
    folder = _located(home, "outputs.folder", named.pop("folder"))
    files = {kind: _located(folder, f"outputs.{kind}", text) for kind, text in named.items()}
    for kind, text in named.items():
        if text.replace("\\", "/").rpartition("/")[2] in ("", ".", ".."):
            raise GenmodelError(f"outputs.{kind} is the folder {text!r}. Give the name of a file.")
    campaign = _located(home, "campaign", settings.campaign.replace(_NAME, name))
    return Order(name, campaign, settings, files, home)


def _located(folder: Path, key: str, text: str) -> Path:
    if not text.strip():
        raise GenmodelError(f"{key} is empty. Give a path.")
    if re.search(r"[\x00-\x1f]", text):
        # TOML reads "data\runs.csv" with a carriage return in it.
        raise GenmodelError(f"{key} is {text!r:.200}, with a control character. {BACKSLASH_ADVICE}")
    # Unlike Path's, this expanduser leaves a name such as "~draft.csv" alone.
    path = folder / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111
    # "training/../data" reads better as "data", but behind a link it means another place.
    tidy = Path(os.path.normpath(path))
    return tidy if tidy == path or canonical(tidy) == canonical(path) else path


def _distinct_outputs(orders: tuple[Order, ...], path: Path) -> frozenset[str]:
    owners = {canonical(order.campaign): f"the campaign {order.name!r}" for order in orders}
    owners[canonical(path)] = "the job file"
    inputs = set(owners)
    for order in orders:
        for kind, file in (*order.files.items(), *order.rejected_files.items()):
            output = f"the {kind} of {order.name!r}"
            if canonical(file) in owners:
                raise GenmodelError(
                    f"{file} would be both {owners[canonical(file)]} and {output}. Give each its own path "
                    f"under [outputs]; {_NAME} there stands for the campaign's name."
                )
            owners[canonical(file)] = output
    return frozenset(owners.keys() - inputs)
