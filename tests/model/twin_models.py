"""Made-up models of each form, all over a power and a loading."""

from dataclasses import replace
from functools import cache

from genmodel.model import Model, mixture_of
from tests.forms.balances import balance, balance_model
from tests.made_up import DYNAMICS, with_dynamics

KINDS = [*DYNAMICS, "balance", "mixture"]


@cache
def of_kind(kind):
    if kind == "balance":
        return balance_model()
    lag = with_dynamics("ordinary" if kind == "mixture" else kind)
    mixture = replace(mixture_of(lag), temperature_range=((-50.0, 900.0),))
    if kind == "mixture":
        mixture = replace(mixture, parts=((0.6, mixture.lag), (0.4, balance())), band_factor=1.2)
    return Model(mixture, lag.training)
