import logging.handlers
import socket
import sys

import pytest
import scipy

from genmodel import GenmodelError
from genmodel.jobs import _cluster, run_job
from tests.jobs.loopback import HOST, Cluster
from tests.jobs.rigs import contents, run_one, write_job, write_rig


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    for seed, name in enumerate("abcd"):
        write_rig(folder / "fleet" / name, seed=seed)
    return folder


def test_a_cluster_that_loses_a_worker_gives_the_same_outputs(site, monkeypatch):
    job = write_job(site, 'cache = false\nform = "auto"', "fleet/a/runs.csv")
    alone = contents(run_one(job, n_jobs=1).files)
    with Cluster(unshared=site) as cluster:
        doomed, survivor = cluster.add_workers(2, None)
        result = run_one(job, scheduler=cluster.address)
        assert (result.status, result.reason, result.identified) == ("trained", "", 4)
        assert (doomed.wait(5), survivor.poll()) == (-9, None)
        assert contents(result.files) == alone

        # A fleet travels as whole campaigns.
        fleet = write_job(site, "cache = false", "fleet/{name}/runs.csv")
        expected = [("trained", contents(result.files)) for result in run_job(fleet, n_jobs=1)]
        assert [(r.status, contents(r.files)) for r in run_job(fleet, scheduler=cluster.address)] == expected

        monkeypatch.setitem(_cluster.versions(), "scipy", "0.1")
        result = run_job(fleet, scheduler=cluster.address)[0]
        assert result.status == "failed" and f"scipy {scipy.__version__}, not 0.1" in result.reason

        monkeypatch.setattr(_cluster, "code_digest", lambda packages: "edited")
        result = run_job(fleet, scheduler=cluster.address)[0]
        assert result.status == "failed" and "not the same code" in result.reason


def test_a_job_ends_without_a_fit_worker_or_when_the_scheduler_dies(site, monkeypatch):
    fleet = write_job(site, "cache = false", "fleet/{name}/runs.csv")
    with Cluster(unshared=site) as cluster:
        with monkeypatch.context() as patch:
            patch.setattr(_cluster, "PATIENCE_SECONDS", 0.5)
            results = run_job(fleet, scheduler=cluster.address)
        assert [result.status for result in results if "no worker" in result.reason] == ["failed"] * 4

        (bare,) = cluster.add_workers(None, bare=True)
        results = run_job(fleet, scheduler=cluster.address)
        assert [result.status for result in results if "Install the same" in result.reason] == ["failed"] * 4
        assert bare.poll() is None

        logged = logging.handlers.BufferingHandler(100)
        monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [logged])
        results = run_job(fleet, scheduler=cluster.address, progress=lambda *_: cluster.scheduler.kill())
        assert [result.status for result in results if "was lost" in result.reason] == ["failed"] * 4
    assert not [record for record in logged.buffer if record.exc_info]


@pytest.mark.parametrize("listening", [False, True], ids=["refusing", "silent"])
def test_an_unreachable_scheduler_is_named(job, monkeypatch, listening):
    monkeypatch.setattr(_cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind((HOST, 0))
        if listening:
            held.listen()
        address = f"tcp://{HOST}:{held.getsockname()[1]}"
        with pytest.raises(GenmodelError, match=f"No Dask scheduler answers at {address}"):
            run_job(job, scheduler=address)
    assert not (job.parent / "job.json").exists()


@pytest.mark.parametrize("address", ["", HOST, f"http://{HOST}:1", f"{HOST}:99999", f"tcp://{HOST}:x", 8786])
def test_what_is_no_address_is_refused_before_dask_is_needed(job, monkeypatch, address):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(GenmodelError, match="tcp://HOST:PORT"):
        run_job(job, scheduler=address)


def test_without_dask_the_extra_is_named(job, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(GenmodelError, match=r"\[dask\]"):
        run_job(job, scheduler=f"tcp://{HOST}:1")
