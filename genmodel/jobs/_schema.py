"""The keys of a job file, and what to say when one is wrong."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from genmodel._errors import GenmodelError, did_you_mean
from genmodel._version import __version__
from genmodel.reading import check_reading_options

VERSION = 2


class _JobTable(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


def _expecting(description: str, **limits: Any) -> Any:
    return Field(description=description, **limits)


_Path = Annotated[str, _expecting("a path between quotes")]
_Optional = Annotated[str | Literal[False], _expecting("a path between quotes, or false for none")]
_A_TABLE = "a table, which begins with its name in square brackets"


class Outputs(_JobTable):
    folder: _Path = "."
    model: _Path = "{name}.json"
    report: _Optional = "{name}.html"
    identifications: _Optional = "{name}-identifications.csv"
    card: _Optional = "{name}-card.json"


class Gate(_JobTable):
    """What a new model must meet to replace the previous one."""

    max_error: Annotated[float | None, _expecting("a number above 0, in percent of the span", gt=0)] = None
    min_grade: Annotated[Literal["good", "rough"] | None, _expecting('"good" or "rough"')] = None
    min_runs: Annotated[int | None, _expecting("a whole number, 1 or more", ge=1)] = None


class Settings(_JobTable):
    """What may be said for the whole job, and again for one of its campaigns."""

    campaign: Annotated[str | None, _expecting("a path between quotes")] = None
    form: Annotated[str | None, _expecting("the name of a form between quotes")] = None
    method: Annotated[str, _expecting("the name of a method between quotes")] = "least-squares"
    map: Annotated[str, _expecting("the name of a map between quotes")] = "auto"
    seed: Annotated[int, _expecting("a whole number, 0 or more")] = 0
    reading: Annotated[dict[str, Any], _expecting(_A_TABLE)] = {}
    outputs: Annotated[Outputs, _expecting(_A_TABLE)] = Outputs()
    gate: Annotated[Gate, _expecting(_A_TABLE)] = Gate()


class JobFile(Settings):
    version: int = 1
    cache: _Optional = ".genmodel-cache"
    campaigns: Annotated[
        dict[str, Settings], _expecting("one table a campaign, each begun by [campaigns.NAME]")
    ] = {}

    def settings_of(self, name: str) -> Settings:
        """The job's settings, with those of the campaign's own table laid over them key by key."""
        merged = self.model_dump(include=set(Settings.model_fields))
        for key, value in self.campaigns.get(name, Settings()).model_dump(exclude_unset=True).items():
            merged[key] = merged[key] | value if isinstance(value, dict) else value
        return Settings.model_validate(merged)


_TABLES: dict[str, type[_JobTable]] = {"outputs": Outputs, "gate": Gate}
_HOMES = {
    **dict.fromkeys(JobFile.model_fields, "at the top of the file, above the first table"),
    **{key: f"under [{name}]" for name, table in _TABLES.items() for key in table.model_fields},
}
_FLAGS = {"scheduler": "--scheduler", "n_jobs": "--jobs", "jobs": "--jobs"}


def checked_document(raw: dict[str, Any], place: str) -> JobFile:
    _check_version(raw.get("version", 1), place)
    try:
        document = JobFile.model_validate(raw)
    except ValidationError as error:
        problem = error.errors()[0]
        raise GenmodelError(f"{place}: {_explained(problem['loc'], problem['input'])}") from None
    tables = {f"campaigns.{name}.reading": own.reading for name, own in document.campaigns.items()}
    for table, options in {"reading": document.reading, **tables}.items():
        for key in options:
            # The measured temperatures share their word with the table of a job's files.
            if key in _HOMES and key != "outputs":
                raise GenmodelError(f"{place}: [{table}] has no key {key!r}. It belongs {_HOMES[key]}.")
        check_reading_options(options, place=f"{place}, [{table}]")
    return document


def _check_version(version: object, place: str) -> None:
    if type(version) is not int or version < 1:
        raise GenmodelError(
            f"{place}: {version!r:.40} is no version of a job file. Write version = {VERSION}."
        )
    if version > VERSION:
        raise GenmodelError(
            f"{place}: has version {version}, for a newer genmodel; this one ({__version__}) reads job files "
            f"up to version {VERSION}. Upgrade genmodel."
        )


def _explained(location: tuple[str | int, ...], value: object) -> str:
    keys = [str(key) for key in location]
    table: type[_JobTable] = JobFile
    depth = 0
    if keys[0] == "campaigns" and len(keys) > 2:
        table, depth = Settings, 2
    if keys[depth] in _TABLES and len(keys) > depth + 1:
        table, depth = _TABLES[keys[depth]], depth + 1
    key = keys[depth]
    if key in table.model_fields:
        expected = table.model_fields[key].description
        signals = " Measured temperatures belong under [reading]." * (key == "outputs")
        return f"{'.'.join(keys[: depth + 1])} must be {expected}, not {value!r:.60}.{signals}"
    holder = f"[{'.'.join(keys[:depth])}]" if depth else "a job"
    return f"{holder} has no key {key!r:.60}.{_advice(key, table)}"


def _advice(key: str, table: type[_JobTable]) -> str:
    if key in _HOMES:
        return f" It belongs {_HOMES[key]}."
    if key in _FLAGS:
        return f" Give {_FLAGS[key]} on the command line."
    # None is a valid value of every reading option but the switches, which take False.
    for value in (None, False):
        with suppress(GenmodelError):
            check_reading_options({key: value})
            return " It belongs under [reading]."
    return did_you_mean(key, table.model_fields) or f" Its keys are {', '.join(table.model_fields)}."
