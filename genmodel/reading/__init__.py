"""Files as people keep them, read into curves, campaigns and tables of conditions."""

from genmodel.reading._describe import describe_log
from genmodel.reading._draft import column_of, describe_folder, draft_runs, question_for_a_table, runs_csv
from genmodel.reading._read_curve import read_curve
from genmodel.reading._read_signals import read_signals
from genmodel.reading._read_tables import read_conditions, read_profile
from genmodel.reading._writing import csv_text, unguarded
from genmodel.reading.campaigns._read_campaign import TABLE_NAMES, check_reading_options, read_campaign
from genmodel.reading.programmes import parse_duration, parse_programme, parse_temperature, read_programme
from genmodel.reading.table._units import conversion, temperature_scale, to_celsius
from genmodel.runs import Campaign, Curve, Record, Run, Signals

__all__ = [
    "TABLE_NAMES",
    "Campaign",
    "Curve",
    "Record",
    "Run",
    "Signals",
    "check_reading_options",
    "column_of",
    "conversion",
    "csv_text",
    "describe_folder",
    "describe_log",
    "draft_runs",
    "parse_duration",
    "parse_programme",
    "parse_temperature",
    "question_for_a_table",
    "read_campaign",
    "read_conditions",
    "read_curve",
    "read_profile",
    "read_programme",
    "read_signals",
    "runs_csv",
    "temperature_scale",
    "to_celsius",
    "unguarded",
]
