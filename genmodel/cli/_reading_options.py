"""The options that say how to read a file, declared once for every command that reads one.

A command takes a parameter `reading`; the decorator replaces it by the options, and passes in those that
were given, ready to be keywords of the reader:

    @with_curve_options
    def identify(file: Path, *, reading: dict[str, Any]) -> None:
        curve = read_curve(file, **reading)
"""

import csv
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from genmodel._errors import GenmodelError

Command = Callable[..., None]


def _option(name: str, kind: Any, metavar: str | None, text: str, flags: str = "") -> inspect.Parameter:
    option = typer.Option(
        flags or "--" + name.replace("_", "-"), metavar=metavar, help=text, show_default=False
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


_TIME_COLUMN = _option("time", str, "COLUMN", "The time column: its header, a part of it, or 'column 1'.")
_COLUMNS = [
    _TIME_COLUMN,
    _option("temperature", list[str], "COLUMN", "The temperature column."),
    _option(
        "power", list[str], "COLUMN|NUMBER", "The power column, a constant level, or 'none' to ignore it."
    ),
    _option("power_before", float, "NUMBER", "The power before the first sample."),
    _option("channel", str, "NAME", "The sensor to take, where several take turns in one column."),
    _option("interval", float, "SECONDS", "Seconds between rows, in place of a time column."),
    _option("temperature_unit", str, "C|F|K", "The unit of the temperature column."),
]
_AMBIENT = _option(
    "ambient", float, "CELSIUS", "For a warm start: what the object would cool to without power."
)
_SIGNALS = [
    _option("inputs", list[str], "A,B", "The logged columns that act on the object, the main heater first."),
    _option("outputs", list[str], "X,Y", "The measured temperatures."),
    _option(
        "ambient",
        str,
        "COLUMN|CELSIUS",
        "The temperature of the surroundings: the column that logs it, or for a warm start one number.",
    ),
    _option(
        "roles",
        list[str],
        "NAME=ROLE",
        "What an input does: heat, losses or ambient. May be repeated.",
        "--role",
    ),
]
_TIME = [
    _option("time_unit", str, "UNIT", "The unit of a time in numbers: s, ms, us, ns, min, h or d."),
    _option("time_format", str, "FORMAT", "mm:ss, hh:mm, or a pattern such as '%d.%m.%y %H:%M'."),
    _option("day_first", bool, None, "How to read a date such as 04/08/21.", "--day-first/--month-first"),
]
_FILE = [
    _option("sheet", str, "NAME", "The sheet of a workbook, by name or by number from 1."),
    _option("encoding", str, "NAME", "The text encoding, such as cp1251."),
    _option("delimiter", str, "TEXT", "What separates the columns: a character, 'tab' or 'space'."),
    _option("decimal", str, "MARK", "The decimal mark: 'point' or 'comma'."),
    _option("header_row", int, "ROW", "The row that names the columns, from 1; 0 for none."),
]
_ROWS = [
    _option("from_time", str, "TIME", "Leave out what comes before: seconds, '5 min', or a clock time."),
    _option("to_time", str, "TIME", "Leave out what comes after this time."),
    _option("first_row", int, "ROW", "Leave out the data above this row."),
    _option("last_row", int, "ROW", "Leave out everything below this row."),
    _option("missing", list[str], "CODE", "A further code for a missing reading. May be repeated."),
    _option("skip_bad_rows", bool, None, "Leave out rows with text among the numbers, instead of stopping."),
]
_RUNS = [
    _option("run", str, "COLUMN", "In one long table, the column that names the run."),
    _option("ignore", list[str], "COLUMN", "A column that is no condition. May be repeated."),
    _option(
        "conditions", list[str], "COLUMN", "Take only these as conditions. May be repeated.", "--condition"
    ),
    _option("categories", list[str], "COLUMN", "A condition to read as text. May be repeated.", "--category"),
    _option("skip_missing", bool, None, "Go on without runs whose file does not exist."),
    _option("strict", bool, None, "Stop at a run that cannot be read, instead of leaving it out."),
]


def with_curve_options(command: Command) -> Command:
    """Give `command` the keywords of `read_curve`."""
    return _with([*_COLUMNS, _AMBIENT, *_TIME, *_FILE, *_ROWS], command)


def with_campaign_options(command: Command) -> Command:
    """Give `command` the keywords of `read_campaign`."""
    return _with(_SIGNALS + _COLUMNS + _TIME + _FILE + _ROWS + _RUNS, command)


def with_table_options(command: Command) -> Command:
    """Give `command` the keywords that `read_conditions` and `read_profile` share."""
    return _with(_FILE, command)


def with_profile_options(command: Command) -> Command:
    """Give `command` the keywords of `read_profile` for the file and for its time column."""
    return _with([_TIME_COLUMN, *_TIME, *_FILE], command)


def with_programme_options(command: Command) -> Command:
    """Give `command` the keywords of `read_programme`."""
    wanted = _option("temperature", str, "COLUMN", "The column of the temperatures wanted.")
    return _with([_TIME_COLUMN, wanted, *_TIME, *_FILE], command)


def _with(options: list[inspect.Parameter], command: Command) -> Command:
    signature = inspect.signature(command, eval_str=True)
    own = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
    # An option that the command declares itself stays the command's.
    added = [option for option in options if option.name not in signature.parameters]

    @functools.wraps(command)
    def run(*arguments: Any, **given: Any) -> None:
        values = {option.name: given.pop(option.name, None) for option in added}
        reading = {name: value for name, value in values.items() if value is not None and value != []}
        command(*arguments, **given, reading=_as_keywords(reading))

    run.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return run


def _as_keywords(reading: dict[str, Any]) -> dict[str, Any]:
    for name, plural in {"power": "inputs", "temperature": "outputs"}.items():
        if name in reading:
            reading[name], *more = reading[name]
            if more:
                raise GenmodelError(
                    f"--{name} is given {len(more) + 1} times, and takes one column. To learn from several, "
                    f"use `genmodel train` with --{plural} {','.join([reading[name], *more])}."
                )
        if plural in reading:
            reading[plural] = _names(reading[plural])
    for name in reading.keys() & {"power", "ambient"}:
        reading[name] = _level_or_column(reading[name])
    if "roles" in reading:
        reading["roles"] = dict(map(_role, _items(reading["roles"])))
    return reading


def _items(texts: list[str]) -> list[str]:
    """Split at commas, except within quotes, which a header with a comma needs."""
    return [item.strip() for row in csv.reader(texts, skipinitialspace=True) for item in row if item.strip()]


def _names(texts: list[str]) -> list[str] | dict[str, str]:
    """Return the columns or, where one is written NAME=COLUMN, each name with its column."""
    items = _items(texts)
    named = {name.strip(): column or name for name, _, column in (item.partition("=") for item in items)}
    return named if len(named) == len(items) and any("=" in item for item in items) else items


def _role(text: str) -> tuple[str, str]:
    name, _, role = text.rpartition("=")
    if not name:
        raise GenmodelError(
            f"--role is {text!r}. Write the input's name and its role, as in --role fan=losses."
        )
    return name.strip(), role.strip().lower()


def _level_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
