"""The time and memory of a training, with imports and the start of workers counted."""

import multiprocessing
import os
import resource
import warnings
from concurrent.futures import ProcessPoolExecutor

from joblib.externals.loky import get_reusable_executor

import genmodel


def in_a_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def timed_training(campaign):
    """The model, and the CPU seconds and MB of all processes together. Other load hardly changes those."""
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    began = sum(os.times()[:4])
    model = genmodel.train(campaign)
    workers = len(multiprocessing.active_children())
    get_reusable_executor(reuse=True).shutdown(wait=True)
    # A worker's time counts only once it has ended.
    seconds = sum(os.times()[:4]) - began
    own, worker = (
        resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return model, seconds, (own + workers * worker) / 1024
