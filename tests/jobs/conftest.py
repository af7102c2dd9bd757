import pytest

from tests.jobs.rigs import write_job, write_rig


@pytest.fixture
def job(tmp_path):
    """A job file beside the folder `rig`, which holds four runs."""
    write_rig(tmp_path / "rig")
    return write_job(tmp_path)
