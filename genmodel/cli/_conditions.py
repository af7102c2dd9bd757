"""Conditions as they are typed (power=17) or listed in a table."""

import itertools
import math
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from genmodel._errors import GenmodelError, GenmodelWarning, did_you_mean, warn

if TYPE_CHECKING:
    from genmodel.maps import Condition
    from genmodel.model import Model

MAX_POINTS = 1_000_000
_USUAL_LEVELS = 5
_MOST_LEVELS = 1000
_OPTIONS = ("power_before", "ambient", "initial_temperature", "history", "duration", "interval")


def typed_levels(model: "Model", words: Sequence[str] | None) -> dict[str, list[Any]]:
    """The values that NAME=VALUE words give to each condition, under the model's spelling of its name."""
    levels: dict[str, list[Any]] = {}
    for word in words or ():
        condition, text = _split(model, word)
        if condition.categories:
            every = text == "all" and text not in map(str.casefold, condition.categories)
            values: list[Any] = list(condition.categories) if every else [text]
        elif text == "all":
            values = spread_levels(word, condition.low, condition.high, _USUAL_LEVELS)
        else:
            values = _numbers(word, text, condition)
        levels[condition.name] = list(dict.fromkeys(levels.get(condition.name, []) + values))
    return levels


def _split(model: "Model", word: str) -> tuple["Condition", str]:
    known = model.conditions
    # A name may itself hold an equals sign, so every cut is tried.
    cuts = [(word[:at].strip(), word[at + 1 :].strip()) for at, letter in enumerate(word) if letter == "="]
    if not cuts or not cuts[0][0]:
        raise GenmodelError(
            f"{word!r} is no condition. Write name=value without spaces, such as {_example(model)}."
            + " A file needs its option, --table or --profile." * bool(Path(word).suffix[1:].isalpha())
        )
    spellings = {_folded(name): condition for name, condition in known.items()}
    for name, text in cuts:
        if condition := known.get(name) or spellings.get(_folded(name)):
            return condition, text
    name = cuts[0][0]
    hint = did_you_mean(name, known)
    if name.casefold().replace("-", "_") in _OPTIONS:
        hint = f" Give it as the option --{name.casefold().replace('_', '-')}."
    raise GenmodelError(f"Unknown condition {name!r}: the model takes {', '.join(known)}.{hint}")


def _folded(name: str) -> str:
    """An underscore may stand for a space, which spares the shell's quotes."""
    return " ".join(name.replace("_", " ").split()).casefold()


def _numbers(word: str, text: str, condition: "Condition") -> list[float]:
    parts = [part.strip().removesuffix(condition.unit).replace("−", "-") for part in text.split(":")]
    try:
        ends, counts = [float(part) for part in parts[:2]], [int(part) for part in parts[2:]]
    except ValueError:
        ends, counts = [math.nan], []
    if not all(map(math.isfinite, ends)) or len(counts) > 1:
        unit = f" in {condition.unit}" if condition.unit else ""
        raise GenmodelError(
            f"{word!r}: {condition.name} takes a finite number{unit}, with a point as its decimal mark. "
            "For several values write LOW:HIGH, LOW:HIGH:COUNT or all, or repeat the name."
        )
    return ends if len(ends) == 1 else spread_levels(word, ends[0], ends[1], (*counts, _USUAL_LEVELS)[0])


def spread_levels(word: str, low: float, high: float, count: int) -> list[float]:
    if low > high or not 2 <= count <= _MOST_LEVELS:
        raise GenmodelError(f"{word!r}: put the low end first, and ask for 2 to {_MOST_LEVELS:,} levels.")
    inner = (low + (high - low) * index / (count - 1) for index in range(1, count - 1))
    return [low, *(float(f"{level:.12g}") for level in inner if low < high), high]


def _example(model: "Model") -> str:
    return " ".join(
        f"{name}={c.categories[0] if c.categories else format((c.low + c.high) / 2, '.3g')}"
        for name, c in model.conditions.items()
        if c.varies or name == model.inputs[0]
    )


def read_schedule(model: "Model", file: Path, reading: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The times of a profile, and the model's conditions that it gives."""
    from genmodel.reading import read_profile

    times, columns = read_profile(file, **_reader_keywords(model), **reading)
    return times, _usable(model, file, columns, ())


def read_history(model: "Model", file: Path, reading: Mapping[str, Any]) -> Any:
    """The time, the inputs and the outputs, and any other numeric condition that the log has."""
    from genmodel.reading import read_signals

    numeric = [name for name, c in model.conditions.items() if not c.categories]
    optional, units = numeric[len(model.inputs) :], _reader_keywords(model)["units"]
    try:
        return read_signals(file, numeric, model.outputs, optional=optional, units=units, **reading)
    except GenmodelError as error:
        # The reader's remedy is an option of `train`. Here the model fixes the names.
        cause = re.sub(
            r", which \w+puts= \S+ asks for| Name another column with \w+puts= \S+", "", str(error)
        )
        needed = ", ".join(["time", *model.inputs, *model.outputs])
        raise GenmodelError(
            cause + f" A history needs the columns {needed}." * (cause != str(error))
        ) from None


def start_after(
    history: Any, profile: Path, schedule: Mapping[str, Any], reading: Mapping[str, Any]
) -> float:
    """What to add to a profile's times to put them on the history's clock.

    Where only the history has time stamps, the profile counts from its end.
    """
    from genmodel.reading import read_signals

    numeric = [name for name, values in schedule.items() if values.dtype.kind == "f"]
    with warnings.catch_warnings():
        # They were issued when the profile was first read.
        warnings.simplefilter("ignore", GenmodelWarning)
        origin = read_signals(profile, numeric[:1], **reading).origin if numeric and history.origin else 0.0
    return round(origin - history.origin, 6) if origin else history["time"][-1] * bool(history.origin)


def typed_temperatures(model: "Model", words: Sequence[str] | None) -> float | dict[str, float] | None:
    """What --initial-temperature was given: a number, or NAME=CELSIUS for each output."""
    from genmodel.model import position_of

    found: dict[str, float] = {}
    for word in words or ():
        name, _, text = word.rpartition("=")
        try:
            value = float(text.replace("−", "-"))
        except ValueError:
            raise GenmodelError(
                f"--initial-temperature is {word!r}. Give a number in °C, or NAME=NUMBER for each one."
            ) from None
        spelt = {_folded(output): output for output in model.outputs}.get(_folded(name), name)
        found[name and model.outputs[position_of(spelt, model.outputs, "output")]] = value
    if "" in found and len(found) > 1:
        raise GenmodelError("--initial-temperature is given with a name and without. Name each temperature.")
    return found.get("", found or None)


def _read_table(
    model: "Model", file: Path, reading: Mapping[str, Any], extras: Sequence[str]
) -> dict[str, Any]:
    import numpy as np

    from genmodel.reading import read_conditions

    keywords = _reader_keywords(model)
    if "initial_temperature" in extras and "initial temperature" not in map(_folded, model.conditions):
        keywords["units"]["initial_temperature"] = "°C"
    columns = _usable(model, file, read_conditions(file, **keywords, **reading), extras)
    for name in [name for name in extras if name in columns and columns[name].dtype.kind == "f"]:
        if np.isnan(columns[name]).all():
            del columns[name]
        elif np.isnan(columns[name]).any():
            raise GenmodelError(
                f"{file}: {name} is empty in some rows. Fill it in, or split the table in two."
            )
    return columns


def _usable(model: "Model", file: Path, columns: Mapping[str, Any], extras: Sequence[str]) -> dict[str, Any]:
    known = model.conditions
    if not any(name in known for name in columns):
        raise GenmodelError(
            f"{file} has the columns {', '.join(columns)}, and the model takes {', '.join(known)}. "
            "Head the columns with those names."
        )
    for name in columns:
        if name not in known and name not in extras:
            warn(
                f"{file}: the column {name!r} is no condition of the model, and is not used."
                + did_you_mean(name, [other for other in [*known, *extras] if other not in columns])
            )
    return {name: columns[name] for name in [*known, *extras] if name in columns}


def _reader_keywords(model: "Model") -> dict[str, Any]:
    """What lets the readers spell and convert columns as the model needs them."""
    conditions = model.conditions.values()
    return {
        "names": [c.name for c in conditions],
        "categories": [c.name for c in conditions if c.categories],
        "units": {c.name: c.unit for c in conditions if c.unit},
    }


def operating_points(
    model: "Model",
    words: Sequence[str] | None,
    table: Path | None,
    reading: Mapping[str, Any],
    start: Mapping[str, Any],
    *,
    elsewhere: Sequence[str] = (),
) -> tuple[dict[str, Any], int]:
    """Each row of `table` with each combination of the typed values: equally long arrays, and their length.

    `start` holds the command's options, such as power_before, that a column of the table may give instead.
    The conditions `elsewhere` come from a profile, and must be neither given here nor missed.
    """
    import numpy as np

    levels = typed_levels(model, words)
    columns = {} if table is None else _read_table(model, table, reading, list(start))
    for name, value in start.items():
        if value is not None and name in columns:
            raise GenmodelError(
                f"Both --{name.replace('_', '-')} and {table} give {name}. Give it in one place."
            )
    sources = {"the command line": levels, str(table): columns, "the profile": elsewhere}
    for (one, names), (other, others) in itertools.combinations(sources.items(), 2):
        if twice := [name for name in names if name in others]:
            raise GenmodelError(f"Both {one} and {other} give {twice[0]!r}. Give it in one place.")
    needed = [c for c in model.conditions.values() if c.varies or c.name == model.inputs[0]]
    if missing := [c for c in needed if not any(c.name in names for names in sources.values())]:
        raise GenmodelError(
            f"No value for {', '.join(c.name for c in missing)}. The model was trained on "
            f"{'; '.join(map(str, missing))}. Write the conditions as in {_example(model)}."
        )
    sizes = [len(next(iter(columns.values()), [None])), *map(len, levels.values())]
    if (count := math.prod(sizes)) > MAX_POINTS:
        raise GenmodelError(f"That makes {count:,} operating points. Ask for at most {MAX_POINTS:,}.")
    rows, *choices = np.unravel_index(np.arange(count), sizes)
    points = {name: np.asarray(values)[rows] for name, values in columns.items()}
    points |= {name: np.array(levels[name])[chosen] for name, chosen in zip(levels, choices, strict=True)}
    return {name: points[name] for name in [*model.conditions, *points] if name in points}, count


def heading(model: "Model", name: str) -> str:
    """The header of a condition's column, which the readers take back."""
    unit = model.conditions[name].unit if name in model.conditions else ""
    return f"{name} ({unit})" if unit else name


def beside(conditions: Mapping[str, Any], results: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of columns in one table. A condition that is called like a result gives way."""
    renamed = {f"{name} condition" if name in results else name: v for name, v in conditions.items()}
    return {**renamed, **results}
