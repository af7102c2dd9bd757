"""How much the service takes. docs/service.md and docs/feeds.md state each of these."""

import sys

MIB = 2**20

CONNECTIONS = 500 if sys.platform == "win32" else None
JSON_BYTES = 16 * MIB
UPLOAD_BYTES = 128 * MIB
UNPACKED_BYTES = 512 * MIB
UPLOAD_FILES = 1_000
FOLDER_DEPTH = 16

UNFINISHED_JOBS = 8
KEPT_JOBS = 1_000
JOB_ATTEMPTS = 3
JOB_SECONDS = 3_600
LOGS_AT_ONCE = 2
LOG_SECONDS = 120
LOG_ROWS = 500_000

MODELS = 1_000
SAMPLES = 500_000
POINTS = 100_000
POINTS_WITH_INTERVALS = 5_000
PLAN_SAMPLES = 20_000
PLAN_POINTS = 1_000
PROGRAMME_CHARACTERS = 20_000
PLANS_AT_ONCE = 2

TWINS = 10_000
BATCH_OBSERVATIONS = 10_000
# A late observation finds its place if at most this many newer ones came first.
LATE_OBSERVATIONS = 64
HISTORY = 100_000
FORECAST_SAMPLES = 10_000
# With fewer, the stretch that is kept back could not tell two models apart.
FEWEST_READINGS_TO_LEARN = 100

FEEDS = TWINS
PAYLOAD_BYTES = 64 * 1024
# Readings that wait for their twins: of all feeds together, which share it evenly, and of any one.
WAITING_READINGS = 500_000
WAITING_READINGS_OF_A_FEED = 20_000

TEXT_CHARACTERS = 200
