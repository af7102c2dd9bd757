"""Small campaigns and job files for the tests of jobs."""

from functools import cache

from genmodel.jobs import run_job
from genmodel.plants import Reactor, generate_campaign, write_campaign


@cache
def campaign(runs=4, seed=0):
    return generate_campaign(Reactor(), runs=runs, seed=seed, interval=10.0)


def write_rig(folder, runs=4, seed=0):
    """Return the path of the campaign's table."""
    return write_campaign(campaign(runs, seed), folder, overwrite=True)


def write_job(folder, more="", campaign="rig/runs.csv", map="linear"):
    path = folder / "job.toml"
    path.write_text(f'campaign = "{campaign}"\nmap = "{map}"\n{more}\n', "utf-8")
    return path


def run_one(job, **options):
    (result,) = run_job(job, **options)
    return result


def contents(files):
    return {kind: path.read_bytes() for kind, path in files.items()}
