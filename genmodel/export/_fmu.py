"""The FMU: the C sources, their description and a binary, in one archive."""

import hashlib
import io
import os
import uuid
import zipfile
from pathlib import Path

from genmodel._errors import GenmodelError, warn
from genmodel._files import file_name, write_atomically
from genmodel.export._c import filled, sources_of
from genmodel.export._compile import compiled
from genmodel.export._description import fmu_variables, model_description
from genmodel.export._names import identifier
from genmodel.model import Model, unusable_warning


def fmu_bytes(model: Model, *, name: str = "model", binary: bool | None = None, quiet: bool = False) -> bytes:
    """An FMI 2.0 co-simulation FMU with its C sources. The same model gives the same bytes.

    By default it also holds a binary for this machine if one can be compiled, and a `GenmodelWarning` says
    if not, unless `quiet`. With `binary=True` that is an error, and with `False` no compiler is run.
    The same kind of warning, and the FMU's description, say if the model is unusable.
    """
    sources, name, variables = sources_of(model, name), identifier(name), fmu_variables(model)
    if not quiet and (warning := unusable_warning(model.training)):
        warn(warning)
    settable = [variable for variable in variables if variable.start is not None]
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(''.join(sources.values()).encode()).digest()[:16])}}}"
    sources[f"{name}_fmu.c"] = filled(
        "fmu.c",
        name,
        guid=guid,
        starts=", ".join(repr(variable.start) for variable in settable),
        enumerated=", ".join(str(int(bool(variable.categories))) for variable in settable),
    )
    description = model_description(model, name, guid, [file for file in sources if file.endswith(".c")])
    members = {"modelDescription.xml": description}
    members |= {f"sources/{file}": text.encode() for file, text in sources.items()}
    if binary or binary is None:
        try:
            members.update([compiled(name, sources)])
        except GenmodelError as error:
            if binary:
                raise
            if not quiet:
                warn(f"The FMU holds its C sources only, which the simulator must compile. {error}")
    return _archive(members)


def write_fmu(
    model: Model, path: str | os.PathLike[str], *, name: str | None = None, binary: bool | None = None
) -> Path:
    """Write `fmu_bytes` to `path`, atomically. `name` defaults to the file's stem.

    Examples:
        >>> import genmodel
        >>> from genmodel.export import write_fmu
        >>> model = genmodel.load("artifacts/reactor.json")
        >>> write_fmu(model, "reactor.fmu", binary=False).name
        'reactor.fmu'
    """
    return write_atomically(
        path, fmu_bytes(model, name=file_name(path).stem if name is None else name, binary=binary)
    )


def _archive(members: dict[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for member, content in members.items():
            entry = zipfile.ZipInfo(member)
            entry.external_attr = (0o100755 if member.startswith("binaries/") else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
