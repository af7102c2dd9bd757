"""The task that trains a model on uploaded files."""

from pathlib import Path
from typing import Any

from genmodel.model import dumps
from genmodel.reading import read_campaign
from genmodel.service._jobs._tasks import Tell, collected_warnings, fit_to_send, progress_to
from genmodel.training import train


def train_on_upload(tell: Tell, table: str | list[str], reading: dict[str, Any], **settings: Any) -> bytes:
    """`settings` are keywords of `train`."""
    tell(stage="Reading the files", done=0, total=1)
    with collected_warnings() as warnings:
        campaign = read_campaign(table, confine_to=Path(), **reading)
    tell(campaign=fit_to_send(str(campaign)), warnings=warnings)
    return dumps(train(campaign, **settings, n_jobs=1, progress=progress_to(tell))).encode()
