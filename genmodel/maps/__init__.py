"""Maps from conditions to the coordinates of a curve's shape. They know nothing of curves."""

from genmodel.maps._conditions import (
    POWER,
    Condition,
    Space,
    centre_and_half_range,
    describe,
    from_input,
    to_input,
)
from genmodel.maps._evidence import Evidence, direct_evidence
from genmodel.maps._families import FAMILIES
from genmodel.maps._fuzzy import FuzzyMap
from genmodel.maps._gp import Baseline, GaussianProcessMap, fit_baseline, term_features
from genmodel.maps._linear import LinearMap
from genmodel.maps._mamdani import OVERLAP, MamdaniMap
from genmodel.maps._mamdani_skfuzzy import control_system
from genmodel.maps._prior import DIRECTIONS, Factors, input_sizes
from genmodel.maps._protocol import COORDINATES, IMPORTANCE, Blend, Map
from genmodel.maps._regression import left_out_distances
from genmodel.maps._rules import Memberships, Rule, Rules, RuleSet
from genmodel.maps._rules_reading import read_premises, read_rules
from genmodel.maps._uncertainty import Uncertainty, uncertainty_of

__all__ = [
    "COORDINATES",
    "DIRECTIONS",
    "FAMILIES",
    "IMPORTANCE",
    "OVERLAP",
    "POWER",
    "Baseline",
    "Blend",
    "Condition",
    "Evidence",
    "Factors",
    "FuzzyMap",
    "GaussianProcessMap",
    "LinearMap",
    "MamdaniMap",
    "Map",
    "Memberships",
    "Rule",
    "RuleSet",
    "Rules",
    "Space",
    "Uncertainty",
    "centre_and_half_range",
    "control_system",
    "describe",
    "direct_evidence",
    "fit_baseline",
    "from_input",
    "input_sizes",
    "left_out_distances",
    "read_premises",
    "read_rules",
    "term_features",
    "to_input",
    "uncertainty_of",
]
