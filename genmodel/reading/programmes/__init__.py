"""Programmes as people write them: in words, as a table of segments, or as times and temperatures."""

from genmodel.reading.programmes._quantities import parse_duration, parse_temperature
from genmodel.reading.programmes._read_programme import parse_programme, read_programme

__all__ = ["parse_duration", "parse_programme", "parse_temperature", "read_programme"]
