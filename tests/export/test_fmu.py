"""The FMU, as fmpy validates and runs it."""

import io
import zipfile

import numpy as np
import pytest
from fmpy import read_model_description, simulate_fmu
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.special import gammainc

from genmodel import GenmodelError, GenmodelWarning
from genmodel.export import fmu_bytes, fmu_variables, write_fmu
from genmodel.maps import FAMILIES
from genmodel.model import dumps, loads
from tests.export.rig import FLUIDS, Instance, apart_from_simulate, needs_compiler, renamed, stepped, trained
from tests.linear_rig import AT, TIME, model
from tests.made_up import DYNAMICS, STARTS, percent_apart, rough_run, with_dynamics


@pytest.fixture(scope="module")
def reactor(tmp_path_factory):
    return write_fmu(model(), tmp_path_factory.mktemp("fmu") / "reactor.fmu", binary=True)


def members(content):
    return zipfile.ZipFile(io.BytesIO(content)).namelist()


@needs_compiler
@pytest.mark.parametrize("family", [*FAMILIES, "blend"])
def test_every_family_is_valid_and_matches_simulate_also_far_outside_its_range(family, tmp_path):
    path = write_fmu(trained(family), tmp_path / "rig.fmu")
    assert validate_fmu(str(path)) == []
    for seed, stretch in enumerate([1, 1, 3, 40]):
        time, at = rough_run(seed)
        fluid = np.array(FLUIDS)[np.arange(len(time)) // 25 % 3]
        at = {"power": at["power"] * stretch, "loading": 50 + (at["loading"] - 50) * stretch, "fluid": fluid}
        assert (
            apart_from_simulate(path, trained(family), time, at | {"pressure": 1 + seed}, STARTS[seed]) < 1e-4
        )


@needs_compiler
@pytest.mark.parametrize("kind", DYNAMICS)
def test_all_kinds_of_dynamics_match_simulate_at_any_step(kind, tmp_path):
    exported = with_dynamics(kind)
    path = write_fmu(exported, tmp_path / "rig.fmu")
    for seed, samples in enumerate([8, 40, 300, 2500]):
        assert apart_from_simulate(path, exported, *rough_run(seed, samples), STARTS[seed]) < 0.1


@needs_compiler
def test_a_step_is_the_closed_form_and_runs_twice_over(reactor):
    p = model().predict(AT)
    options = {"start_values": {**AT, "initial_temperature": 31}, "stop_time": 800, "output_interval": 4}
    first, second = (simulate_fmu(str(reactor), **options) for _ in range(2))
    expected = 31 + p.K * AT["power"] * gammainc(p.n, np.maximum(first["time"] - p.tau, 0) / p.T)
    assert percent_apart(first["temperature"], expected) < 0.1
    assert first.tolist() == second.tolist()


@needs_compiler
def test_a_simulator_can_drive_the_power_from_a_table(reactor):
    power = np.where(TIME % 300 < 160, 22.0, 0.0)
    table = np.array(list(zip(TIME, power, strict=True)), dtype=[("time", float), ("power", float)])
    result = simulate_fmu(
        str(reactor), input=table, start_values={"loading": 40}, stop_time=TIME[-1], output_interval=4
    )
    expected = model().simulate(TIME, {"power": power, "loading": 40}).temperature
    assert percent_apart(result["temperature"], expected) < 0.1


@needs_compiler
def test_instances_and_models_of_one_name_do_not_disturb_each_other(reactor, tmp_path):
    cooler = write_fmu(with_dynamics("cooler"), tmp_path / "reactor.fmu")
    powers, time = (12.0, 24.0, 18.0), TIME[:100]
    with Instance(reactor) as first, Instance(reactor) as second, Instance(cooler) as third:
        pairs = list(zip((first, second, third), powers, strict=True))
        found = np.array(
            [[each.step(4.0, {**AT, "power": power}) for each, power in pairs] for _ in time[1:]]
        )
    for column, power, source in zip(
        found.T, powers, (model(), model(), with_dynamics("cooler")), strict=True
    ):
        assert percent_apart(column, source.simulate(time, {**AT, "power": power}).temperature[1:]) < 0.1


@needs_compiler
def test_a_run_can_be_reset_rolled_back_and_serialised(reactor):
    time, at = rough_run(1, 30)
    with Instance(reactor) as instance:
        whole = stepped(instance, time, at)
        instance.fmu.reset()
        instance.begin()
        assert stepped(instance, time, at) == whole
        saved = instance.fmu.getFMUState()
        content, onward = instance.fmu.serializeFMUState(saved), stepped(instance, time, at)
        instance.fmu.setFMUState(saved)
        assert stepped(instance, time, at) == onward != whole
        with Instance(reactor) as other:
            other.fmu.setFMUState(other.fmu.deserializeFMUState(content))
            assert stepped(other, time, at) == onward
            with pytest.raises(FMICallException):
                other.fmu.deserializeFMUState(content[:-1])


@needs_compiler
@pytest.mark.parametrize(
    ("dt", "at"),
    [
        (-1, {}),
        (np.nan, {}),
        (1, {"power": np.nan}),
        (1, {"loading": np.inf}),
        (1, {"initial_temperature": 5}),
    ],
)
def test_a_refused_step_changes_nothing(reactor, dt, at):
    with Instance(reactor) as instance, Instance(reactor) as undisturbed:
        assert instance.step(50, AT) == undisturbed.step(50, AT)
        with pytest.raises(FMICallException):
            instance.step(dt, at)
        assert instance.step(50, AT) == undisturbed.step(50, AT)


@needs_compiler
def test_no_ambient_survives_rounding(reactor):
    with Instance(reactor, ambient=-273.1) as instance:
        assert instance.step(5000, {"power": 0}) == pytest.approx(20)


CLASHING = st.sampled_from(
    ["temperature", "temperature_2", "time", "ambient", "a b", "a\tb", "a_kind", "a", ""]
)


@settings(max_examples=20)
@given(st.lists(CLASHING | st.text(max_size=8), min_size=3, max_size=3, unique=True), st.text(max_size=5))
@example(["<a>&\"'", "]]>\x00\x0b", "\ud800\uffff"], "\x01")
def test_any_names_give_a_valid_description(tmp_path_factory, names, unit):
    exported = renamed(names, categories=names, unit=unit)
    path = write_fmu(exported, tmp_path_factory.getbasetemp() / "named.fmu", name=unit, binary=False)
    assert validate_fmu(str(path)) == []
    variables = read_model_description(path).modelVariables
    assert [v.name for v in variables] == [v.name for v in fmu_variables(exported)]
    assert [v.name for v in variables if v.causality == "output"] == ["temperature"]
    for name, variable in zip(names, variables[1:], strict=False):
        if name.isalnum() and name not in ("temperature", "time"):
            assert variable.name == name


@needs_compiler
def test_odd_names_are_inputs_under_their_own_names(tmp_path):
    names = ["Загрузка */ 1", 'flow "in" <m³/h> & $name', "initial_temperature"]
    exported = renamed(names, categories=["вода", "a*/b", "??/"])
    at = dict(zip(["power", *names], [20, "a*/b", 30, 2], strict=True))
    with Instance(write_fmu(exported, tmp_path / "2 реактор.fmu"), initial_temperature_2=50) as instance:
        assert percent_apart(stepped(instance, TIME, at), exported.simulate(TIME, at, 50).temperature) < 0.1


@needs_compiler
def test_the_same_model_gives_the_same_bytes_with_sources_and_a_binary(reactor):
    content = fmu_bytes(loads(dumps(model())), name="reactor")
    assert content == reactor.read_bytes()
    *others, binary = members(content)
    assert others == [
        "modelDescription.xml",
        "sources/reactor.h",
        "sources/reactor.c",
        "sources/reactor_fmu.c",
    ]
    assert binary.startswith("binaries/")


@pytest.mark.parametrize(
    ("compiler", "cause"), [("", "No C compiler"), ("no-such-cc", "failed"), ("'", "not a command")]
)
def test_without_a_working_compiler_it_holds_sources_and_says_so(compiler, cause, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CC", compiler)
    with pytest.warns(GenmodelWarning, match=f"sources only.*{cause}"):
        path = write_fmu(model(), tmp_path / "model.fmu")
    assert validate_fmu(str(path)) == []
    assert path.read_bytes() == fmu_bytes(model(), binary=False) == fmu_bytes(model(), quiet=True)
    with pytest.raises(GenmodelError, match=cause):
        write_fmu(trained("linear"), path, binary=True)
    assert path.read_bytes() == fmu_bytes(model(), binary=False)
