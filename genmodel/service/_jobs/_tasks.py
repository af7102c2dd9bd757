"""The tasks that the worker process can do, and what they share.

A task is a function of `tell` and keywords. It runs in the folder of its files, and returns bytes.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from genmodel._errors import GenmodelWarning

TASKS = {
    "train": ("genmodel.service._jobs._training", "train_on_upload"),
    "learn": ("genmodel.service._learning._task", "learn_from_history"),
    "draft": ("genmodel.service._drafts._task", "draft_upload"),
    "read_log": ("genmodel.service._twins._logs", "observations_in_log"),
}
# The others run while someone waits for the answer.
OF_LOW_PRIORITY = ("train", "learn")
_LONGEST_TEXT = 20_000
_MOST_WARNINGS = 30

# Sends its keywords to the server as news.
Tell = Callable[..., None]


def fit_to_send(text: str) -> str:
    return text[:_LONGEST_TEXT].encode(errors="replace").decode()


def progress_to(tell: Tell) -> Callable[[str, int, int], None]:
    return lambda stage, done, total: tell(stage=stage, done=done, total=total)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """A list that holds, after the block, the warnings that genmodel issued in it."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=GenmodelWarning) as caught:
        yield texts
    own = [fit_to_send(str(one.message)) for one in caught if one.category is GenmodelWarning]
    texts += own[:_MOST_WARNINGS]
