"""`genmodel replay`: a log is played into a twin of a running service."""

import os
import time
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from genmodel._errors import GenmodelError, warn
from genmodel._wording import counted, listed, number
from genmodel.cli._conditions import typed_levels
from genmodel.cli._options import AsJson, option
from genmodel.cli._output import say, show, show_json
from genmodel.cli._reading_options import with_campaign_options

if TYPE_CHECKING:
    from genmodel.cli._service_client import Service

_ROWS_A_REQUEST = 1_000
_SECONDS_BETWEEN_REQUESTS = 0.1


@with_campaign_options
def replay(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A log, in any format that train reads.")],
    twin: Annotated[str, option("--twin", metavar="ID", help="The twin to play it into.")],
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME=VALUE]...", help="For a new twin, the conditions that the log lacks."),
    ] = None,
    model: Annotated[
        str | None,
        option("--model", metavar="FILE|ID", help="Create the twin, of a model file or of a stored model."),
    ] = None,
    speed: Annotated[
        float | None,
        option("--speed", metavar="FACTOR", help="1 is as fast as life; by default all at once."),
    ] = None,
    append: Annotated[
        bool, option("--append", help="Shift the log's times to follow the twin's history.")
    ] = False,
    url: Annotated[
        str, option("--url", metavar="ADDRESS", help="The service; by default http://127.0.0.1:8000.")
    ] = "http://127.0.0.1:8000",
    as_json: AsJson = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Play a log into a twin of a running service.

    Rows that the twin has already are skipped, so an interrupted replay can be run again. If the service has
    a token, set GENMODEL_TOKEN.

    \b
    Examples:
      genmodel replay run.csv --twin r1 --model model.json loading=90 composition=0.5 --speed 20
      genmodel replay tuesday.csv --twin r1 --append
    """
    from genmodel.cli._service_client import Service, content_of

    if speed is not None and not 0 < speed < float("inf"):
        raise GenmodelError(f"--speed is {speed:g}. Give a factor above 0, or leave it out.")
    content, service = content_of(log), Service(url, os.environ.get("GENMODEL_TOKEN"))
    state = service.twin(twin)
    if state is None and model is None:
        raise GenmodelError(f"The service has no twin {twin!r}. Give --model to create it.")
    if state is not None and (model or words):
        say(f"The twin {twin} exists, and keeps its model and its conditions.")
    model_id = state["model"] if state else service.model_id(str(model))
    read = service.read_log(model_id, log.name, content, reading)
    say(read["summary"])
    for warning in read["warnings"]:
        warn(warning)
    typed = {} if state else _typed(service, model_id, words)
    if logged := [name for name in typed if name not in read["lacking"]]:
        warn(f"The log gives {listed(logged)} too, and its values are used.")
    if state is None:
        start = read["start"] | {"at": typed | read["start"]["at"]}
        state = service.ask("POST", "twins", {"id": twin, "model": model_id, **start})
    if held := [f"{name} = {state['at'][name]}" for name in read["lacking"] if name not in typed]:
        warn(f"The log does not give all conditions. The twin holds {listed(held, 12)}.")
    rows = _following(read["observations"], state["time"]) if append else read["observations"]
    say(f"Watch it at {service.address}/#model/{model_id}/twin/{twin}")
    accepted = 0
    for batch in _paced(rows, speed):
        receipt = service.observe(twin, batch)
        accepted, state = accepted + receipt["accepted"], receipt["twin"]
    for warning in state["warnings"]:
        warn(warning)
    if as_json:
        return show_json({"accepted": accepted, "repeated": len(rows) - accepted, "twin": state})
    had = f", and had {len(rows) - accepted:,} already" if accepted < len(rows) else ""
    estimates = ", ".join(f"{name} {number(value)} °C" for name, value in state["temperatures"].items())
    show(
        f"{twin} took {counted(accepted, 'observation')}{had}. "
        f"At {state['time']:.15g} s it estimates {estimates}."
    )


def _typed(service: "Service", model_id: str, words: Sequence[str] | None) -> dict[str, Any]:
    levels = typed_levels(service.model(model_id), words) if words else {}
    for name, values in levels.items():
        if len(values) > 1:
            raise GenmodelError(f"{name} has {len(values)} values. A twin takes one.")
    return {name: value for name, (value,) in levels.items()}


def _following(rows: list[dict[str, Any]], newest: float | None) -> list[dict[str, Any]]:
    """The rows, beginning one of their own steps after `newest`."""
    if newest is None:
        return rows
    first = rows[0]["time"]
    step = rows[1]["time"] - first if len(rows) > 1 else 1.0
    return [row | {"time": newest + step + (row["time"] - first)} for row in rows]


def _paced(rows: list[dict[str, Any]], speed: float | None) -> Iterator[list[dict[str, Any]]]:
    """Batches of the rows, each once its time has come."""
    times, began, sent = [row["time"] for row in rows], time.monotonic(), 0
    while sent < len(rows):
        due = (
            len(rows) if speed is None else bisect_right(times, times[0] + speed * (time.monotonic() - began))
        )
        if batch := rows[sent : min(due, sent + _ROWS_A_REQUEST)]:
            yield batch
        sent += len(batch)
        if sent == due < len(rows):
            time.sleep(_SECONDS_BETWEEN_REQUESTS)
