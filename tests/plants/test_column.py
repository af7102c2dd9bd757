import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from genmodel import GenmodelError
from genmodel.plants import Column, ColumnA

COLUMN = Column()
REST = COLUMN.equilibrium()
PROFILE = COLUMN.profile(REST)


def vapour_pressures(temperature):
    A, B, C = np.array([component.antoine for component in COLUMN.components]).T
    return 10 ** (A - B / (temperature + C)) / 760


def test_column_a_has_skogestads_values():
    column = ColumnA()

    def products(reflux=0.0, boilup=0.0):
        at = {"reflux": 2.70629 + reflux, "power": 500 * (3.20629 + boilup)}
        return column.profile(column.equilibrium(at), at).liquid[[-1, 0], 0]

    assert 1 - products()[0] == pytest.approx(0.01, rel=0.01)
    assert products()[1] == pytest.approx(0.01, rel=0.01)
    gains = np.column_stack(
        [products(reflux=1e-5) - products(reflux=-1e-5), products(boilup=1e-5) - products(boilup=-1e-5)]
    )
    assert gains / 2e-5 == pytest.approx(np.array([[0.8754, -0.8618], [1.0846, -1.0982]]), rel=0.01)
    assert -1 / np.linalg.eigvals(column.linearise().A).real.max() / 60 == pytest.approx(193.9, rel=0.01)
    assert column.profile(column.equilibrium()).vapour_flow == pytest.approx(3.20629)


def test_the_components_boil_where_handbooks_say():
    assert [part.boiling_point() for part in COLUMN.components] == pytest.approx(
        [80.1, 110.6, 138.4], abs=0.1
    )


def test_each_tray_boils_by_raoults_law_and_reaches_its_murphree_efficiency():
    for stage in range(COLUMN.stages - 1):
        liquid = PROFILE.liquid[stage]
        boiling = brentq(lambda T, x=liquid: x @ vapour_pressures(T) - 1, 50, 200)
        assert PROFILE.temperature[stage] == pytest.approx(boiling, abs=1e-6)
        ideal = liquid * vapour_pressures(boiling)
        below = PROFILE.vapour[stage - 1] if stage else ideal
        assert PROFILE.vapour[stage] == pytest.approx(below + 0.7 * (ideal - below), abs=1e-7)


def test_the_energy_balance_closes_over_the_whole_column():
    capacity = np.array([part.heat_capacity for part in COLUMN.components])
    latent = np.array([part.latent_heat for part in COLUMN.components])
    feed = np.array([0.4, 0.3, 0.3])
    fed = feed @ capacity * brentq(lambda T: feed @ vapour_pressures(T) - 1, 50, 200)
    liquid = PROFILE.liquid @ capacity * PROFILE.temperature
    overhead = PROFILE.vapour_flow[-1] * PROFILE.vapour[-1] @ (capacity * PROFILE.temperature[-2] + latent)
    reflux = PROFILE.liquid_flow[-1] * liquid[-1]
    assert 770 * 60 + fed + reflux == pytest.approx(overhead + PROFILE.bottoms * liquid[0], rel=1e-7)
    assert np.ptp(PROFILE.vapour_flow) > 0.05


@settings(max_examples=8)
@given(st.floats(100, 3000), st.floats(0.05, 5), st.floats(0.05, 3), st.floats(0, 1))
def test_every_component_is_conserved_at_any_setting(power, reflux, feed, composition):
    at = {"power": power, "reflux": reflux, "feed": feed, "composition": composition}
    profile = COLUMN.profile(COLUMN.equilibrium(at), at)
    drawn = profile.distillate * profile.liquid[-1] + profile.bottoms * profile.liquid[0]
    assert drawn == pytest.approx(feed * np.array([composition, *[(1 - composition) / 2] * 2]), abs=1e-6)
    assert min(profile.distillate, profile.bottoms, profile.liquid.min()) >= 0
    assert np.all(np.abs(COLUMN.temperatures(COLUMN.step(REST, 120, at)) - 109.2) < 29.3)


def test_the_linearisation_gives_the_steady_gains():
    linear = COLUMN.linearise(inputs=["reflux", "composition"], stages=[4, 12])
    for gains, (name, value) in zip(
        (-linear.C @ np.linalg.solve(linear.A, linear.B)).T,
        {"reflux": 1, "composition": 0.4}.items(),
        strict=True,
    ):
        low, high = (
            COLUMN.temperatures(COLUMN.equilibrium({name: value + d}), [4, 12]) for d in (-1e-4, 1e-4)
        )
        assert gains == pytest.approx((high - low) / 2e-4, rel=1e-3)


def test_control_trays_are_the_steepest_or_the_most_sensitive():
    moved = COLUMN.equilibrium({"power": 770.1})
    change = np.abs(COLUMN.temperatures(moved) - PROFILE.temperature)
    below, above = COLUMN.control_trays(by="power")
    assert (change[below - 1], change[above - 1]) == (change[1:7].max(), change[8:-1].max())
    slope = PROFILE.temperature[:-2] - PROFILE.temperature[2:]
    below, above = COLUMN.control_trays()
    assert (slope[below - 2], slope[above - 2]) == (slope[:6].max(), slope[7:].max())
    assert COLUMN.profile_criterion(moved, REST) == pytest.approx((change**2).sum())
    assert COLUMN.profile_criterion(moved, REST, stages=[3]) == pytest.approx(change[2] ** 2)


def test_unknown_stages_and_inputs_are_refused():
    with pytest.raises(GenmodelError, match="Choose from 1 to 16"):
        COLUMN.temperatures(REST, [0])
    with pytest.raises(GenmodelError, match="Did you mean 'reflux'"):
        COLUMN.linearise(inputs=["reflx"])
