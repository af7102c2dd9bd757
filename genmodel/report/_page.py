"""The report: one HTML file that needs no network and runs no script."""

import os
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from genmodel._files import write_atomically
from genmodel._version import __version__
from genmodel._wording import counted, number, percent, shortened, unbroken
from genmodel.model import GOOD_ERROR, Model, is_from_logs
from genmodel.report._facts import expected_degrees, operating_points, runs_and_suspects
from genmodel.report._map_sections import parameters_section
from genmodel.report._markup import Markup, joined, tag
from genmodel.report._rules_section import rules_section
from genmodel.report._runs_section import runs_section
from genmodel.report._shares_section import shares_section
from genmodel.report._verdict import Verdict, verdict

if TYPE_CHECKING:
    from genmodel.training import Evaluation

_MOST_WARNINGS = 10
_LONGEST_WARNING = 600
_LONGEST_PARAGRAPH = 6000
_MEANINGS = {
    "good": f"error up to {percent(GOOD_ERROR)}",
    "rough": "for estimates only",
    "unusable": "do not rely on it",
    "untested": "nothing was left out",
}
# The policy is a second guard behind escaping: the browser would run and fetch nothing even if told to.
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)


def report_html(model: Model, *, evaluation: "Evaluation | None" = None, title: str | None = None) -> str:
    """The report on `model` as a page of HTML.

    It shows the training runs against their left-out predictions, or the runs of `evaluation` where that is
    given. Of a large campaign it shows a selection, so it stays below a megabyte.
    """
    words = verdict(model, evaluation=evaluation)
    kind = "Training report" if evaluation is None else "Evaluation report"
    sections = {
        "runs": ("Runs and their predictions", runs_section(model, evaluation)),
        "parameters": ("Parameters over the conditions", parameters_section(model)),
        "rules": ("Rules and memberships", rules_section(model)),
        "families": ("Forms and families of map", shares_section(model)),
    }
    opening = tag(
        "section",
        tag("p", unbroken(words.headline), class_="headline"),
        tag("div", _tiles(model, evaluation, words), class_="tiles"),
        tag(
            "dl",
            ([tag("dt", label), tag("dd", _prose(text))] for label, text in words.paragraphs().items()),
            _warnings((evaluation or model.training).warnings),
        ),
        id="verdict",
        class_=words.grade,
        aria_label="Verdict",
    )
    name = shortened(str(title)) if title else f"Model over {shortened(', '.join(model.conditions))}"
    body = tag(
        "body",
        tag("header", tag("p", f"genmodel · {kind}", class_="kind"), tag("h1", name)),
        tag(
            "main",
            opening,
            tag("nav", (tag("a", heading, href=f"#{key}") for key, (heading, _) in sections.items())),
            (
                tag("section", tag("h2", heading), content, id=key)
                for key, (heading, content) in sections.items()
            ),
        ),
        tag("footer", _settings(model)),
    )
    style = Markup(resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", f"{name} · {kind}"), tag("style", style))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def write_report(
    model: Model,
    path: str | os.PathLike[str],
    *,
    evaluation: "Evaluation | None" = None,
    title: str | None = None,
) -> Path:
    """Write `report_html` to `path`, atomically.

    Examples:
        >>> import genmodel
        >>> from genmodel.report import write_report
        >>> model = genmodel.load("artifacts/reactor.json")
        >>> write_report(model, "report.html", title="Reactor").name
        'report.html'
    """
    return write_atomically(path, report_html(model, evaluation=evaluation, title=title))


def _prose(text: str) -> list[object]:
    """What stands between backticks is a command or the name of a column."""
    pieces = unbroken(text[:_LONGEST_PARAGRAPH]).split("`")
    return [tag("code", piece) if index % 2 else piece for index, piece in enumerate(pieces)]


def _warnings(messages: Sequence[str]) -> list[Markup]:
    """Whoever opens the report may never have seen the terminal."""
    shown = [text[:_LONGEST_WARNING] for text in messages[:_MOST_WARNINGS]]
    if len(messages) > len(shown):
        shown.append(f"There are {len(messages) - len(shown):,} more.")
    return [tag("dt", "Warnings"), tag("dd", (tag("div", _prose(text)) for text in shown))] if shown else []


def _tiles(model: Model, evaluation: "Evaluation | None", words: Verdict) -> Markup:
    found, (runs, suspects) = evaluation or model.training, runs_and_suspects(model, evaluation)
    if evaluation is None:
        degrees, origin = expected_degrees(model), f"at {counted(operating_points(model), 'operating point')}"
        origin = "of ordinary operation" if is_from_logs(model) else origin
    else:
        degrees = float(np.mean([run.rms for run in runs]))
        origin = f"{sum(not run.trained_on for run in runs):,} new to the model"

    def tile(label: str, value: str, note: str, *, alarm: bool = False) -> Markup:
        return tag(
            "div", tag("span", label), tag("b", value), tag("small", note), class_="bad" if alarm else None
        )

    return joined(
        tile("Grade", words.grade, _MEANINGS[words.grade], alarm=words.grade == "unusable"),
        tile(
            "Expected error" if evaluation is None else "Error",
            "unknown" if found.error is None else percent(found.error),
            f"of the span; {number(degrees, 2)} °C off" if degrees else "of the span",
        ),
        tile(
            "Inside the 90 % band",
            "untested" if found.coverage is None else f"{found.coverage:.0f} %",
            "" if found.band is None else f"band of ±{percent(found.band)}",
        ),
        tile("Logs" if is_from_logs(model) else "Runs", f"{len(runs):,}", origin),
        # One run has no others to contradict. Among runs that are all missed, a count of 0 would reassure.
        None
        if (words.grade == "unusable" or len(runs) == 1) and not (suspects or found.skipped)
        else tile(
            "Suspect runs",
            f"{len(suspects):,}",
            f"and {len(found.skipped):,} not used" if found.skipped else "at odds with the rest",
            alarm=bool(suspects or found.skipped),
        ),
    )


def _settings(model: Model) -> str:
    training = model.training
    folds = f", {training.folds} folds" if training.folds else ""
    return (
        "An error is the RMS deviation of a run, in percent of its span: the range of its temperature. "
        f"Trained with the form {training.form}, the map {training.map}, the method {training.method}, "
        f"seed {training.seed}{folds}. Written by genmodel {__version__}."
    )
