"""What `plan` and `compare` are told: the goal, the limits and the other conditions."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from genmodel._errors import GenmodelError
from genmodel.cli._conditions import typed_levels
from genmodel.cli._options import option

if TYPE_CHECKING:
    from genmodel.model import Model
    from genmodel.runs import Programme

ProgrammeOption = Annotated[
    str | None,
    option(
        "--programme",
        "--program",
        metavar="FILE|TEXT",
        help="A table of times and temperatures, or of segments; or text: '100 C/h to 600, hold 30 min'.",
    ),
]
Limits = Annotated[
    list[str] | None,
    option(
        "--limit",
        metavar="[INPUT=]LOW:HIGH",
        help="An input to set, and its range; by default the heater, as trained. May be repeated.",
    ),
]
InitialTemperatures = Annotated[
    list[str] | None,
    option(
        "--initial-temperature",
        metavar="[OUTPUT=]CELSIUS",
        help="At the start; by default the programme's at time 0, or 20.",
    ),
]
PowerBefore = Annotated[
    float | None,
    option(metavar="NUMBER", help="The power under which the object rests at first; 0 by default."),
]
Ambient = Annotated[
    float | None, option(metavar="CELSIUS", help="For a warm start: what it would cool to without power.")
]


def programme_file(given: str | None) -> Path | None:
    """The file that --programme names, or None where it is the text itself."""
    if given is None or "\n" in given or len(given) > 250:
        return None
    path = Path(given)
    return path if path.exists() or (len(path.suffix) > 3 and path.suffix[1:].isalpha()) else None


def given_programme(model: "Model", given: str, reading: Mapping[str, Any]) -> "Programme":
    from genmodel.reading import read_programme

    text = io.StringIO(given)
    text.name = "--programme"
    return read_programme(programme_file(given) or text, outputs=model.outputs, **reading)


def single_conditions(model: "Model", words: Sequence[str] | None) -> dict[str, Any]:
    levels = typed_levels(model, words)
    for name, values in levels.items():
        if len(values) > 1:
            hint = f" For its range, write --limit {name}=LOW:HIGH." * (name in model.inputs)
            raise GenmodelError(f"{name} has several values, but this is one run. Give one.{hint}")
    return {name: values[0] for name, values in levels.items()}


def named(flag: str, words: Sequence[str] | None, unnamed: str | None) -> dict[str | None, str]:
    """The text of each [NAME=]VALUE under its name, or under `unnamed`."""
    found: dict[str | None, str] = {}
    for word in words or ():
        name, _, text = word.rpartition("=")
        if (key := name.strip() or unnamed) in found:
            raise GenmodelError(f"{flag} is given twice{f' for {key}' * bool(key)}. Keep one.")
        found[key] = text.strip()
    return found


def temperatures(flag: str, words: Sequence[str] | None) -> Any:
    """None, one temperature in °C for all outputs, or a dict of them."""
    from genmodel.reading import parse_temperature

    found = {name: parsed(flag, parse_temperature, text) for name, text in named(flag, words, None).items()}
    if None in found and len(found) > 1:
        raise GenmodelError(f"{flag} is given with and without a name. Name the temperature in each.")
    return found.get(None, found or None)


def parsed(flag: str, parse: Any, text: str) -> float:
    try:
        return float(parse(text))
    except GenmodelError as error:
        raise GenmodelError(f"{flag}: {error}") from None
    except ValueError:
        raise GenmodelError(
            f"{flag}: {text!r:.40} is not a number. Give one, with a point for decimals."
        ) from None


def input_limits(model: "Model", words: Sequence[str] | None) -> dict[Any, Any] | None:
    """An input's name alone stands for its trained range, and an empty end for none."""
    words = [f"{word}=" if word in model.inputs else word for word in words or ()]
    limits: dict[Any, Any] = {}
    for name, text in named("--limit", words, model.inputs[0]).items():
        unit = model.conditions[name].unit if name in model.conditions else ""
        ends = [end.strip().removesuffix(unit) for end in text.split(":")]
        if text and len(ends) != 2:
            raise GenmodelError(f"--limit {text!r:.40} is no range. Write LOW:HIGH, as in {name}=0:25.")
        limits[name] = tuple(parsed("--limit", float, end) if end else None for end in ends) if text else None
    return limits or None


def starting_temperatures(model: "Model", words: Sequence[str] | None, target: Any) -> Any:
    """A table that begins at time 0 says where the run starts, if it gives every output."""
    points = getattr(target, "points", {})
    firsts = {name: float(values[0]) for name, (times, values) in points.items() if times[0] == 0}
    if words or not firsts or len(firsts) < len(model.outputs):
        return temperatures("--initial-temperature", words)
    return firsts if len(firsts) > 1 else next(iter(firsts.values()))
