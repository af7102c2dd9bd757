"""Models of several forms and several signals."""

import numpy as np
import pytest
from fmpy import read_model_description
from fmpy.validation import validate_fmu
from hypothesis import example, given, settings
from hypothesis import strategies as st

from genmodel.export import fmu_variables, write_c, write_fmu
from genmodel.model import mixture_of, simulate_quietly
from tests.export.rig import (
    FLUIDS,
    STRICT,
    Instance,
    Library,
    apart_from_simulate,
    changed,
    needs_compiler,
    run,
    trained,
)
from tests.forms.balances import balance, balance_model, oven_model
from tests.made_up import STARTS, at_sample, mixture_of_kinds, percent_apart, rough_run, with_dynamics


@needs_compiler
def test_two_forms_of_one_kind_keep_their_own_numbers(tmp_path):
    first, second = with_dynamics("ordinary"), with_dynamics("mostly delay")
    mixed = changed(first, parts=((0.3, mixture_of(first).lag), (0.7, mixture_of(second).lag)))
    assert apart_from_simulate(write_fmu(mixed, tmp_path / "a.fmu"), mixed, *rough_run(1), STARTS[1]) < 0.1


@needs_compiler
@pytest.mark.parametrize("kind", ["cooler", "categories"])
def test_a_mixture_s_parameters_are_those_of_predict(kind, tmp_path):
    if kind == "cooler":
        mixed = mixture_of_kinds("cooler", "cooler")
    else:
        mixed = changed(
            trained("gp"), parts=tuple((0.5, mixture_of(trained(each)).lag) for each in ("gp", "linear"))
        )
    library, random, time = Library(mixed, tmp_path), np.random.default_rng(0), np.arange(0, 900, 5.0)
    for fluid in FLUIDS:
        at = {
            "power": random.uniform(10, 25),
            "loading": random.uniform(20, 100),
            "fluid": fluid,
            "pressure": 2,
        }
        at = {name: at[name] for name in mixed.conditions}
        assert (
            percent_apart(*(p.step_response(time) for p in (library.parameters(at), mixed.predict(at)))) < 0.5
        )


def both_forms():
    """As the default model is, here with a category among the conditions."""
    lag = mixture_of(trained("linear")).lag
    return changed(trained("linear"), parts=((0.4, lag), (0.6, balance(conditions=lag.space.conditions[1:]))))


def oven_run(seed, samples):
    (time, first), second = rough_run(seed, samples), rough_run(seed + 1, samples)[1]
    heaters = {"heater1": 3 * first["power"], "heater2": 2 * second["power"]}
    return time, {**heaters, "fan": first["loading"], "outdoor": second["loading"] / 4 - 3}


@pytest.fixture(scope="module")
def libraries(tmp_path_factory):
    models = {"both": both_forms(), "alone": balance_model(members=1, step=7.3), "oven": oven_model()}
    return {kind: Library(model, tmp_path_factory.mktemp(kind)) for kind, model in models.items()}


@needs_compiler
@settings(max_examples=25)
@given(
    st.sampled_from(["both", "alone"]),
    st.integers(0, 999),
    st.sampled_from([3, 20, 300, 1500]),
    st.sampled_from(STARTS),
)
def test_the_c_the_twin_and_simulate_agree_on_any_sampling(libraries, kind, seed, samples, start):
    model, (time, at) = libraries[kind].model, rough_run(seed, samples)
    if kind == "both":
        at |= {"fluid": np.array(FLUIDS)[np.arange(samples) * 3 // samples], "pressure": 2.0}
    found = libraries[kind].simulate(time, at, [60], **start)[0]
    assert percent_apart(found, simulate_quietly(model, time, at, 60, **start).temperature) < 0.1
    twin = model.twin(at_sample(at, 0), 60, **start, quiet=True)
    for k, dt in enumerate(np.diff(time)[:40]):
        twin.step(dt, at=at_sample(at, k))
        assert twin.temperature == pytest.approx(found[k + 1], abs=1e-3 * np.ptp(found))


@needs_compiler
@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([3, 20, 300]), st.sampled_from([0.01, 1, 300]))
@example(0, 3, 1e6)
def test_several_signals_agree_to_rounding_however_long_the_steps(libraries, seed, samples, stretch):
    (time, at), initial = oven_run(seed, samples), {"wall": 80, "core": 60}
    found = libraries["oven"].simulate(time * stretch, at, list(initial.values()))
    expected = simulate_quietly(libraries["oven"].model, time * stretch, at, initial)
    assert found == pytest.approx(np.array([expected[name].temperature for name in initial]), abs=1e-6)


@needs_compiler
def test_the_fmu_of_several_signals_has_their_names(tmp_path):
    path = write_fmu(oven_model(), tmp_path / "oven.fmu")
    assert validate_fmu(str(path)) == []
    assert [(v.name, v.causality, v.start) for v in fmu_variables(oven_model())] == [
        ("heater1", "input", 0),
        ("heater2", "input", 0),
        ("fan", "input", 50),
        ("outdoor", "input", 12.5),
        ("initial_wall", "parameter", 20),
        ("initial_core", "parameter", 20),
        ("power_before", "parameter", 0),
        ("ambient", "parameter", -273.15),
        ("wall", "output", None),
        ("core", "output", None),
        ("extrapolating", "local", None),
    ]
    time, at = oven_run(0, 50)
    expected = simulate_quietly(oven_model(), time, at, {"wall": 80, "core": 60})
    with Instance(path, initial_wall=80, initial_core=60) as instance:
        for k, dt in enumerate(np.diff(time)):
            for name in ("wall", "core"):
                assert instance.get(name) == pytest.approx(expected[name].temperature[k])
            instance.set(at_sample(at, k))
            instance.fmu.doStep(time[k], dt)


@needs_compiler
@pytest.mark.parametrize(
    ("inputs", "outputs"),
    [
        (["*/ #error", "ambient", "initial_a b"], ["a b", "a\tb", "A-B"]),
        (["Нагрев", "$name", "power_before"], ["стенка", "extrapolating", '??/"<&>']),
    ],
)
def test_any_names_of_signals_stay_text(inputs, outputs, tmp_path):
    model = balance_model(inputs=dict.fromkeys(inputs, "heat"), outputs=outputs, conditions=(), members=1)
    path = write_fmu(model, tmp_path / "rig.fmu", binary=False)
    assert validate_fmu(str(path)) == []
    described = {v.name: v.causality for v in read_model_description(path).modelVariables}
    assert [described[name] for name in (*inputs, outputs[0], outputs[2])] == ["input"] * 3 + ["output"] * 2
    write_c(model, tmp_path / "rig.c")
    run(tmp_path, *STRICT, "-fsyntax-only", "rig.c")
