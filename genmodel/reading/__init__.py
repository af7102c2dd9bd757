"""Files as people keep them, read into curves, campaigns and tables of conditions."""

from genmodel.reading._campaign import Campaign, Run
from genmodel.reading._curve import Curve
from genmodel.reading._plain import read_campaign, read_conditions, read_curve, read_profile
from genmodel.reading._record import Record
from genmodel.reading._writing import csv_text

__all__ = [
    "Campaign",
    "Curve",
    "Record",
    "Run",
    "csv_text",
    "read_campaign",
    "read_conditions",
    "read_curve",
    "read_profile",
]
