"""The filter's constants. Process noise is the variance gained in one unit of progress, as a share of the
variance that a state starts with."""

from dataclasses import dataclass

from genmodel.forms import Mixture


@dataclass(frozen=True)
class FilterTuning:
    # Measured runs depart from a model in more ways than by its parameters, and a filter that lays it all on
    # them forecasts badly. So they start with this share of their variance, and the misfit takes the rest.
    parameter_share: float
    parameter_noise: float
    misfit_noise: float
    offset_noise: float
    # The disturbance's variance, as a share of a new run's.
    disturbance: float
    # The misfit grows as the heater's rise to this power.
    misfit_growth: float
    # A run that is far off goes on departing: shares of the squared correction that widen misfit and gain.
    wider_misfit: float
    wider_gain: float
    # Whether, before any reading, a forecast's band is found as that of `simulate` is.
    band_as_simulated: bool


# Chosen by the forecasts of the lag chain on five measured rigs and a simulated reactor.
FIRST_FORMAT = FilterTuning(
    parameter_share=0.06,
    parameter_noise=0.05,
    misfit_noise=0.35,
    offset_noise=0.17,
    disturbance=0.0,
    misfit_growth=0.0,
    wider_misfit=0.15,
    wider_gain=0.3,
    band_as_simulated=False,
)
# Chosen by the forecasts of the default model on six of the measured rigs of `benchmarks/twin.py`, and kept
# because the other five gain too.
DEFAULT = FilterTuning(
    parameter_share=0.06,
    parameter_noise=0.05,
    misfit_noise=0.55,
    offset_noise=0.05,
    disturbance=0.01,
    misfit_growth=0.4,
    wider_misfit=0.4,
    wider_gain=0.15,
    band_as_simulated=True,
)


def tuning_for(mixture: Mixture) -> FilterTuning:
    """A model from a file of version 1, which alone has no trained temperatures, keeps its numbers."""
    return FIRST_FORMAT if mixture.temperature_range is None and mixture.lag else DEFAULT
