"""The time and memory of a training, with imports and the start of workers counted."""

import multiprocessing
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

from joblib.externals.loky import get_reusable_executor

import genmodel


def in_a_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def timed_training(campaign):
    """The model, the seconds, and the MB of all processes together."""
    warnings.simplefilter("ignore", genmodel.GenmodelWarning)
    began = time.perf_counter()
    model = genmodel.train(campaign)
    seconds = time.perf_counter() - began
    workers = len(multiprocessing.active_children())
    get_reusable_executor(reuse=True).shutdown(wait=True)
    own, worker = (
        resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return model, seconds, (own + workers * worker) / 1024
