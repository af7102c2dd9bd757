"""How one campaign of a job went."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Result:
    """What became of one campaign.

    Attributes:
        status: "trained"; "current" where nothing has changed since its outputs were written; "rejected" by
            the gate; or "failed". After the last two, the previous outputs are still in place.
        reason: why it was rejected or failed.
        grade, diagnosis: the model's, as in `Model.training`. The grade is None where training failed.
        runs: how many the model learnt from.
        identified, cached: how many curves were identified now, and how many came from the cache.
        error: the cross-validated error in percent of the span, or None where there is none.
        files: each output's path by its kind: "model", "report", "identifications" or "card".
        notes: what was understood on reading the campaign.
    """

    name: str
    status: Literal["trained", "current", "rejected", "failed"]
    reason: str = ""
    grade: str | None = None
    diagnosis: tuple[str, ...] = ()
    runs: int | None = None
    identified: int = 0
    cached: int = 0
    error: float | None = None
    files: dict[str, Path] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
