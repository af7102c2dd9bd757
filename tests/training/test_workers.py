import os

import pytest

from genmodel import GenmodelError
from genmodel.training import local_workers


def test_a_killed_worker_is_explained_and_the_next_work_goes_on():
    workers = local_workers(2)
    with pytest.raises(GenmodelError, match="--jobs 1"):
        list(workers(os._exit, [(9,), (9,)], 0.0))
    assert list(workers(abs, [(-1,), (-2,)], 0.0)) == [1, 2]
