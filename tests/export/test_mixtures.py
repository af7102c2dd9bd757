"""Models of several forms and several signals."""

import numpy as np
import pytest

from genmodel.export import write_fmu
from genmodel.model import core_of
from tests.export.rig import FLUIDS, Library, apart_from_simulate, changed, needs_compiler, trained
from tests.made_up import STARTS, mixture_of_kinds, percent_apart, rough_run, with_dynamics


@needs_compiler
def test_two_forms_of_one_kind_keep_their_own_numbers(tmp_path):
    first, second = with_dynamics("ordinary"), with_dynamics("mostly delay")
    mixed = changed(first, parts=((0.3, core_of(first)), (0.7, core_of(second))))
    assert apart_from_simulate(write_fmu(mixed, tmp_path / "a.fmu"), mixed, *rough_run(1), STARTS[1]) < 0.1


@needs_compiler
@pytest.mark.parametrize("kind", ["cooler", "categories"])
def test_a_mixture_s_parameters_are_those_of_predict(kind, tmp_path):
    if kind == "cooler":
        mixed = mixture_of_kinds("cooler", "cooler")
    else:
        mixed = changed(
            trained("gp"), parts=tuple((0.5, core_of(trained(each))) for each in ("gp", "linear"))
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
