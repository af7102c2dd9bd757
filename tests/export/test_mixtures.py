"""Models of several forms and several signals."""

from genmodel.export import write_fmu
from genmodel.model import core_of
from tests.export.rig import apart_from_simulate, changed, needs_compiler
from tests.made_up import STARTS, rough_run, with_dynamics


@needs_compiler
def test_two_forms_of_one_kind_keep_their_own_numbers(tmp_path):
    first, second = with_dynamics("ordinary"), with_dynamics("mostly delay")
    mixed = changed(first, parts=((0.3, core_of(first)), (0.7, core_of(second))))
    assert apart_from_simulate(write_fmu(mixed, tmp_path / "a.fmu"), mixed, *rough_run(1), STARTS[1]) < 0.1
