"""artifacts/ is what the job files in training/ build today. If not, run `make artifacts`."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import genmodel
from genmodel.jobs import run_job
from genmodel.report import report_html

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def rebuilt(tmp_path_factory):
    root = tmp_path_factory.mktemp("rebuilt")
    for folder in ("training", "data"):
        shutil.copytree(ROOT / folder, root / folder, ignore=shutil.ignore_patterns(".genmodel-cache"))
    results = [result for job in sorted(root.glob("training/*.toml")) for result in run_job(job, n_jobs=1)]
    assert results and [result.reason for result in results if result.status != "trained"] == []
    return results


def pairs(rebuilt, kind):
    """Each output of this kind as it is built now, and as it is kept."""
    return [(result.files[kind], ROOT / "artifacts" / result.files[kind].name) for result in rebuilt]


def test_the_jobs_build_all_of_artifacts_and_nothing_else(rebuilt):
    built = {file.name for result in rebuilt for file in result.files.values()}
    assert built == {file.name for file in (ROOT / "artifacts").glob("[!.]*")}
    for name in built:
        assert str(ROOT) not in (ROOT / "artifacts" / name).read_text("utf-8")


def test_the_kept_model_behaves_as_a_new_one(rebuilt):
    # Iterative fits stop at slightly different places on another processor, so behaviour is compared.
    time, random = np.linspace(0, 900, 91), np.random.default_rng(0)
    for files in pairs(rebuilt, "model"):
        models = [genmodel.load(file) for file in files]
        at = {name: random.uniform(c.low, c.high, (30, 1)) for name, c in models[0].conditions.items()}
        at["power"] = at["power"] * (time < 600)
        new, kept = (model.simulate(time, at) for model in models)
        span = np.ptp(new.temperature, axis=1, keepdims=True)
        assert np.abs((kept.temperature - new.temperature) / span).max() < 0.002
        assert np.abs((kept.upper - new.upper) / span).max() < 0.003


def test_the_kept_card_tells_of_todays_inputs_and_of_the_kept_model(rebuilt):
    for files in pairs(rebuilt, "card"):
        new, kept = (json.loads(file.read_text("utf-8")) for file in files)
        assert list(kept) == list(new)
        for key in (
            "version",
            "grade",
            "diagnosis",
            "settings",
            "inputs_sha256",
            "valid_range",
            "suspect_runs",
            "skipped_runs",
        ):
            assert kept[key] == new[key]
        for key in ("error_percent", "band_percent", "coverage_percent"):
            assert kept["errors"][key] == pytest.approx(new["errors"][key], rel=0.05)
        model = ROOT / "training" / kept["model"]["file"]
        assert hashlib.sha256(model.read_bytes()).hexdigest() == kept["model"]["sha256"]


def test_the_kept_identifications_are_todays(rebuilt):
    for files in pairs(rebuilt, "identifications"):
        new, kept = (pd.read_csv(file) for file in files)
        assert list(kept) == list(new) and list(kept["run"]) == list(new["run"])
        # T, τ and n trade off against each other; the gain and the mean time are what a curve fixes.
        for measure in (lambda t: t["K"], lambda t: t["tau (s)"] + t["n"] * t["T (s)"]):
            np.testing.assert_allclose(measure(kept), measure(new), rtol=1e-3)


def test_the_kept_report_is_that_of_the_kept_model(rebuilt):
    for result, (_, model), (_, report) in zip(
        rebuilt, pairs(rebuilt, "model"), pairs(rebuilt, "report"), strict=True
    ):
        new = report_html(genmodel.load(model), title=result.name)
        assert_same_page(report.read_text("utf-8"), new)


def assert_same_page(kept, new):
    """The words are equal, and each number is equal but for the rounding of its last digit."""
    number = re.compile(r"(-?\d+(?:\.\d+)?)")
    kept, new = number.split(kept), number.split(new)
    assert kept[::2] == new[::2]
    for one, other in zip(kept[1::2], new[1::2], strict=True):
        # Another processor may round the other way. A whole number in a text, such as a count, must be equal.
        decimals = max(len(text.partition(".")[2]) for text in (one, other))
        assert abs(float(one) - float(other)) <= (
            1.01 * 10.0**-decimals if decimals else 0.003 * abs(float(one))
        )


@pytest.mark.parametrize("stale", ["1.5 % of 12 runs", "1.2 % of 13 runs", "1.2 % of 12 logs"])
def test_a_stale_figure_or_word_in_a_report_is_seen(stale):
    assert_same_page("1.3 % of 12 runs", "1.2 % of 12 runs")
    with pytest.raises(AssertionError):
        assert_same_page(stale, "1.2 % of 12 runs")
