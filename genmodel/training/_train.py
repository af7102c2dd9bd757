"""From a campaign to a model."""

from collections.abc import Sequence
from numbers import Integral

from genmodel._errors import GenmodelError, did_you_mean, warn
from genmodel.forms import FORMS
from genmodel.identification import METHODS, Fit
from genmodel.maps import FAMILIES
from genmodel.model import Model, unusable_warning
from genmodel.runs import Campaign
from genmodel.training._from_logs import train_on_logs
from genmodel.training._from_steps import train_on_steps
from genmodel.training._identify_runs import identify_runs
from genmodel.training._lesson import Choices
from genmodel.training._workers import Progress, Workers, local_workers, on_one_thread, progress_display
from genmodel.training.diagnosis import diagnose
from genmodel.training.lag import JOINT_METHOD

MAPS = ("auto", *FAMILIES)


def train(
    campaign: Campaign,
    map: str = "auto",
    *,
    form: str | None = None,
    seed: int = 0,
    method: str = JOINT_METHOD,
    n_jobs: int | None = None,
    progress: bool | Progress | None = None,
) -> Model:
    """Learn one model from all runs of `campaign`. Warnings are issued as `GenmodelWarning`.

    Args:
        map: "auto" blends the families; or one of "fuzzy", "mamdani", "neural", "gp" and "linear".
        form: "lag" for K·exp(−τs)/(Ts+1)^n, "balance" for a heat balance, or "auto" to weigh both by runs
            that were left out. By default "auto", or "lag" where `map` or `method` is chosen. Logs of
            ordinary operation always get the balance.
        seed: the same seed and campaign give the same model.
        method: how each curve is identified. With the default, the lag chain's map is then fitted to the
            curves themselves; with any other, to that method's K, T, τ and n.
        n_jobs: processes to use. By default all cores, where the work repays starting them.
        progress: whether to show a bar (by default on a terminal), or a function of (stage, done, total).

    Examples:
        The default, `genmodel.train(campaign)`, weighs both forms. This is the quickest choice:

        >>> import genmodel
        >>> campaign = genmodel.read_campaign("data/reactor/runs.csv")
        >>> model = genmodel.train(campaign, form="lag", map="linear")
        >>> model.training.grade
        'good'
    """
    if not isinstance(campaign, Campaign):
        raise GenmodelError(
            f"train takes a Campaign, not {type(campaign).__name__}. Use read_campaign first."
        )
    check_settings(map, method, seed, n_jobs, form)
    workers = local_workers(n_jobs)
    with progress_display(progress) as report:
        outcomes = [] if campaign.named_signals else identify_runs(campaign.runs, method, workers, report)
        model = train_identified(campaign, outcomes, map, method, seed, workers, report, form)
    for message in filter(None, [*model.training.warnings, unusable_warning(model.training)]):
        warn(message)
    return model


def check_settings(
    map: str, method: str, seed: int, n_jobs: int | None = None, form: str | None = None
) -> None:
    named = (
        ("map", map, MAPS),
        ("method", method, tuple(METHODS)),
        ("form", "auto" if form is None else form, ("auto", *FORMS)),
    )
    for name, value, choices in named:
        if value not in choices:
            raise GenmodelError(
                f"Unknown {name} {value!r}. Choose from {', '.join(choices)}.{did_you_mean(value, choices)}"
            )
    if not isinstance(seed, Integral) or not 0 <= seed < 2**63:
        raise GenmodelError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0 or abs(n_jobs) > 1024):
        raise GenmodelError(f"The number of jobs is {n_jobs!r}. Give 1 to 1024, or -1 for all cores.")


def train_identified(
    campaign: Campaign,
    outcomes: Sequence[Fit | str],
    map: str,
    method: str,
    seed: int,
    workers: Workers,
    progress: Progress,
    form: str | None = None,
) -> Model:
    """Train from each run's fit, or its reason for having none; logs need neither. No warnings are issued."""
    if form is None:
        released = (map, method) != ("auto", JOINT_METHOD) and not campaign.named_signals
        form = "lag" if released else "auto"
    choices = Choices(form, map, method, int(seed))
    if campaign.named_signals:
        mixture, training = on_one_thread(train_on_logs, campaign, choices, workers, progress)
    else:
        mixture, training = on_one_thread(train_on_steps, campaign, outcomes, choices, workers, progress)
    position = {run.name: index for index, run in enumerate(campaign.runs)}
    training = training.model_copy(
        update={"runs": tuple(sorted(training.runs, key=lambda run: position[run.name]))}
    )
    return Model(mixture, training.model_copy(update={"diagnosis": diagnose(campaign, training)}))
