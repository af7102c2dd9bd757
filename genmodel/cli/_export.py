"""genmodel export"""

from pathlib import Path
from typing import Annotated

from genmodel._errors import GenmodelError
from genmodel._files import write_atomically
from genmodel.cli._destinations import check_outputs
from genmodel.cli._options import AsJson, ModelFile, option, output_option
from genmodel.cli._output import say, show_json, show_table


def export(
    model_file: ModelFile,
    output: Annotated[
        Path | None, output_option("An FMU (.fmu), or C alone (.c); by default MODEL with the ending .fmu.")
    ] = None,
    c_file: Annotated[
        Path | None,
        option("--c", metavar="FILE", help="Also write standalone C99, with its header beside it."),
    ] = None,
    name: Annotated[
        str | None,
        option(metavar="TEXT", help="The model's name in the FMU and in C; by default the file's."),
    ] = None,
    binary: Annotated[
        bool | None,
        option(
            "--binary/--no-binary",
            help="Demand a binary in the FMU, or leave it out; by default where there is a C compiler.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a model as an FMU or as C, for other programs.

    The FMU is for FMI 2.0 co-simulation, and the C is standalone C99. Neither needs Python to run. The
    model's inputs and conditions go in, and its temperatures come out.

    \b
    Examples:
      genmodel export model.json -o reactor.fmu
      genmodel export model.json -o reactor.fmu --c reactor.c
      genmodel export model.json -o reactor.c
    """
    from genmodel.export import fmu_bytes, fmu_variables, write_c
    from genmodel.model import load

    model = load(model_file)
    fmu_file, c_file = _destinations(output or model_file.with_suffix(".fmu"), c_file, binary)
    header = c_file.with_suffix(".h") if c_file else None
    check_outputs({"--output": fmu_file, "The C file": c_file, "The header": header}, [model_file])
    # The FMU is built first and written last, so that nothing is written if either kind is refused.
    content = fmu_bytes(model, name=name or fmu_file.stem, binary=binary) if fmu_file else b""
    sources = write_c(model, c_file, name=name) if c_file else ()
    written = [write_atomically(fmu_file, content), *sources] if fmu_file else sources
    variables = fmu_variables(model) if fmu_file else []
    for path in written:
        say(f"Wrote {path}")
    if as_json:
        show_json({"files": list(map(str, written)), "variables": [vars(variable) for variable in variables]})
    elif variables:
        rows = [(v.name, v.causality, v.unit, v.start, v.description) for v in variables]
        show_table(["variable", "role", "unit", "start", "meaning"], rows)


def _destinations(output: Path, c_file: Path | None, binary: bool | None) -> tuple[Path | None, Path | None]:
    """The FMU's file and the C file, each if it is wanted."""
    if output.suffix.lower() != ".fmu" and output.suffix != ".c":
        raise GenmodelError(f"--output {output}: end the name in .fmu for an FMU, or in .c for C source.")
    if c_file is not None and c_file.suffix != ".c":
        raise GenmodelError(f"--c {c_file}: end the name in .c, as in --c reactor.c.")
    if output.suffix != ".c":
        return output, c_file
    if c_file is not None:
        raise GenmodelError("--output and --c both name C source. Give one of them, or end --output in .fmu.")
    if binary:
        raise GenmodelError("--binary applies to an FMU. Leave it out, or end --output in .fmu.")
    return None, output
