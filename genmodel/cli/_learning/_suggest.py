"""`genmodel suggest`: which runs to make next."""

from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from genmodel._errors import GenmodelError
from genmodel.cli._conditions import typed_levels
from genmodel.cli._destinations import check_outputs, check_table_output
from genmodel.cli._options import AsCsv, AsJson, option, output_option
from genmodel.cli._output import say, show, show_csv, show_json, show_paragraph, show_table, write_csv

if TYPE_CHECKING:
    from genmodel.training import Suggestions

_NEXT_RUNS = 3
_FIRST_RUNS_A_CONDITION = 4


def suggest(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[MODEL] [NAME=RANGE]...",
            help="A model file, and ranges as LOW:HIGH. Where only some values can be set, repeat the name.",
        ),
    ] = None,
    runs: Annotated[
        int | None,
        option("--runs", metavar="COUNT", help="3 with a model, else 4 for each condition."),
    ] = None,
    output: Annotated[
        Path | None, output_option("Write the runs as a table in the form of runs.csv.")
    ] = None,
    force: Annotated[bool, option("--force", help="Replace that table if it exists.")] = False,
    seed: Annotated[int, option("--seed", metavar="NUMBER", help="The same seed gives the same runs.")] = 0,
    as_json: AsJson = False,
    as_csv: AsCsv = False,
) -> None:
    """Propose the next runs, or a first design.

    With a model, these are the runs that would cut its uncertainty most, and ranges take the place of the
    trained ones. Without a model, the runs are spread over the ranges.

    \b
    Examples:
      genmodel suggest model.json
      genmodel suggest model.json power=10:30 composition=0.5 --runs 5 -o next.csv
      genmodel suggest "power (kW)=10:25" loading=20:100 fluid=water fluid=oil -o runs.csv
    """
    import genmodel

    typed = list(arguments or [])
    if not typed:
        raise GenmodelError(
            "Give a model file, or ranges for a first design, such as power=10:25 loading=20:100."
        )
    files = [text for text in typed if "=" not in text or text.casefold().endswith(".json")]
    if len(files) > 1:
        raise GenmodelError(f"{files[1]!r} is no range. Write it as power=10:25, without spaces.")
    check_table_output(output, as_json=as_json, as_csv=as_csv)
    check_outputs({"--output": output}, map(Path, files))
    if output and output.is_file() and not force:
        raise GenmodelError(f"{output} already exists. Choose another name, or replace it with --force.")
    model = genmodel.load(files[0]) if files else None
    words = [text for text in typed if text not in files]
    ranges = _ranges(words, model or _stand_in(words))
    if model is None:
        free = sum(len(values) > 1 for values in ranges.values())
        first = max(_FIRST_RUNS_A_CONDITION * free, *map(len, ranges.values()))
        found = genmodel.suggest(ranges, first if runs is None else runs, seed=seed)
    else:
        found = genmodel.suggest(model, _NEXT_RUNS if runs is None else runs, ranges=ranges, seed=seed)
    if output:
        write_csv(found.to_columns(), output)
    if as_json:
        show_json(found.to_dict())
    elif as_csv:
        show_csv(found.to_columns())
    else:
        _show(found, with_figures=model is not None and model.training.grade != "unusable")
    if output:
        then = "add the rows to your runs.csv, matching the columns by name" if model else "train on it"
        say(f"Save each run's log under the name in the column 'file', and {then}.")


def _ranges(words: list[str], model: Any) -> dict[str, Any]:
    """LOW:HIGH is a range; anything else is read as the other commands read it, as a set of levels."""
    spans: dict[str, tuple[float, float]] = {}
    levels: dict[str, set[Any]] = {}
    for word in words:
        ((name, values),) = typed_levels(model, [word]).items()
        text = word.rpartition("=")[2].strip()
        is_span = not model.conditions[name].categories and (text.count(":") == 1 or text == "all")
        if name in spans or (is_span and name in levels):
            raise GenmodelError(
                f"{name} has a range and another value. Give LOW:HIGH once, or single values."
            )
        own = levels.setdefault(name, set())
        own.update(values)
        if is_span:
            spans[name] = min(own), max(own)
    return {name: spans.get(name, own) for name, own in levels.items()}


def _stand_in(words: list[str]) -> SimpleNamespace:
    """In a model's place, the conditions that `words` name. One whose value begins like a word is text."""
    from genmodel.maps import Condition

    conditions: dict[str, Condition] = {}
    for word in words:
        name, _, text = (part.strip() for part in word.partition("="))
        worded = text[:1].isalpha()
        if worded and ("," in text or text == "all"):
            raise GenmodelError(
                f"{word!r}: list categories by repeating the name, as in fluid=water fluid=oil."
            )
        conditions.setdefault(name.casefold(), Condition(name=name, categories=(text,) * worded))
    named = {condition.name: condition for condition in conditions.values()}
    return SimpleNamespace(conditions=named, inputs=tuple(named)[:1])


def _show(found: "Suggestions", *, with_figures: bool) -> None:
    header = [
        "run",
        *(f"{name} ({found.units[name]})" if name in found.units else name for name in found.runs[0]),
    ]
    rows: list[list[Any]] = [
        [number, *map(_ExactNumber.of, run.values())] for number, run in enumerate(found.runs, 1)
    ]
    after = [round(value, 2) for value in found.uncertainty_after or () if with_figures]
    for title, figures in {"settles in (s)": found.durations, "uncertainty after (%)": after}.items():
        if figures:
            header.append(title)
            rows = [[*row, figure] for row, figure in zip(rows, figures, strict=True)]
    show_table(header, rows)
    show()
    if found.power_before:
        show(f"Start each run from rest at power {found.power_before:g}.")
    show_paragraph(found.outlook)


class _ExactNumber(float):
    """A number that the table prints with all its digits, because it is to be set on the rig."""

    def __format__(self, _: str) -> str:
        return f"{float(self):.12g}"

    @classmethod
    def of(cls, value: float | str) -> float | str:
        return value if isinstance(value, str) else cls(value)
