"""The order of the checks. A fault of the data brings the symptoms of later causes, and hides them."""

from collections.abc import Callable

from genmodel._wording import listed, percent
from genmodel.model import GOOD_ERROR, Training
from genmodel.runs import Campaign
from genmodel.training.diagnosis._agreement import (
    NO_FAULT,
    TOO_FEW,
    form_cannot_follow,
    lack_of_points,
    noisy_sensor,
    repeats_disagree,
    runs_contradict,
    too_few_points,
)
from genmodel.training.diagnosis._blind_spots import TO_FIND_OUT, blind_spots
from genmodel.training.diagnosis._case import Case, outlines_of
from genmodel.training.diagnosis._power import power_not_followed, power_without_effect
from genmodel.training.diagnosis._start import early_start, late_start, not_at_rest

_UNTESTED = too_few_points("a test leaves one out, and needs three that differ")
_TOO_SHORT = (
    "Too little was logged: no later stretch could be set aside to test the model. Log for longer, with "
    "several changes of each input."
)


def diagnose(campaign: Campaign, training: Training) -> tuple[str, ...]:
    """Why the model is not good, the most likely cause first, each with what to do about it.

    What logs of ordinary operation cannot tell is said whatever the grade.
    """
    if training.grade == "good" and not campaign.named_signals:
        return ()
    outlines = outlines_of(campaign, training)
    unknown = (
        blind_spots(campaign, campaign.roles | training.roles, outlines) if campaign.named_signals else []
    )
    if training.grade == "good":
        return tuple(unknown)
    if training.error is None:
        return (*unknown, _TOO_SHORT if campaign.named_signals else _UNTESTED)
    case = Case(campaign, training, training.error, outlines)
    return tuple(_of_logs(case, unknown) if campaign.named_signals else _of_steps(case))


def more_runs_help(training: Training) -> bool:
    """Whether further step tests are worth proposing. A record of version 1 has no diagnosis."""
    if training.grade in ("good", "untested"):
        return True
    if training.diagnosis:
        return training.diagnosis[0].startswith((TOO_FEW, NO_FAULT)) or TO_FIND_OUT in training.diagnosis[0]
    return training.grade == "rough"


def _found(case: Case, *checks: Callable[[Case], str | None]) -> list[str]:
    return [text for check in checks if (text := check(case))]


def _of_steps(case: Case) -> list[str]:
    if noise := noisy_sensor(case):
        return [noise]
    start = _found(case, not_at_rest, early_start, late_start)[:1]
    if faults := start or _found(case, power_not_followed, power_without_effect)[:1]:
        return faults
    return _found(case, runs_contradict, repeats_disagree, form_cannot_follow) or lack_of_points(case)


def _of_logs(case: Case, unknown: list[str]) -> list[str]:
    if noise := noisy_sensor(case):
        return [noise, *unknown]
    return unknown or [power_not_followed(case) or _something_unlogged(case)]


def _something_unlogged(case: Case) -> str:
    errors = sorted(case.training.output_errors.items(), key=lambda item: -item[1])
    missed = [f"{name} by {percent(error)}" for name, error in errors if error > GOOD_ERROR]
    which = f" It misses {listed(missed, 3)}." if len(errors) > 1 and missed else ""
    return (
        f"The inputs explain only a part of what the temperature does in later stretches.{which} Either "
        "something acts on the object that is not logged, such as a load, a door or the sun, or those "
        "stretches go where the earlier ones did not. Name such a signal as an input, check each input's "
        "role, or add logs that cover the whole range of operation."
    )
