"""Writing a first runs.csv into a folder of logs."""

from pathlib import Path
from typing import Any

from genmodel._errors import GenmodelError
from genmodel._files import write_atomically
from genmodel._wording import counted, listed
from genmodel.cli._output import say

_CAMPAIGN_ONLY = ("run", "conditions", "ignore", "categories", "skip_missing", "strict")
_MOST_QUESTIONS = 3
_SIGNALS = ("inputs", "outputs", "roles")


def draft_if_missing(folder: Path, reading: dict[str, Any]) -> None:
    """Write the table unless the folder has one. Stop where the user must fill it in before training."""
    from genmodel.reading import TABLE_NAMES, describe_folder, draft_runs, runs_csv

    if any((folder / name).exists() for name in TABLE_NAMES):
        return
    options = {name: value for name, value in reading.items() if name not in (*_CAMPAIGN_ONLY, *_SIGNALS)}
    has_signals = bool(reading.keys() & {*_SIGNALS}) or isinstance(options.get("ambient"), str)
    if has_signals:
        options.pop("ambient", None)
    logs, others = describe_folder(folder, **options)
    rows = draft_runs(
        logs, has_power=not has_signals and not isinstance(options.get("power"), float), asks=not has_signals
    )
    table = write_atomically(folder / TABLE_NAMES[0], runs_csv(rows))
    say(f"Wrote {table} for {counted(len(rows), 'log')}, with the columns {', '.join(rows[0])}.")
    if others:
        say(f"Not taken for logs: {listed(others)}.")
    empty = [
        name
        for name in rows[0]
        if name not in ("notes", "from_time") and any(row[name] is None for row in rows)
    ]
    tasks = [f"fill in {listed(empty)} where needed"] * bool(empty)
    tasks += ["check the cuts proposed in from_time"] * ("from_time" in rows[0])
    if not tasks:
        say("If the runs differ in anything else, add a column for it and train again.")
        return
    asked = "" if has_signals else _questions(logs)
    raise GenmodelError(
        f"{folder}: was a folder without a runs.csv, so one was drafted. In {table}, {', '.join(tasks)}, "
        "and add a column for anything else that differs between the runs. Then run this "
        f"again.{asked}"
    )


def _questions(logs: list[dict[str, Any]]) -> str:
    """List the first few different questions, each naming the column of the table that answers it."""
    from genmodel.reading import question_for_a_table

    asked: dict[str, str] = {}
    for log in logs:
        for question in log["questions"]:
            text = question_for_a_table(question)
            asked.setdefault(text, f"\n{log['name']}: {text}{question['values']}")
    return "".join(list(asked.values())[:_MOST_QUESTIONS])
