"""The task that learns from the earlier part of a twin's history, and compares on the rest.

The new model is handed over as it was compared, and is not trained again on everything.
"""

from pathlib import Path

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._wording import listed, trained_range
from genmodel.model import Model, dumps, load
from genmodel.runs import Campaign
from genmodel.service._jobs._tasks import Tell, fit_to_send, progress_to
from genmodel.service._learning._comparison import compare
from genmodel.service._learning._log import HistoryLog
from genmodel.service._limits import FEWEST_READINGS_TO_LEARN
from genmodel.service._twins._past import Past
from genmodel.training import train

# Training may leave out this share of the readings, in stretches that are too short, without a word.
_NEGLIGIBLE_SHARE = 0.05


def learn_from_history(
    tell: Tell,
    twin: str,
    model_id: str,
    after: float | None,
    seen_until: float | None,
    test_share: float,
    seed: int,
) -> bytes:
    """`seen_until` is where the present model's own training ended, if it was learnt from this twin too."""
    tell(stage="Reading the history", done=0, total=1)
    present, past = load("model.json"), Past.loads(Path("history.json").read_bytes())
    onset = _onset(past) if after is None else None
    after = onset if after is None else after
    log = HistoryLog.of(present, past, after)
    split = _split(log, test_share, seen_until)
    earlier = [slice(rows.start, min(rows.stop, split)) for rows in log.stretches() if rows.start < split]
    usable = list(filter(log.is_usable, earlier))
    if not usable:
        raise GenmodelError(
            "The history has no stretch of 10 readings under steady conditions. Let the twin run longer. If "
            "a condition changes all the time, train a model that takes it as an input."
        )
    units = {name: condition.unit for name, condition in present.conditions.items()}
    campaign = Campaign(map(log.run, usable), units=units, roles=present.training.roles)
    tell(campaign=fit_to_send(str(campaign)))
    new = train(campaign, seed=seed, n_jobs=1, progress=progress_to(tell))

    tell(stage="Comparing the models", done=0, total=1)
    comparison = compare(past, log, split, present, new)
    tell(
        comparison={"model": model_id, **comparison},
        learnt_from={"twin": twin, "start": log.time[usable[0].start], "end": log.time[usable[-1].stop - 1]},
        warnings=[*_since(onset), *_left_out(log, usable, split), *_narrower(present, new)],
    )
    return dumps(new).encode()


def _onset(past: Past) -> float | None:
    """The time after which the twin has mostly disagreed, if enough readings have come since.

    The object changed then, and what went before would teach the new model the old behaviour.
    """
    read = [index for index, entry in enumerate(past.entries) if entry.readings]
    # For each reading, by how many the later ones that disagree outnumber those that do not.
    majority = np.cumsum([1 if past.disagreements[index] else -1 for index in reversed(read)])[::-1]
    first = int(majority.argmax())
    enough = min(first, majority[first]) >= FEWEST_READINGS_TO_LEARN
    return past.entries[read[first - 1]].time if enough else None


def _since(onset: float | None) -> list[str]:
    if onset is None:
        return []
    return [f"Only the history after time {onset:.15g} was used, when the twin began to disagree."]


def _split(log: HistoryLog, test_share: float, seen_until: float | None) -> int:
    """The first row of the latest stretch."""
    rows = np.flatnonzero(log.has_reading)
    split = int(rows[int((1 - test_share) * rows.size)])
    return split if seen_until is None else max(split, int(np.searchsorted(log.time, seen_until, "right")))


def _left_out(log: HistoryLog, usable: list[slice], split: int) -> list[str]:
    has_reading = log.has_reading
    share = 1 - sum(has_reading[rows].sum() for rows in usable) / has_reading[:split].sum()
    if share <= _NEGLIGIBLE_SHARE:
        return []
    return [f"{100 * share:.0f} % of the earlier readings lie in stretches too short to learn from."]


def _narrower(present: Model, new: Model) -> list[str]:
    """The history may cover much less than the runs behind the present model did."""
    lost = [
        f"{name} {trained_range(ours)} (the present model: {trained_range(theirs)})"
        for name, ours in new.conditions.items()
        for theirs in [present.conditions[name]]
        if len(ours.categories) < len(theirs.categories)
        or ours.high - ours.low < (theirs.high - theirs.low) / 2
    ]
    return [f"The new model knows only what the history covers: {listed(lost)}."] if lost else []
