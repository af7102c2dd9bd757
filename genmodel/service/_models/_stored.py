"""Stored models, of which the recently used are kept loaded."""

import asyncio
import json
import sqlite3
from collections import OrderedDict
from typing import Any

from genmodel._errors import GenmodelError
from genmodel._version import __version__
from genmodel.model import Model, dumps, loads
from genmodel.service import _limits as limits
from genmodel.service._models._schemas import ModelSummary
from genmodel.service._refusals import Refusal, log, not_found
from genmodel.service._storage._store import Statement, Store, new_id, now

_KEPT_LOADED = 64
# For a model of the first release whose file no longer loads. It must still be listed, to be deleted.
_UNKNOWN = {"grade": "untested", "form": "lag", "inputs": [], "outputs": []}
_SUMMARIES = "SELECT id, name, created, summary FROM models"


class Models:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._loaded: OrderedDict[str, Model] = OrderedDict()

    def list(self) -> list[ModelSummary]:
        return [_summary(row) for row in self._store.rows(f"{_SUMMARIES} ORDER BY rowid DESC")]

    def summary(self, model_id: str) -> ModelSummary:
        return _summary(self._row(_SUMMARIES, model_id))

    def file(self, model_id: str) -> str:
        return self._row("SELECT file FROM models", model_id)["file"]

    def _row(self, query: str, model_id: str) -> sqlite3.Row:
        row = self._store.row(f"{query} WHERE id = ?", model_id)
        if row is None:
            raise not_found("model", model_id)
        return row

    async def get(self, model_id: str) -> Model:
        if model_id not in self._loaded:
            model = await asyncio.to_thread(lambda: loads(self.file(model_id)))
            # It may have been deleted while it loaded.
            self._row("SELECT 1 FROM models", model_id)
            self._loaded.setdefault(model_id, model)
            if len(self._loaded) > _KEPT_LOADED:
                self._loaded.popitem(last=False)
        self._loaded.move_to_end(model_id)
        return self._loaded[model_id]

    async def grade_anew(self) -> None:
        """Renew the summaries that another release wrote, whose rule for the grade may differ."""
        for row in self._store.rows(_SUMMARIES):
            stored = json.loads(row["summary"])
            if stored.get("graded_by") != __version__:
                try:
                    summary = json.dumps(stored | _facts(loads(self.file(row["id"]))))
                    await self._store.write(
                        ("UPDATE models SET summary = ? WHERE id = ?", (summary, row["id"]))
                    )
                except (GenmodelError, sqlite3.Error) as error:
                    log.error("The model %s cannot be graded: %s", row["id"], error)

    def check_room(self) -> None:
        if self._store.count("models") >= limits.MODELS:
            raise Refusal("full", f"The service holds its limit of {limits.MODELS:,} models. Delete some.")

    async def prepare(
        self, content: bytes, name: str, learnt_from: dict[str, Any] | None = None
    ) -> tuple[str, Statement]:
        """Check a model file. Returns a new id, and the statement that stores the model under it."""
        model_id = new_id()
        summary, file = await asyncio.to_thread(_checked, content)
        text = json.dumps({**summary, "learnt_from": learnt_from})
        return model_id, ("INSERT INTO models VALUES (?, ?, ?, ?, ?)", (model_id, name, now(), text, file))

    async def add(self, content: bytes, name: str) -> str:
        self.check_room()
        model_id, statement = await self.prepare(content, name)
        await self._store.write(statement)
        return model_id

    async def delete(self, model_id: str) -> None:
        await self._store.write(("DELETE FROM models WHERE id = ?", (model_id,)))
        self._loaded.pop(model_id, None)


def _checked(content: bytes) -> tuple[dict[str, Any], str]:
    model = loads(content, "The upload")
    file = dumps(model)
    try:
        json.dumps(json.loads(file), ensure_ascii=False).encode()
    except UnicodeError:
        raise GenmodelError("The upload: a name in it is not valid Unicode. Train the model again.") from None
    return _facts(model), file


def _facts(model: Model) -> dict[str, Any]:
    """What a list shows without loading the file."""
    training = model.training
    facts = {name: getattr(training, name) for name in ("grade", "form", "map", "error")}
    facts |= {"inputs": model.inputs, "outputs": model.outputs, "runs": len(training.runs)}
    return {**facts, "graded_by": __version__}


def _summary(row: sqlite3.Row) -> ModelSummary:
    return ModelSummary(
        id=row["id"], name=row["name"], created=row["created"], **(_UNKNOWN | json.loads(row["summary"]))
    )
