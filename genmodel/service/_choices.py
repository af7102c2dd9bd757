"""/v1/choices and /v1/example: what the library's registries offer, so that the page lists nothing itself."""

import io
import tempfile
import zipfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from fastapi import Response
from pydantic import BaseModel, Field

from genmodel._errors import did_you_mean
from genmodel._methods import METHODS
from genmodel.forms import FORMS
from genmodel.maps import FAMILIES
from genmodel.runs import ROLES
from genmodel.service._refusals import Refusal
from genmodel.service._web._routing import download, file_of, router

routes = router("Training")
# What has no label here is offered under its name.
_LABELS = {
    "forms": {"auto": "Weigh all (recommended)", "lag": "Lag chain", "balance": "Heat balance"},
    "maps": {
        "auto": "The best blend (recommended)",
        "gp": "Gaussian process",
        "fuzzy": "Fuzzy rules, Takagi–Sugeno",
        "mamdani": "Fuzzy rules, Mamdani",
        "neural": "Neural network",
    },
    "roles": {"heat": "Gives heat", "losses": "Scales the losses", "ambient": "Surrounding temperature"},
}


class Offer(BaseModel):
    name: str
    label: str


class Offers(BaseModel):
    forms: list[Offer]
    maps: list[Offer]
    methods: list[Offer]
    roles: list[Offer] = Field(description="What an input may be.")
    plants: list[Offer] = Field(description="Those of which there is an example.")
    operated_plants: list[Offer] = Field(description="Those with a log of ordinary operation too.")


@routes.get("/choices")
def read_choices() -> Offers:
    """What training and the example take, each with a label for people."""
    from genmodel.plants import PLANTS

    offered: dict[str, Iterable[str]] = {
        "forms": ["auto", *FORMS],
        "maps": ["auto", *FAMILIES],
        "methods": METHODS,
        "roles": ROLES,
        "plants": PLANTS,
        "operated_plants": [name for name, plant in PLANTS.items() if plant._operation],
    }
    return Offers(**{kind: [_labelled(kind, name) for name in names] for kind, names in offered.items()})


def _labelled(kind: str, name: str) -> Offer:
    return Offer(name=name, label=_LABELS.get(kind, {}).get(name, name.replace("-", " ").capitalize()))


@routes.get("/example", **file_of("application/zip"))
def download_example(plant: str = "reactor", log: bool = False) -> Response:
    """A simulated campaign of twelve runs, or with `log` one of ordinary operation, ready to upload."""
    return download(_example(plant, log), f"simulated-{plant}", ".zip", "application/zip")


@cache
def _example(plant: str, log: bool) -> bytes:
    from genmodel.plants import PLANTS, generate_campaign, generate_log, write_campaign, write_log

    if plant not in PLANTS:
        hint = did_you_mean(plant[:60], PLANTS)
        raise Refusal("invalid", f"There is no plant {plant!r:.60}: only {', '.join(PLANTS)}.{hint}")
    packed = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        if log:
            write_log(generate_log(PLANTS[plant]), folder)
        else:
            write_campaign(generate_campaign(PLANTS[plant]), folder)
        for path in sorted(filter(Path.is_file, Path(folder).rglob("*"))):
            archive.write(path, Path(f"simulated-{plant}") / path.relative_to(folder))
    return packed.getvalue()
