"""The database's tables, as the steps that lead from an empty file to the present version."""

import sqlite3
from pathlib import Path

from genmodel._errors import GenmodelError
from genmodel._version import __version__

_TO_VERSION_1 = """
CREATE TABLE models (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    created TEXT NOT NULL,
    summary TEXT NOT NULL,  -- JSON: what a list shows without loading the file
    file TEXT NOT NULL
);
CREATE TABLE jobs (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    created TEXT NOT NULL,
    settings TEXT NOT NULL,  -- JSON
    status TEXT NOT NULL DEFAULT 'queued',
    attempts INTEGER NOT NULL DEFAULT 0,
    finished TEXT,
    campaign TEXT,  -- what was read, in words
    warnings TEXT NOT NULL DEFAULT '[]',  -- JSON: the doubts on reading it
    error TEXT,
    model TEXT REFERENCES models (id) ON DELETE SET NULL
);
CREATE TABLE twins (
    key INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    model TEXT NOT NULL REFERENCES models (id),
    created TEXT NOT NULL,
    settings TEXT NOT NULL,  -- JSON
    checkpoint TEXT NOT NULL,  -- JSON: the state from which the newest observations are replayed
    checkpoint_time REAL,
    checkpoint_count INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX twins_of_model ON twins (model);
CREATE TABLE observations (
    twin INTEGER NOT NULL REFERENCES twins (key) ON DELETE CASCADE,
    time REAL NOT NULL,
    measured REAL,
    changes TEXT,  -- JSON: the conditions that were posted with it
    power REAL NOT NULL,
    temperature REAL NOT NULL,
    standard_deviation REAL NOT NULL,
    model_temperature REAL NOT NULL,
    spike INTEGER NOT NULL,
    disagrees INTEGER NOT NULL,
    PRIMARY KEY (twin, time)
) WITHOUT ROWID;
"""
# `observations` holds a twin's first input and first output in columns. The new columns:
#   signals    JSON: all inputs, readings and estimates by name, if the model has several
#   fault      the likely fault after that observation
#   earliest   JSON: the conditions before the oldest observation that is kept, as far as they are known.
#              Version 1 lost them when it first dropped history, past 100,000 observations.
#   ahead      JSON: the observations that are set aside as stamped too far ahead
#   comparison JSON: of a model learnt from a twin's history with that twin's own
_TO_VERSION_2 = """
ALTER TABLE observations ADD COLUMN signals TEXT;
ALTER TABLE observations ADD COLUMN fault TEXT;
ALTER TABLE twins ADD COLUMN earliest TEXT NOT NULL DEFAULT '{}';
ALTER TABLE twins ADD COLUMN ahead TEXT NOT NULL DEFAULT '[]';
ALTER TABLE jobs ADD COLUMN comparison TEXT;
UPDATE twins SET earliest = json_extract(settings, '$.at') WHERE checkpoint_count <= 100000;
"""
_STEPS = (_TO_VERSION_1, _TO_VERSION_2)
SCHEMA_VERSION = len(_STEPS)


def version_of(connection: sqlite3.Connection, path: Path, remedy: str) -> int:
    """The schema's version, which is 0 for an empty file. Any other database is refused with `remedy`."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > SCHEMA_VERSION:
        raise GenmodelError(
            f"{path}: has schema version {version}, from a newer genmodel; this one ({__version__}) reads up "
            f"to version {SCHEMA_VERSION}. Upgrade genmodel."
        )
    names = {row[0] for row in connection.execute("SELECT name FROM sqlite_master")}
    if (names or version) and not (version > 0 and names >= {"models", "jobs", "twins", "observations"}):
        raise GenmodelError(f"{path}: is the database of another program. {remedy}")
    return version


def migrate(connection: sqlite3.Connection, version: int) -> None:
    """From `version` to the present one in one transaction, so that a crash leaves the old whole."""
    if steps := "".join(_STEPS[version:]):
        connection.executescript(f"BEGIN IMMEDIATE; {steps} PRAGMA user_version = {SCHEMA_VERSION}; COMMIT")
