"""Which runs, or which stretches of a log, are left out in turn."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from genmodel._types import Array, Indices
from genmodel.training._logged import Logged

# With two, each model would be trained on one operating point, and say nothing of the trend between them.
FEWEST_POINTS_TO_LEAVE_OUT = 3
_LARGE_CAMPAIGN = 60
# Runs are replicates if no input of the map differs by more than this many half ranges: about the error of
# setting a knob twice. It shrinks as a dense campaign's true neighbours come closer, and with power alone.
_WIDEST_REPLICATE, _NARROWEST_REPLICATE, _NARROWER_WITH_POWER_ALONE = 0.1, 0.04, 0.4
_MOST_RUNS_COMPARED_IN_PAIRS = 500
# So many logs are tested as wholes, in blocks. Fewer are tested on what follows each of these shares.
_FEWEST_LOGS_TO_LEAVE_OUT = 5
_BLOCKS_OF_LOGS = 4
_CUTS = (0.55, 0.7, 0.85, 1.0)
_FEWEST_SAMPLES_TO_TEST = 8


def group_replicates(inputs: Array) -> Indices:
    """Number the distinct rows of `inputs`. Rows that agree to a few percent of each range are one."""
    if len(inputs) > _MOST_RUNS_COMPARED_IN_PAIRS:
        return np.unique(np.round(inputs, 2), axis=0, return_inverse=True)[1].ravel()
    reach = min(_WIDEST_REPLICATE, 2 / len(inputs) + _NARROWEST_REPLICATE)
    reach *= 1 if inputs.shape[1] > 1 else _NARROWER_WITH_POWER_ALONE
    groups, leaders = np.zeros(len(inputs), dtype=np.intp), [0]
    for run, row in enumerate(inputs):
        distances = np.abs(inputs[leaders] - row).max(axis=1)
        if distances.min() > reach:
            leaders.append(run)
            groups[run] = len(leaders) - 1
        else:
            groups[run] = distances.argmin()
    return groups


def assign_folds(groups: Indices, most: int = 8, most_if_large: int = 4) -> Indices:
    """Deal the operating points, which are in order of power, to the folds in turn."""
    return groups % (most if len(groups) <= _LARGE_CAMPAIGN else most_if_large)


@dataclass(frozen=True, eq=False)
class Test:
    """A stretch to be simulated freely: of the run with the index `run`, at the operating `point`."""

    run: int
    point: int
    stretch: Logged
    history: Logged | None = None


@dataclass(frozen=True, eq=False)
class Fold:
    """The runs to train on, as indices and as those runs or their beginnings; and the tests."""

    kept: list[int]
    runs: list[Logged]
    tests: list[Test]


def folds_of_runs(runs: Sequence[Logged], groups: Indices, folds: Indices) -> list[Fold]:
    found = []
    for fold in np.unique(folds):
        kept, left_out = (np.flatnonzero(chosen).tolist() for chosen in (folds != fold, folds == fold))
        tests = [Test(run, int(groups[run]), runs[run]) for run in left_out]
        found.append(Fold(kept, [runs[run] for run in kept], tests))
    return found


def folds_of_logs(logs: Sequence[Logged]) -> list[Fold]:
    """Neighbouring logs share their weather and wear, so they are left out together."""
    order = np.arange(len(logs))
    if len(logs) >= _FEWEST_LOGS_TO_LEAVE_OUT:
        return folds_of_runs(logs, order, order * _BLOCKS_OF_LOGS // len(logs))
    found: list[Fold] = []
    for shares in pairwise(_CUTS):
        runs, tests = [], []
        for index, log in enumerate(logs):
            first, end = log.time.searchsorted(log.time[0] + log.duration * np.array(shares), side="right")
            earlier, later = log.part(slice(0, first)), log.part(slice(first, end))
            testable = min(earlier.readings_of_best_output, later.readings_of_best_output)
            if testable >= _FEWEST_SAMPLES_TO_TEST:
                tests.append(Test(index, len(found) * len(logs) + index, later, earlier))
            runs.append(earlier if testable >= _FEWEST_SAMPLES_TO_TEST else log)
        if tests:
            found.append(Fold(order.tolist(), runs, tests))
    return found
