"""Training on logs of ordinary operation: any signals, and no rest at the start. Only the balance can."""

import numpy as np

from genmodel._errors import GenmodelError
from genmodel._wording import listed
from genmodel.forms import Mixture
from genmodel.forms.balance import Balance
from genmodel.maps import describe
from genmodel.model import TrainedRun, Training
from genmodel.runs import Campaign
from genmodel.training._findings import run_warnings
from genmodel.training._folds import folds_of_logs
from genmodel.training._lesson import Choices, Lesson, checked_space
from genmodel.training._logged import logged_operation, temperature_range
from genmodel.training._weighing import weighed
from genmodel.training._workers import Progress, Workers
from genmodel.training.balance import spaces_of
from genmodel.training.lag import JOINT_METHOD


def train_on_logs(
    campaign: Campaign, choices: Choices, workers: Workers, progress: Progress
) -> tuple[Mixture, Training]:
    if choices.form == "lag" or choices.method != JOINT_METHOD:
        asked = 'form "lag"' if choices.form == "lag" else f"method {choices.method!r}"
        raise GenmodelError(
            f"{campaign.source or 'The campaign'}: the {asked} needs runs that begin at rest, with one power "
            f"and one temperature, and this is ordinary operation ({listed(campaign.inputs)} → "
            f"{listed(campaign.outputs)}). Leave it out, or list step tests in a table of runs."
        )
    logs = [logged_operation(run, campaign.inputs, campaign.outputs) for run in campaign.runs]
    texts = [name for name, value in logs[0].conditions.items() if isinstance(value, str)]
    lesson = Lesson(
        runs=logs,
        identified=[],
        inputs=campaign.inputs,
        outputs=campaign.outputs,
        units=campaign.units,
        roles=campaign.roles,
        categories={name: describe(name, [str(log.conditions[name]) for log in logs]) for name in texts},
        sign=0.0,
        choices=choices,
    )
    space = checked_space([condition for part in spaces_of(lesson) for condition in part.conditions])
    weighing = weighed(["balance"], lesson, folds_of_logs(logs), space, workers, progress, {}, {})
    fitted = weighing.fitted["balance"]
    assert isinstance(fitted.form, Balance)
    network = fitted.form.network
    mixture = Mixture(
        space=space,
        inputs=lesson.inputs,
        outputs=lesson.outputs,
        parts=weighing.parts,
        noise=tuple(network.noise.tolist()),
        band_factor=weighing.factor,
        temperature_range=temperature_range(logs),
    )
    rules = fitted.form.rules()[0].rules
    nominal = {name: float(value) for name, value in vars(rules[len(rules) // 2].parameters).items()}
    own = [
        TrainedRun(
            name=run.name,
            conditions=dict(zip(lesson.inputs, np.mean(log.inputs, axis=1).tolist(), strict=True))
            | run.conditions,
            own_error=float(own_error),
            **nominal,  # type: ignore[arg-type]
        )
        for run, log, own_error in zip(campaign.runs, logs, fitted.own_errors, strict=True)
    ]
    roles = dict(zip(lesson.inputs, network.roles, strict=True))
    training = weighing.training(lesson, own, roles=roles, skipped=campaign.skipped)
    messages = (*run_warnings(training.runs, campaign.runs), *training.warnings)
    return mixture, training.model_copy(update={"warnings": messages})
