"""One campaign's way through a job, before and after its model is built."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, replace

from genmodel._errors import GenmodelError, GenmodelWarning
from genmodel.jobs._build import Materials, Products
from genmodel.jobs._cache import Cache
from genmodel.jobs._card import all_warnings, provenance
from genmodel.jobs._fingerprint import digest, file_digest, run_digest, text_digest
from genmodel.jobs._identify import identify_with_cache
from genmodel.jobs._job import Order, ResolvedJob, canonical
from genmodel.jobs._publish import check_writable, publish
from genmodel.jobs._result import Result
from genmodel.model import Training, load
from genmodel.reading import Campaign, Run, read_campaign
from genmodel.training import Progress, Workers


@dataclass(frozen=True)
class Prepared:
    """A campaign that is read and identified. `key` is where the cache notes that its outputs are written."""

    materials: Materials
    key: str
    so_far: Result


def prepare(
    job: ResolvedJob, order: Order, cache: Cache, workers: Workers, progress: Progress
) -> Prepared | Result:
    """Read and identify a campaign, or find that its outputs are current."""
    progress("Reading", 0, 1)
    campaign, result = _read(job, order)
    origin = provenance(order, campaign)
    key = _key(order, campaign, origin)
    written = cache.get(key)
    if written and written == _on_disk(order):
        _clear_rejected(order)
        result = replace(result, status="current", cached=len(_to_identify(campaign)), files=order.files)
        return _with_findings(result, load(order.files["model"]).training)
    check_writable(order.files.values())
    runs = _to_identify(campaign)
    outcomes, fresh = identify_with_cache(runs, order.settings.method, cache, workers, progress)
    result = replace(result, identified=fresh, cached=len(runs) - fresh)
    return Prepared(Materials(order, campaign, outcomes, origin, result.warnings), key, result)


def conclude(prepared: Prepared, products: Products, cache: Cache) -> Result:
    """Write the outputs or, where the gate rejects the model, the evidence beside the previous ones."""
    order, result = prepared.materials.order, _with_findings(prepared.so_far, products.training)
    if products.rejection:
        publish(order.rejected_files, products.texts)
        model = order.files["model"]
        kept = f"{model} stays as it was." if model.exists() else "No model was written."
        reason = f"{products.rejection} {kept}"
        return replace(result, status="rejected", reason=reason, files=order.rejected_files)
    publish(order.files, products.texts)
    _clear_rejected(order)
    cache.put(prepared.key, {kind: text_digest(text) for kind, text in products.texts.items()})
    return replace(result, files=order.files)


def _read(job: ResolvedJob, order: Order) -> tuple[Campaign, Result]:
    # In a fleet, a warning is of use only with the name of its campaign.
    with warnings.catch_warnings(record=True, action="always", category=GenmodelWarning) as caught:
        campaign = read_campaign(order.campaign, **order.settings.reading)
    messages = tuple(str(warning.message) for warning in caught if warning.category is GenmodelWarning)
    # A log that could not be read may still be the user's only copy.
    folder = (campaign.source or order.campaign).parent
    for file in (*campaign.files, *(folder / name for name, _ in campaign.skipped if "\0" not in name)):
        if canonical(file) in job.outputs:
            raise GenmodelError(f"{file} is both read and written by the job. Give [outputs] another folder.")
    notes = tuple(line for line in str(campaign).splitlines() if line not in messages)
    return campaign, Result(name=order.name, status="trained", notes=notes, warnings=messages)


def _to_identify(campaign: Campaign) -> tuple[Run, ...]:
    """A log of ordinary operation has no transfer function of its own."""
    return () if campaign.named_signals else campaign.runs


def _key(order: Order, campaign: Campaign, origin: dict[str, object]) -> str:
    # The samples count beside the files' hashes, as a logger may append between the reading and the hashing.
    runs = [(run.name, run.conditions, run_digest(run)) for run in campaign]
    return digest("outputs", order.name, order.settings.outputs.model_dump(), origin, runs, campaign.skipped)


def _on_disk(order: Order) -> dict[str, str]:
    return {kind: file_digest(path) for kind, path in order.files.items() if path.is_file()}


def _clear_rejected(order: Order) -> None:
    for path in order.rejected_files.values():
        with suppress(OSError):
            path.unlink()


def _with_findings(result: Result, training: Training) -> Result:
    return replace(
        result,
        grade=training.grade,
        diagnosis=training.diagnosis,
        runs=len(training.runs),
        error=training.error,
        warnings=all_warnings(result.warnings, training),
    )
