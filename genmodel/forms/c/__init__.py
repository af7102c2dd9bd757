"""What the forms write their C with."""

from genmodel.forms.c._maps import MapWriter
from genmodel.forms.c._recording import assignments, recorded, symbols
from genmodel.forms.c._source import Part, array, defines, filled, part_of

__all__ = ["MapWriter", "Part", "array", "assignments", "defines", "filled", "part_of", "recorded", "symbols"]
