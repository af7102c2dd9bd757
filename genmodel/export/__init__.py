"""A model for other programs: an FMI 2.0 co-simulation FMU, or standalone C99."""

from genmodel.export._c import c_sources, write_c
from genmodel.export._description import fmu_variables
from genmodel.export._fmu import fmu_bytes, write_fmu

__all__ = ["c_sources", "fmu_bytes", "fmu_variables", "write_c", "write_fmu"]
