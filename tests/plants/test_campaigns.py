from pathlib import Path

import numpy as np
import pytest

import genmodel
from genmodel import GenmodelError
from genmodel.plants import Furnace, HeatExchanger, Reactor, generate_campaign, write_campaign


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_runs_are_the_plant_plus_the_stated_noise():
    campaign = generate_campaign(Reactor(), runs=4, noise=3, ranges={"power": (12, 20), "composition": 0.25})
    powers = [run.conditions["power"] for run in campaign]
    assert (min(powers), max(powers)) == (12, 20)
    assert {run.conditions["composition"] for run in campaign} == {0.25}
    errors = [run.curve.temperature - Reactor().simulate(run.curve.time, run.conditions) for run in campaign]
    assert np.std(errors) == pytest.approx(3, rel=0.05)


def test_many_runs_keep_their_own_conditions():
    campaign = generate_campaign(Reactor(), runs=450, noise=0, duration=100, interval=50)
    for run in campaign.runs[::149]:
        assert run.curve.temperature == pytest.approx(Reactor().simulate([0, 50, 100], run.conditions))


@pytest.mark.parametrize("plant", [Furnace(), HeatExchanger()], ids=["from zero", "from a working point"])
def test_the_folder_reads_back_the_same(plant, tmp_path):
    campaign = generate_campaign(plant, runs=3, duration=200)
    read = genmodel.read_campaign(write_campaign(campaign, tmp_path))
    assert read.units == campaign.units
    for written, run in zip(campaign, read, strict=True):
        assert run.conditions == written.conditions
        assert run.curve.power_before == written.curve.power_before
        assert run.curve.temperature == pytest.approx(written.curve.temperature, abs=1e-12)
    assert "Simulated with the plant" in (tmp_path / "SIMULATED.md").read_text()


@pytest.mark.parametrize("edited", ["runs.csv", "curves/simulated-02.csv", "SIMULATED.md"])
def test_an_edited_file_is_never_replaced_unasked(edited, tmp_path):
    campaign = generate_campaign(Furnace(), runs=2, duration=60)
    write_campaign(campaign, tmp_path)
    write_campaign(campaign, tmp_path)
    fresh = contents(tmp_path)
    (tmp_path / edited).write_text("mine")
    (tmp_path / "curves/simulated-01.csv").unlink()
    before = contents(tmp_path)
    with pytest.raises(GenmodelError, match="already exists"):
        write_campaign(campaign, tmp_path)
    assert contents(tmp_path) == before
    write_campaign(campaign, tmp_path, overwrite=True)
    assert contents(tmp_path) == fresh


def test_the_seed_decides_the_campaign():
    first, again, other = (
        generate_campaign(Furnace(), runs=1, duration=60, seed=s).runs[0] for s in (1, 1, 2)
    )
    assert np.array_equal(first.curve.temperature, again.curve.temperature)
    assert not np.array_equal(first.curve.temperature, other.curve.temperature)


def test_the_shipped_campaign_is_current():
    shipped = genmodel.read_campaign(Path(__file__).parents[2] / "data/reactor/runs.csv")
    for kept, made in zip(shipped, generate_campaign(Reactor()), strict=True):
        assert kept.conditions == made.conditions
        assert kept.curve.temperature == pytest.approx(made.curve.temperature, abs=0.11)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"runs": 0}, "1 to 10,000"),
        ({"runs": 10**9}, "1 to 10,000"),
        ({"seed": -1}, "seed"),
        ({"noise": -1}, "noise"),
        ({"interval": 0}, "positive interval"),
        ({"interval": 1e-9}, "exceed the limit"),
        ({"duration": np.nan}, "duration"),
        ({"ranges": {"power": (20, 10)}}, "low end first"),
        ({"ranges": {"power": (1, 2, 3)}}, "low, high"),
        ({"ranges": {"loading": (0, 200)}}, "from 0 to 100"),
        ({"ranges": {"speed": 1}}, "no condition 'speed'"),
        ({"ranges": {"power": 0}}, "never"),
    ],
)
def test_impossible_requests_are_refused(options, message):
    with pytest.raises(GenmodelError, match=message):
        generate_campaign(Reactor(), **options)
