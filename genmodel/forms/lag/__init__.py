"""The lag chain K·exp(−τs)/(Ts+1)^n, with parameters that follow the conditions."""

from genmodel.forms.lag._form import Lag, anchor_power

__all__ = ["Lag", "anchor_power"]
