"""What the forms write their C with. Loading a model imports none of it."""

from genmodel.forms.c._maps import MapWriter
from genmodel.forms.c._source import Part, array, defines, filled, part_of, wrapped

__all__ = ["MapWriter", "Part", "array", "defines", "filled", "part_of", "wrapped"]
