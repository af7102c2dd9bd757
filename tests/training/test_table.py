import numpy as np
import pytest
from scipy.stats import gamma

import genmodel
from genmodel import GenmodelError, GenmodelWarning
from tests.training.tables import PARAMETERS, known_table, split


def trained(table, map="gp", **options):
    return genmodel.train_from_parameters(table, map, n_jobs=1, **options)


@pytest.fixture(scope="module")
def model():
    return trained(known_table())


def test_the_law_behind_the_table_is_found(model):
    at, truth = split(known_table(seed=1))
    found = model.predict(at).to_pandas()
    assert found[["K", "T", "n"]].to_numpy() == pytest.approx(truth[["K", "T", "n"]].to_numpy(), rel=0.04)
    row, time = known_table(seed=1).iloc[5], np.arange(0, 600.0, 5)
    curve = 20 + row.K * row.power * gamma.cdf(time, row.n, row.tau, row["T"])
    run = model.simulate(time, row.drop(PARAMETERS).to_dict())
    assert run.temperature == pytest.approx(curve, abs=0.005 * np.ptp(curve))


def test_the_record_holds_each_row_and_survives_the_file(model, tmp_path):
    training = genmodel.load(model.save(tmp_path / "model.json")).training
    assert training.method == "table"
    assert 0 < training.error < 1
    assert [[run.K, run.T, run.tau, run.n] for run in training.runs] == known_table()[
        PARAMETERS
    ].values.tolist()
    assert all(run.sketch for run in training.runs)


def test_the_band_covers_new_rows_that_scatter_as_the_old_did():
    def scattered(rows, seed):
        table, random = known_table(rows, seed), np.random.default_rng(seed)
        return table.assign(K=table.K * random.lognormal(0, 0.04, rows))

    at, truth = split(scattered(300, 1))
    predicted = trained(scattered(30, 0)).predict(at)
    assert 0.78 < np.mean((predicted.lower.K <= truth.K) & (truth.K <= predicted.upper.K)) < 0.99


def test_a_mistyped_row_is_named():
    table = known_table(16)
    table.loc[6, "K"] *= 2
    with pytest.warns(GenmodelWarning, match="contradicts"):
        runs = trained(table).training.runs
    assert [index for index, run in enumerate(runs) if run.suspect] == [6]


def test_a_file_as_people_keep_it(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(
        "Run;Power (kW);Gain (°C/kW);T (min);τ (s);N;ISD;Operator\n"
        "1;10;2,5;1,5;6;1;0,3;Ann\n2;20;2,5;1,5;6;1;0,9;Bo\n",
        "utf-8",
    )
    model = trained(path, ignore=["operator"])
    found = model.predict({"power": 15})
    assert [(c.name, c.unit) for c in model.conditions.values()] == [("power", "kW")]
    assert (found.K, found.T, found.tau, found.n) == pytest.approx((2.5, 90, 6, 1), rel=0.02)
    assert [run.name for run in model.training.runs] == ["row 2", "row 3"]


def test_what_predict_writes_beside_the_parameters_is_no_condition(model):
    at, _ = split(known_table(4))
    table = at.join(model.predict(at).to_pandas(intervals=True)).assign(T_integer_order=[1, 2, 3, 4])
    assert list(trained(table, "linear").conditions) == list(model.conditions)


def test_one_row_a_negative_gain_and_a_step_down():
    row = {"power": [30], "power_before": [50], "K": [-400], "T": [10], "tau": [0], "n": [2]}
    model, time = trained(row, "auto"), np.arange(100.0)
    run = model.simulate(time, {"power": 30}, 20, power_before=50)
    assert run.temperature == pytest.approx(20 + 8000 * gamma.cdf(time, 2, 0, 10), abs=20)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("K", "0", "row 4: K is 0"),
        ("K", "-3", "row 4: K is -3. Give all gains the same sign"),
        ("T", "-1", "row 4: T is -1"),
        ("T", "", "4.*'T' is empty"),
        ("tau", "-1", "row 4: tau"),
        ("n", "40", "row 4: n is 40"),
        ("power", "0", "row 4: power is 0"),
    ],
)
def test_a_bad_cell_is_placed(tmp_path, column, value, message):
    table = known_table(5).astype(str)
    table.loc[2, column] = value
    table.to_csv(tmp_path / "table.csv", index=False)
    with pytest.raises(GenmodelError, match=f"table.csv.*{message}"):
        trained(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (known_table().drop(columns="n"), {}, "1 for a first-order"),
        (known_table().drop(columns="power"), {}, "headed 'power'"),
        (known_table(T="slow"), {}, "holds text"),
        (known_table().rename(columns={"power": "power (W)", "K": "K (°C/kW)"}), {}, "°C per W"),
        (known_table(), {"ignore": "loadng"}, "Did you mean 'loading'"),
        (known_table(), {"temperature": "T2"}, "no option 'temperature'"),
        ({"power": [1, 2], "K": [1]}, {}, "one length"),
        (known_table(20_001), {}, "limit is 20,000"),
    ],
)
def test_a_bad_table_is_refused(table, options, message):
    with pytest.raises(GenmodelError, match=message):
        trained(table, **options)


@pytest.mark.parametrize("title", ["Time Constant [s]", "TIME_CONSTANT", "time constant"])
def test_a_parameter_s_name_may_be_typed_in_any_way_and_a_load_may_have_a_weight(title):
    table = known_table(4).rename(columns={"T": title, "tau": "Dead Time", "loading": "weight"})
    model = trained(table.assign(R2=[0.9, 0.8, 0.7, 0.6]), "linear")
    assert [run.T for run in model.training.runs] == known_table(4)["T"].tolist()
    assert "weight" in model.conditions and "R2" not in model.conditions
